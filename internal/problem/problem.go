// Package problem turns the formulas of a [problem] table into a solver.Problem.
package problem

import (
	"errors"

	"github.com/fracsweep/sweep/solver"
)

// Auto is the source that is derived from the exact solution.
const Auto = "auto"

// Text holds the formulas as typed.
type Text struct{ Initial, Source, Exact string }

// DefinitionError is a fault in the definition of a problem.
type DefinitionError struct {
	Key string
	Err error
}

func (e *DefinitionError) Error() string { return e.Key + ": " + e.Err.Error() }

// Template is a compiled problem.
type Template struct{}

var errPending = errors.New("[problem] tables are not supported yet")

// Compile compiles the formulas.
func Compile(Text, []string) (*Template, error) { return nil, errPending }

// Uses reports whether a formula uses the parameter.
func (*Template) Uses(string) bool { return false }

// Shape describes the problem for solver.Estimate.
func (*Template) Shape() solver.Shape { return solver.Shape{} }

// Bind completes the equation.
func (*Template) Bind(p solver.Problem, _ []float64) (solver.Problem, error) { return p, errPending }
