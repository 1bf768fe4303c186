package study

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver"
)

// Job is schema.Job, where its fields are described.
type Job struct {
	Scheme           string
	Alpha, Beta      float64
	KAlpha, KBeta    float64
	Length, TEnd     float64
	Cells, Steps     int
	TypedH, TypedTau float64
	Own              []float64
}

// The positions of the parameters, which are the numbers that every job has.
const (
	Alpha = iota
	Beta
	KAlpha
	KBeta
	Length
	TEnd
	H
	Tau
	Cells
	Steps
	ParameterCount
)

// ParameterNames gives the names by which formulas see the parameters.
var ParameterNames = [ParameterCount]string{"alpha", "beta", "k_alpha", "k_beta", "length", "t_end", "h", "tau", "cells", "steps"}

func (j Job) parameters() [ParameterCount]float64 {
	return [...]float64{j.Alpha, j.Beta, j.KAlpha, j.KBeta, j.Length, j.TEnd, j.TypedH, j.TypedTau, float64(j.Cells), float64(j.Steps)}
}

// values lists the job's parameters and then its own axes, as formulas see them.
func (j Job) values() []float64 {
	values := j.parameters()
	return slices.Concat(values[:], j.Own)
}

// DomainOf returns the values that a parameter may have. Any other position, such
// as that of an axis of the user's own, may hold every finite value.
func DomainOf(parameter int) grid.Domain {
	switch parameter {
	case Alpha:
		return grid.Domain{Holds: func(v float64) bool { return v > 0 && v < 1 }, Demand: "lie in (0, 1)"}
	case Beta:
		return grid.Domain{Holds: func(v float64) bool { return v > 1 && v <= 2 }, Demand: "lie in (1, 2]"}
	case KAlpha:
		return grid.Domain{Holds: func(v float64) bool { return v >= 0 && grid.Finite.Holds(v) }, Demand: "be finite and at least 0"}
	case KBeta, Length, TEnd, H, Tau:
		return grid.Domain{Holds: func(v float64) bool { return v > 0 && grid.Finite.Holds(v) }, Demand: "be finite and above 0"}
	}
	return grid.Finite
}

// CountLimit bounds Cells or Steps.
type CountLimit struct {
	Count int
	// Fewest applies to a job's coarse mesh, and Most to its finest.
	Fewest, Most float64
}

// The limits on a job's mesh.
var (
	CellLimit = CountLimit{Cells, 2, equation.MaxCells}
	StepLimit = CountLimit{Steps, 1, equation.MaxSteps}
)

// MostFor returns the limit for the finest mesh under a method.
func (l CountLimit) MostFor(method solver.Method) float64 {
	if l.Count == Cells && method == solver.Dense {
		return equation.MaxDenseCells
	}
	return l.Most
}

// Refinement is how many times finer in space a job's finest mesh is than its coarse one.
func (s Study) Refinement() float64 { return s.RefinementOf(Cells) }

// RefinementOf is how many times as many Cells or Steps a job's finest mesh has as its coarse one.
func (s Study) RefinementOf(count int) float64 {
	if halving := s.halving(); !s.Richardson || (count == Cells && halving == solver.HalveTau) || (count == Steps && halving == solver.HalveH) {
		return 1
	}
	return 4
}

// IDOrder is the order in which the parameters enter a job's id. It must never change.
var IDOrder = []int{Alpha, Beta, KAlpha, KBeta, Length, TEnd, Cells, Steps, H, Tau}

// JobFrom reads a job of the equation from its named values. The numbers are those
// of ParameterNames followed by the user's own axes, and the one text is the scheme.
func JobFrom(j job.Job) Job {
	v := j.Numbers[:ParameterCount]
	typed := Job{
		Scheme: j.Texts[0], Alpha: v[Alpha], Beta: v[Beta], KAlpha: v[KAlpha], KBeta: v[KBeta], Length: v[Length], TEnd: v[TEnd],
		TypedH: v[H], TypedTau: v[Tau], Cells: int(v[Cells]), Steps: int(v[Steps]),
	}
	if len(j.Numbers) > ParameterCount {
		typed.Own = j.Numbers[ParameterCount:]
	}
	return typed
}

// Values is the inverse of JobFrom. The slab may be nil.
func (j Job) Values(slab *job.Slab) job.Job {
	parameters, numbers := j.parameters(), slab.Take(ParameterCount+len(j.Own))
	copy(numbers[copy(numbers, parameters[:]):], j.Own)
	if i := slices.Index(equation.Schemes, j.Scheme); i >= 0 {
		return job.Job{Numbers: numbers, Texts: equation.Schemes[i : i+1 : i+1]} // This saves an allocation.
	}
	return job.Job{Numbers: numbers, Texts: []string{j.Scheme}}
}

// Describe lists a job's parameters for people.
func (s Study) Describe(j Job) string {
	var parts []string
	add := func(name string, value float64) {
		parts = append(parts, name+"="+strconv.FormatFloat(value, 'g', -1, 64))
	}
	if j.Alpha != 0 {
		add("alpha", j.Alpha)
	}
	add("beta", j.Beta)
	parts = append(parts, fmt.Sprintf("cells=%d", j.Cells))
	if !s.Steady() {
		parts = append(parts, fmt.Sprintf("steps=%d", j.Steps))
		add("t_end", j.TEnd)
	}
	add("k_alpha", j.KAlpha)
	add("k_beta", j.KBeta)
	for i, name := range s.OwnAxes {
		add(name, j.Own[i])
	}
	return strings.Join(append(parts, "scheme="+j.Scheme), " ")
}
