// Package problem turns the formulas of a [problem] table into a solver.Problem,
// and derives the source that goes with an exact solution.
package problem

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/notation"
	"github.com/fracsweep/sweep/internal/words"
	"github.com/fracsweep/sweep/solver"
)

// Auto is the source that is derived from the exact solution.
const Auto = "auto"

// Text holds the formulas as typed, by their keys under [problem]. One that was
// left out is absent or empty.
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
	uses []string
	// Each is nil if it was left out, and source also if it is derived.
	initial, source, exact *field
	derived                []derivedProduct
	// others holds the formulas of any further keys.
	others map[string]*field
}

// Compile compiles formulas of x, t and the given parameters. Its errors are
// of type *DefinitionError.
func Compile(text Text, parameters []string) (*Template, error) {
	graph := notation.Symbols.NewGraph(slices.Concat(parameters, []string{"x", "t"}))
	t := &Template{others: map[string]*field{}}
	var err error
	compile := func(key string) *field {
		if text[key] == "" || err != nil {
			return nil
		}
		root, fault := graph.Parse(text[key])
		if fault != nil {
			err = &DefinitionError{key, fault}
			return nil
		}
		t.uses = append(t.uses, graph.Uses(root)...)
		return &field{key: key, text: text[key], root: root, program: graph.Program(root, formula.X)}
	}
	t.initial, t.exact = compile("initial"), compile("exact")
	if text["source"] != Auto {
		t.source = compile("source")
	}
	for _, key := range slices.Sorted(maps.Keys(text)) {
		if key != "initial" && key != "exact" && key != "source" {
			t.others[key] = compile(key)
		}
	}
	switch {
	case err != nil:
		return nil, err
	case text["source"] == Auto && t.exact == nil:
		return nil, refuse("source", `"auto" derives the source from exact, which is missing; add exact, or type the source out`)
	case t.initial == nil && t.exact == nil:
		return nil, &DefinitionError{"initial", errors.New(`the problem has neither initial nor exact; add one of them, or initial = 0 to start from nothing`)}
	case text["source"] == Auto:
		t.derived, err = derive(graph, t.exact)
	case t.source != nil:
		t.source.separate(graph)
	}
	if err != nil {
		return nil, err
	}
	return t, nil
}

// Uses reports whether a formula uses the parameter.
func (t *Template) Uses(name string) bool { return slices.Contains(t.uses, name) }

// Shape describes the problem for solver.Estimate.
func (t *Template) Shape() solver.Shape {
	var shape solver.Shape
	for _, f := range []*field{t.initial, t.exact} {
		if f != nil {
			shape.SpaceSeconds += f.program.Seconds()
		}
	}
	for _, d := range t.derived {
		shape.Terms += d.terms()
		shape.SpaceSeconds += 2*d.space.Seconds() + derivedSeconds
		shape.TimeSeconds += d.time.Seconds() + d.rate.Seconds()
	}
	switch {
	case t.source == nil:
	case t.source.separable:
		for _, p := range t.source.products {
			shape.Terms++
			shape.SpaceSeconds += p.space.Seconds()
			shape.TimeSeconds += p.time.Seconds()
		}
	default:
		shape.General, shape.FieldSeconds = true, t.source.program.Seconds()
	}
	// The solver counts the initial condition and each term as one function.
	shape.SpaceSeconds /= float64(shape.Terms + 1)
	shape.TimeSeconds /= float64(max(shape.Terms, 1))
	return shape
}

// Bind completes the equation p, given the parameters' values. The result is
// for one goroutine. Its errors are of type *DefinitionError.
func (t *Template) Bind(p solver.Problem, values []float64) (solver.Problem, error) {
	var exact *boundField
	if t.exact != nil {
		exact = t.exact.bind(&p, values)
		if err := exact.checkEnds(); err != nil {
			return solver.Problem{}, err
		}
		p.Exact, p.Initial = exact.eval, exact.atStart
	}
	if t.initial != nil {
		initial := t.initial.bind(&p, values)
		if p.Initial = initial.atStart; exact != nil {
			var err error
			if p.Initial, err = agreeing(initial, exact); err != nil {
				return solver.Problem{}, err
			}
		}
	}
	if t.source != nil {
		source := t.source.bind(&p, values)
		if terms, ok := source.terms(); ok {
			p.Terms = terms
		} else {
			p.Source = source.eval
		}
	}
	if t.derived != nil {
		var err error
		if p.Terms, err = deriveTerms(t.derived, exact, &p); err != nil {
			return solver.Problem{}, err
		}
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
	return slices.IndexFunc(values, func(v float64) bool { return !finite(v) })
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
