// Package problem turns the formulas of a grid file's [problem] table into a solver.Problem.
//
// Compile (compile.go) parses the formulas once, into a Template. Template.Bind, the place to start
// reading, then inserts one job's parameters and domain. Its parts are:
//
//   - field.go: one formula, evaluated whole or as a sum of products, which the solver takes faster
//   - data.go, coefficients.go: the initial condition and source, and the terms of the equation
//   - boundary.go, check.go: boundary values, and checks that the formulas agree with each other
//   - derive.go: source = "auto", derived from the exact solution with closed.go or package riesz
//
// Shape describes a Template for cost estimates, and Survey describes it for package evidence.
package problem

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// Auto, as the source, asks for the source to be derived from the exact solution.
const Auto = "auto"

// Text holds the formulas as typed, and the number of "dimensions", by their keys under [problem],
// such as "source" or "y.velocity". A key that was left out is absent or empty.
type Text map[string]string

// DefinitionError is a fault in the definition of a problem. The text of Err
// reads "cause; remedy".
type DefinitionError struct {
	// Key names the formula to change.
	Key string
	Err error
}

func (e *DefinitionError) Error() string { return e.Key + ": " + e.Err.Error() }

func (e *DefinitionError) Unwrap() error { return e.Err }

func refuse(key, format string, arguments ...any) error {
	return &DefinitionError{key, fmt.Errorf(format, arguments...)}
}

// Template is a compiled problem, still without values for its parameters. It
// is safe for concurrent use.
type Template struct {
	dimensions int
	uses       []string
	// extended is set if there is a dirac, or a key besides initial, source and exact. It only selects
	// the wording of an error.
	extended bool
	// Each of these is nil if it was left out. source is also nil if it is derived.
	initial, exact, boundary *field
	source                   *data
	reaction                 *reaction
	derived                  *derivation
	// start is initial, or else exact, at t = 0.
	start     *data
	transport [3]transport
	// sourceSwitches finds the times at which the source switches. Bind uses it only if breaks is set.
	sourceSwitches *formula.Switches
	breaks         bool
	// surveyed holds the formulas that Survey describes.
	surveyed []*field
}

// Uses reports whether a formula uses the parameter.
func (t *Template) Uses(name string) bool { return slices.Contains(t.uses, name) }

// WithBreaks returns a template whose problems list their Breaks: the times at which the source jumps,
// has a kink, or begins or ends a narrow pulse. The time rule solver.Mean needs them.
func (t *Template) WithBreaks() *Template {
	with := *t
	with.breaks = true
	return &with
}

// Bind adds the formulas to p, which already has its orders, constants and domain. values holds the
// parameters given to Compile. The result serves one solve at a time, which may call its Functions and
// its Reaction from several goroutines. Errors are of type *DefinitionError.
func (t *Template) Bind(p solver.Problem, values []float64) (solver.Problem, error) {
	b, err := t.newBinding(&p, values)
	if err != nil {
		return solver.Problem{}, err
	}
	b.bindTransport(&p)
	if t.reaction != nil {
		p.Reaction = t.reaction.bind(b)
	}
	exact := t.exact.bind(b)
	if p.Boundary, err = b.bindBoundary(exact); err != nil {
		return solver.Problem{}, err
	}
	if exact != nil && t.dimensions == 1 {
		p.Exact = exact.onLine
	} else if exact != nil {
		p.Solution = exact.function()
	}
	if err := b.bindStart(&p, exact); err != nil {
		return solver.Problem{}, err
	}
	if err := b.bindSource(&p, exact); err != nil {
		return solver.Problem{}, err
	}
	return p, nil
}

// quote shortens a formula for a message.
func quote(text string) string {
	return `"` + words.Shorten(strings.Join(strings.Fields(text), " "), 200) + `"`
}

// largest returns the greatest magnitude among the finite values.
func largest(values []float64) float64 {
	most := 0.0
	for _, v := range values {
		if kernel.Finite(v) && math.Abs(v) > most {
			most = math.Abs(v)
		}
	}
	return most
}
