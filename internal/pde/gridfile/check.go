package gridfile

import (
	"fmt"
	"math"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// rule is something that every job must satisfy, judged by one slot.
type rule struct {
	slot   int
	holds  func(float64) bool
	refuse func(*point) error
}

func (r *reader) rules() []rule {
	g := r.grid
	var rules []rule
	for _, a := range g.axes {
		holds := domainOf(a.slot).Holds
		if a.typed == nil || a.isInterval {
			continue
		}
		// A range may be very long, and lies in the domain if both its ends do.
		if a.isRange() && holds(a.value(0, nil)) && holds(a.value(a.size-1, nil)) {
			continue
		}
		rules = append(rules, rule{a.slot, holds, func(p *point) error { return r.refuseDomain(a, p) }})
	}
	if r.axes[slotAlpha].typed == nil {
		rules = append(rules, rule{slotKAlpha, func(v float64) bool { return v == 0 }, func(p *point) error {
			return r.refuse(r.axisTable.offset, fmt.Sprintf("the grid has no alpha, which it needs because k_alpha is %s", words.Number(p.values[slotKAlpha])),
				"add, for example, alpha = 0.5 below [grid], or set k_alpha = 0")
		}})
	}
	for _, d := range directions {
		most, limit := d.Most, "the limit"
		if d.Count == slotCells && g.Method == solver.Dense {
			most, limit = equation.MaxDenseCells, `method "dense"'s limit`
		}
		rules = append(rules, rule{d.Count, func(v float64) bool { return v*g.Study.Refinement() <= most },
			func(p *point) error { return r.refuseSize(d, p, limit, most) }})
	}
	return rules
}

// checkPoints refuses the grid if a point that where keeps breaks a rule, or if
// it keeps none.
func (r *reader) checkPoints() error {
	g := r.grid
	points, varying := 1, 0.0
	for _, a := range g.axes {
		points *= a.size
		if a.size > 1 {
			varying++
		}
	}
	// A large grid looks first at the ends of its axes, where most faults lie, and then at a sample.
	const few = 100_000
	passes := []int{0}
	if points > few {
		passes = []int{2, max(2, int(math.Pow(few, 1/varying))), 0}
	}
	for _, samples := range passes {
		for _, rule := range r.rules() {
			p := g.newPoint()
			p.samples = samples
			if g.find(p, []int{rule.slot}, func(p *point) bool { return !rule.holds(p.values[rule.slot]) }) {
				return rule.refuse(p)
			}
		}
	}
	if !g.find(g.newPoint(), nil, func(*point) bool { return true }) {
		return r.refuse(r.top.byKey["where"].offset, fmt.Sprintf("where keeps none of the grid's %d points, so there are no jobs", points),
			"loosen the condition, or widen the axes")
	}
	return nil
}

func (r *reader) refuseDomain(a *axis, p *point) error {
	v := p.values[a.slot]
	cause := fmt.Sprintf("%s is %s%s, but must %s", a.name, words.Number(v), r.grid.describe(p, []int{a.slot}, a), domainOf(a.slot).Demand)
	remedy := "change or remove this value"
	switch {
	case r.swapped():
		remedy = "alpha and beta seem swapped: alpha is the order of advection, below 1, and beta that of dispersion, above 1"
	case len(a.needs) > 0:
		remedy = "change the formula, or leave such points out with where"
	case a.slot == slotAlpha && v == 0:
		remedy = "for no advection, leave alpha out and set k_alpha = 0"
	case a.slot == slotAlpha && v == 1:
		remedy = "for a flow that carries u along, set velocity under [problem]; the term of order alpha is symmetric, and moves nothing even at 0.999"
	case a.slot == slotAlpha && v > 1:
		remedy = "the order of dispersion, above 1 and up to 2, is beta; for the speed of a flow, set velocity under [problem]"
	case a.slot == slotBeta && v == 1:
		remedy = "the equation is singular at 1; come close with a value such as 1.001"
	case a.slot == slotAskedCells && v > 0 && v < 1:
		remedy = "cells is a count; give the size of a step as h"
	case a.slot == slotAskedSteps && v > 0:
		remedy = "steps is a count; give the size of a step as tau"
	}
	return r.refuse(a.element(p.positions[a.slot]).offset, cause, remedy)
}

// swapped reports whether alpha starts in beta's domain and beta in alpha's.
func (r *reader) swapped() bool {
	p := r.grid.newPoint()
	p.first(r.grid.needed([]int{slotAlpha, slotBeta}))
	return domainOf(slotBeta).Holds(p.values[slotAlpha]) && domainOf(slotAlpha).Holds(p.values[slotBeta])
}

// typedStep returns the axis of the file that sets the steps in a direction.
func (r *reader) typedStep(d direction) *axis {
	for _, slot := range []int{d.asked, d.step, slotH} {
		if r.axes[slot].typed != nil {
			return r.axes[slot]
		}
	}
	return r.axes[slotAskedCells] // By default tau is h.
}

func (r *reader) refuseSize(d direction, p *point, limit string, most float64) error {
	a, count, refinement := r.typedStep(d), slotNames[d.Count], r.grid.Study.Refinement()
	cause := fmt.Sprintf("%s = %s%s gives %s %s on the finest grid, over %s of %s", a.name, words.Number(p.values[a.slot]),
		r.grid.describe(p, []int{d.Count}, a), words.Number(p.values[d.Count]*refinement), count, limit, words.Number(most))
	remedy := fmt.Sprintf("take at most %s %s", words.Number(most/refinement), count)
	if refinement > 1 {
		remedy += ", since Richardson extrapolation also solves on four times as many, or set richardson = false"
	}
	return r.refuse(a.element(p.positions[a.slot]).offset, cause, remedy)
}

func (r *reader) notices() []string {
	g := r.grid
	var notices []string
	for _, a := range g.axes {
		if a.notice != "" {
			notices = append(notices, a.notice)
		}
	}
	for _, d := range directions {
		p := g.newPoint()
		if !g.find(p, []int{d.Count}, func(p *point) bool { return math.Abs(p.values[d.asked]/p.values[d.Count]-1) > 1e-9 }) {
			continue
		}
		v, step, count := p.values, slotNames[d.step], slotNames[d.Count]
		example := fmt.Sprintf("%s = %.6g becomes %.6g, with %s = %.6g and %s = %s",
			step, v[d.step], v[d.span]/v[d.Count], slotNames[d.span], v[d.span], count, words.Number(v[d.Count]))
		if r.axes[d.asked].typed != nil {
			example = fmt.Sprintf("%s = %.6g becomes %s", count, v[d.asked], words.Number(v[d.Count]))
		}
		notices = append(notices, fmt.Sprintf("Rounding to whole %s moved %s: %s. Results hold the steps that were used.", count, step, example))
		if g.where != nil && g.where.Uses(step) {
			notices = append(notices, fmt.Sprintf("where sees %s as typed, but a report's condition sees the step that was used. %s/%s is that step in both.",
				step, slotNames[d.span], count))
		}
		if r.model.Uses(step) {
			notices = append(notices, fmt.Sprintf("The [problem] formulas see %s as typed, which reports show as typed_%[1]s. For the step that is used, write %s/%s.",
				step, slotNames[d.span], count))
		}
	}
	alphaMatters := g.Study.Problem == "advection-dispersion" || r.model.Uses("alpha") || r.alphaActs(1) || r.alphaActs(2) ||
		g.find(g.newPoint(), []int{slotKAlpha}, func(p *point) bool { return p.values[slotKAlpha] != 0 })
	if r.axes[slotAlpha].typed != nil && !alphaMatters {
		notices = append(notices, "k_alpha is 0, so the equation has no term of order alpha. Set k_alpha under [grid] if it should.")
	}
	return notices
}
