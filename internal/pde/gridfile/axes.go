package gridfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
)

// A slot is the position of one value in a point of the grid. The first slots hold the parameters, at the indices that
// package study gives them. Then come the cells and steps before they are rounded, and the scheme and its words.
const (
	slotAskedCells = study.ParameterCount + iota
	slotAskedSteps
	slotScheme
)

// meshAxes holds the slots that describe the mesh in space or in time. The span is cut into Count steps, and the grid
// file gives either the step size or the number of steps, before rounding.
type meshAxes struct {
	span, step, asked int
	role              grid.Role
	study.CountLimit
}

var inSpaceAndTime = [...]meshAxes{
	{study.Length, study.H, slotAskedCells, grid.SpaceStep, study.CellLimit},
	{study.TEnd, study.Tau, slotAskedSteps, grid.TimeStep, study.StepLimit},
}

// declareAxes describes the equation's axes to the grid reader.
func (r *reader) declareAxes() error {
	axes := make([]*grid.Axis, study.ParameterCount)
	defaults := map[int]float64{study.KAlpha: r.defaults.KAlpha, study.KBeta: r.defaults.KBeta, study.Length: r.defaults.Length, study.TEnd: r.defaults.TEnd}
	for i, name := range study.ParameterNames {
		axes[i] = &grid.Axis{Name: name, Entry: r.AxisTable.Get(name), Domain: study.DomainOf(i), Default: grid.Constant(defaults[i])}
	}
	axes[study.Alpha].IfMissing = "add, for example, alpha = 0.5 below [grid]"
	axes[study.Length].Entry = r.Top.Get("problem").Get("length")

	for _, m := range inSpaceAndTime {
		step, count := axes[m.step], axes[m.Count]
		// The keys cells and steps give the counts asked for, which must round to valid ones.
		asked := &grid.Axis{Name: count.Name, Entry: count.Entry, Hidden: true, SizeAxis: step.Name,
			Domain: grid.Domain{Holds: func(v float64) bool { return v >= m.Fewest-0.5 }, Demand: "be at least " + words.Number(m.Fewest)}}
		axes, count.Entry = append(axes, asked), nil
		step.Role, count.Role, asked.Role = m.role, m.role, m.role
		step.Needs, step.Default = []int{m.span, m.Count}, func(v []float64) float64 { return v[m.span] / v[m.Count] }
		asked.Needs, asked.Default = []int{m.span, m.step}, func(v []float64) float64 { return v[m.span] / v[m.step] }
		count.Needs, count.Default = []int{m.asked}, func(v []float64) float64 { return max(math.Round(v[m.asked]), m.Fewest) }
	}
	if tau := axes[study.Tau]; r.study.Steady() {
		tau.Needs, tau.Default = nil, grid.Constant(r.defaults.TEnd) // This gives one step.
	} else if r.AxisTable.Get("steps") == nil {
		tau.Needs, tau.Default = []int{study.H}, func(v []float64) float64 { return v[study.H] }
	}
	return r.Declare(append(axes, &grid.Axis{Name: "scheme", Entry: r.AxisTable.Get("scheme"), Words: r.study.Schemes()})...)
}

func (r *reader) isGiven(slot int) bool { return r.Axes[slot].Entry != nil }

// checkSteadyAxes refuses an axis or a condition that needs time in a steady study.
func (r *reader) checkSteadyAxes() error {
	if !r.study.Steady() {
		return nil
	}
	used := r.spellings()
	for _, name := range study.TimeNames {
		if e := r.AxisTable.Get(name); e != nil {
			return r.Refuse(e.Offset, "the grid gives "+name+", but with steady = true there is no time", "remove the line")
		}
		if used[name] != "" {
			return r.Refuse(r.offsetOf("steady"), "a formula uses "+name+", but with steady = true there is no time", "write the formula without it")
		}
	}
	return nil
}

func (r *reader) checkRequiredAxes() error {
	for _, m := range inSpaceAndTime {
		if step, count := r.Axes[m.step], r.Axes[m.asked]; step.Entry != nil && count.Entry != nil {
			return r.Refuse(max(step.Entry.Offset, count.Entry.Offset),
				fmt.Sprintf("%s and %s are both given, but each fixes the other", step.Name, count.Name), "remove one of them")
		}
	}
	switch {
	case !r.isGiven(study.Beta):
		return r.Refuse(r.AxisTable.Offset, "the grid has no beta", "add, for example, beta = 1.5 below [grid]")
	case !r.isGiven(study.H) && !r.isGiven(slotAskedCells):
		return r.Refuse(r.AxisTable.Offset, "the grid has neither h nor cells", `add, for example, h = ["1/8", "1/16", "1/32"] below [grid]`)
	}
	return nil
}

// compileAxes reads the values of the axes, and checks them against the equation's limits.
func (r *reader) compileAxes() error {
	for _, a := range r.Own {
		if !r.model.Uses(a.Name) {
			a.Role = grid.Auxiliary
		}
	}
	var rules []grid.Rule
	if !r.isGiven(study.Alpha) {
		rules = append(rules, grid.Rule{Slot: study.KAlpha, Holds: func(v float64) bool { return v == 0 }, Refuse: func(p *grid.Point) error {
			return r.Refuse(r.AxisTable.Offset, fmt.Sprintf("the grid has no alpha, which it needs because k_alpha is %s", words.Number(p.Values[study.KAlpha])),
				"add, for example, alpha = 0.5 below [grid], or set k_alpha = 0")
		}})
	}
	for _, m := range inSpaceAndTime {
		// The step as typed is part of a job's id only if the problem uses it.
		step := r.Axes[m.step]
		step.Zeroed = !r.model.Uses(step.Name)
		most := m.MostFor(r.method) / r.study.RefinementOf(m.Count)
		rules = append(rules, grid.Rule{Slot: m.Count, Holds: func(v float64) bool { return v <= most },
			Refuse: func(p *grid.Point) error { return r.refuseSize(m, p) }})
	}
	return r.Compile(rules...)
}

// givenStep returns the axis of the file that decides the steps in space or in time.
func (r *reader) givenStep(m meshAxes) *grid.Axis {
	slots := []int{m.asked, m.step, study.H, slotAskedCells} // By default tau is h.
	return r.Axes[slots[slices.IndexFunc(slots, r.isGiven)]]
}

func (r *reader) refuseSize(m meshAxes, p *grid.Point) error {
	a, count, refinement := r.givenStep(m), r.Axes[m.Count].Name, r.study.RefinementOf(m.Count)
	most, limit := m.MostFor(r.method), "the limit"
	if most != m.Most {
		limit = fmt.Sprintf("method %q's limit", r.method)
	}
	cause := fmt.Sprintf("%s = %s%s gives %s %s on the finest grid, over %s of %s", a.Name, words.Number(p.Values[a.Slot]),
		p.Describe([]int{m.Count}, a), words.Number(p.Values[m.Count]*refinement), count, limit, words.Number(most))
	remedy := fmt.Sprintf("take at most %s %s", words.Number(most/refinement), count)
	if refinement > 1 {
		remedy += ", since Richardson extrapolation also solves on four times as many, or set richardson = false"
	}
	return r.Refuse(a.OffsetAt(p), cause, remedy)
}

// domainRemedy recognises the common mistakes behind a value outside its domain.
func (r *reader) domainRemedy(a *grid.Axis, v float64) string {
	switch first := r.First().Values; {
	case study.DomainOf(study.Beta).Holds(first[study.Alpha]) && study.DomainOf(study.Alpha).Holds(first[study.Beta]):
		return "alpha and beta seem swapped: alpha is the order of advection, below 1, and beta that of dispersion, above 1"
	case len(a.Needs) > 0:
		// The value comes from a formula, so the usual remedy applies.
	case a.Slot == study.Alpha && v == 0:
		return "for no advection, leave alpha out and set k_alpha = 0"
	case a.Slot == study.Alpha && v == 1:
		return "for a flow that carries u along, set velocity under [problem]; the term of order alpha is symmetric, and moves nothing even at 0.999"
	case a.Slot == study.Alpha && v > 1:
		return "the order of dispersion, above 1 and up to 2, is beta; for the speed of a flow, set velocity under [problem]"
	case a.Slot == study.Beta && v == 1:
		return "the equation is singular at 1; come close with a value such as 1.001"
	case a.Slot == slotAskedCells && v > 0 && v < 1:
		return "cells is a count; give the size of a step as h"
	case a.Slot == slotAskedSteps && v > 0:
		return "steps is a count; give the size of a step as tau"
	}
	return ""
}

// slotsOf returns the slots of the axes whose names are selected.
func (r *reader) slotsOf(selected func(name string) bool) (slots []int) {
	for _, a := range r.Axes {
		if !a.Hidden && selected(a.Name) {
			slots = append(slots, a.Slot)
		}
	}
	return slots
}
