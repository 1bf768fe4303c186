package study

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/spectral"
	"github.com/fracsweep/sweep/solver"
)

// This file has exact = "auto", for which package spectral computes the exact solution.

// ExactError is the column that holds an upper estimate of that solution's own error.
const ExactError = "exact_error"

// WellAbove is the factor by which an error must exceed ExactError to count as the scheme's own error.
const WellAbove = 10

const exactPath = "problem.exact"

// ComputesExact reports whether the study says exact = "auto". If the study has an axis named auto, that text is an
// ordinary formula instead.
func (s Study) ComputesExact() bool {
	isAuto := func(text string) bool { return strings.EqualFold(strings.TrimSpace(text), problem.Auto) }
	return s.Formulas != nil && isAuto(s.Formulas.Exact) && !slices.ContainsFunc(s.OwnAxes, isAuto)
}

// HasExactFormula reports whether the study gives its exact solution as a formula.
func (s Study) HasExactFormula() bool {
	return s.Formulas != nil && s.Formulas.Exact != "" && !s.ComputesExact()
}

// constantWithExact lists the coefficients that exact = "auto" takes if they are constant.
var constantWithExact = []string{"problem.velocity", "problem.left", "problem.right", "problem.riesz"}

// worksWithExact lists the other settings that exact = "auto" accepts. Any other setting is refused, since package
// spectral would ignore it and solve another problem.
var worksWithExact = []string{
	ExponentsPath, "time_rule", "damped_steps", "halve", "steady", observe.Setting, observe.CurvesSetting, "problem.origin", "problem.reaction",
	SchemePath, OrdersPath, TimeOrdersPath, programIDPath,
}

const withoutExact = "remove exact, and errors are estimated from finer meshes"

// checkExactApplies refuses exact = "auto" for a study whose solution it cannot find.
func (s Study) checkExactApplies() error {
	if !s.ComputesExact() {
		return nil
	}
	refuse := func(cause, remedy string) error { return &KeyError{exactPath, `exact = "auto" ` + cause, remedy} }
	switch f := s.Formulas; {
	case s.Dimensions() > 1:
		return refuse("works only on an interval, and the problem has "+s.Text(dimensionsPath)+" dimensions", withoutExact)
	case f.Source == problem.Auto:
		return refuse(`needs the source, and source = "auto" needs the exact solution`, "give one of them as a formula")
	case s.callsDirac(f.Source):
		return refuse("cannot follow the cusp that a dirac in the source gives the solution", withoutExact)
	case f.Initial == "" && f.Source == "" && !s.has("problem.reaction"):
		return refuse("has nothing to solve, as the problem has neither initial nor source", "add one of them")
	}
	for _, k := range s.settingKeys() {
		name, _ := k.ProblemName()
		switch text := s.Settings[k.Path]; {
		case s.isDefault(k, text), slices.Contains(worksWithExact, k.Path):
		case k.Path == "peak_error":
			return refuse("finds the solution at t_end and at the observations, but peak_error needs it at every step", "remove one of the two lines")
		case k.Path == "problem.boundary":
			return refuse("needs u = 0 at both ends, and boundary gives other values", withoutExact)
		case !slices.Contains(constantWithExact, k.Path):
			return refuse("does not work with "+name+": it gives only u itself, for the equation with ∂u/∂t alone and u = 0 at both ends", withoutExact)
		default:
			for _, variable := range s.symbols().Names(text) {
				if variable == "x" || variable == "t" {
					return refuse("needs constant coefficients, and "+name+" depends on "+variable, withoutExact)
				}
			}
		}
	}
	return nil
}

// ExactCost is roughly what the exact solution of one problem takes to compute. It is zero for a study
// that computes none.
func (m *Model) ExactCost() solver.Cost {
	if !m.study.ComputesExact() {
		return solver.Cost{}
	}
	return solver.Cost{Seconds: 0.3, Bytes: 96 << 20, UsualBytes: 24 << 20}
}

// ProblemWithExact is like Problem, but also computes the exact solution if the study asks for that. The model
// remembers its last solutions, so the jobs of a series share one solution.
func (m *Model) ProblemWithExact(ctx context.Context, j Job) (p solver.Problem, err error) {
	if p, err = m.Problem(j); err != nil || !m.study.ComputesExact() {
		return p, err
	}
	e := m.exact.entry(j, m.SameProblem)
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
	case <-ctx.Done():
		return p, ctx.Err()
	}
	if e.solution == nil && e.err == nil {
		solution, err := m.computeExact(ctx, j, p)
		if ctx.Err() != nil { // Another job may still want the solution.
			return p, ctx.Err()
		}
		e.solution, e.err = solution, err
	}
	if e.err != nil {
		return p, fmt.Errorf(`exact = "auto" cannot find the solution: %w; %s`, e.err, withoutExact)
	}
	p.Exact, p.ExactError = e.solution.At, e.solution.Error
	return p, nil
}

func (m *Model) computeExact(ctx context.Context, j Job, p solver.Problem) (*spectral.Solution, error) {
	whole := spectral.Problem{Problem: p, Steady: m.study.Steady(), Observe: m.options.observationsUntil(j.TEnd)}
	for _, data := range []struct {
		key    string
		places *[]float64
	}{{"initial", &whole.InitialBreaks}, {"source", &whole.SourceBreaks}, {"reaction", &whole.ReactionBreaks}} {
		places, times, err := m.template.Breaks(data.key, p, j.values())
		if err != nil {
			return nil, err
		}
		*data.places, whole.TimeBreaks = places, append(whole.TimeBreaks, times...)
	}
	slices.Sort(whole.TimeBreaks)
	whole.TimeBreaks = slices.Compact(whole.TimeBreaks)
	return spectral.Solve(ctx, whole)
}

// exactCache holds the exact solutions of the problems that were last asked for.
type exactCache struct {
	mutex   sync.Mutex
	entries []*exactEntry
}

// exactEntry is the solution of one job's problem, or the reason that it has none.
type exactEntry struct {
	job Job
	// turn is a channel that serves as a lock on the fields below. A job that waits for it can be cancelled.
	turn     chan struct{}
	solution *spectral.Solution
	err      error
}

// entry returns the entry of a job's problem, which is empty if it is new.
func (c *exactCache) entry(j Job, same func(a, b Job) bool) *exactEntry {
	const kept = 64
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if i := slices.IndexFunc(c.entries, func(e *exactEntry) bool { return same(e.job, j) }); i >= 0 {
		return c.entries[i]
	}
	if len(c.entries) == kept {
		c.entries = slices.Delete(c.entries, 0, 1)
	}
	j.Own = slices.Clone(j.Own)
	c.entries = append(c.entries, &exactEntry{job: j, turn: make(chan struct{}, 1)})
	return c.entries[len(c.entries)-1]
}
