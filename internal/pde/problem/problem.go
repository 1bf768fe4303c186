// Package problem turns the formulas of a [problem] table into a solver.Problem,
// and derives the source that goes with an exact solution.
package problem

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// Auto is the source that is derived from the exact solution.
const Auto = "auto"

// Text holds the formulas as typed, by their keys under [problem], as in "source"
// or "y.velocity", and "dimensions". One that was left out is absent or empty.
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
	// extended says that there is a dirac, or a key besides initial, source and exact.
	extended bool
	// Each is nil if it was left out, and source also if it is derived.
	initial, exact, boundary *field
	source                   *data
	reaction                 *reaction
	derived                  *derivation
	// start is initial, or else exact, at t = 0.
	start     *data
	transport [3]transport
	// sourceSwitches finds when the source switches, and breaks says whether Bind
	// tells the solver.
	sourceSwitches *formula.Switches
	breaks         bool
	// surveyed holds the formulas that Survey describes.
	surveyed []surveyed
}

// Uses reports whether a formula uses the parameter.
func (t *Template) Uses(name string) bool { return slices.Contains(t.uses, name) }

// WithBreaks returns a template whose problems carry their Breaks, which the
// rule solver.Mean needs: the times at which the source jumps or bends, or a
// narrow pulse in it begins or ends.
func (t *Template) WithBreaks() *Template {
	with := *t
	with.breaks = true
	return &with
}

// Bind completes the equation p, which has its orders, constants and domain,
// given the parameters' values. The result is for one solve at a time, which may
// call its Functions and its Reaction from several goroutines. The errors of
// Bind are of type *DefinitionError.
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

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// firstNonFinite returns the position of the first NaN or infinity, or -1.
func firstNonFinite(values []float64) int {
	for i, v := range values {
		if !finite(v) {
			return i
		}
	}
	return -1
}

// largest returns the greatest magnitude among the finite values.
func largest(values []float64) float64 {
	most := 0.0
	for _, v := range values {
		if finite(v) && math.Abs(v) > most {
			most = math.Abs(v)
		}
	}
	return most
}
