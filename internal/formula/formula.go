// Package formula compiles and evaluates the arithmetic that users type in grid files and on the
// command line. All values are float64; true is 1 and false is 0.
//
// A text is split into tokens (scan.go) and parsed (parse.go) into the nodes of a Graph (graph.go, the
// place to start reading). The nodes are then compiled to one of three forms:
//
//   - A Formula gives one number, such as a value on an axis of a grid.
//   - A Condition is true or false, and selects points of a grid or rows of a table.
//   - A Program evaluates a function of x, y, z and t on a whole mesh.
//
// A Graph can also transform a formula: differentiate it (transform.go), write it as a sum of
// products (separate.go), extract its point masses (dirac.go) and find where it may jump
// (switches.go).
package formula

import "slices"

// The limits on one formula.
const (
	MaxBytes  = 64 << 10
	MaxLevels = 200
)

// Formula is a compiled formula of scalars. It is safe for concurrent use, and
// gives the same bits on every machine (see functions.go).
type Formula struct {
	steps []step
	uses  []string
}

// Compile parses text, in which the given variables may occur.
func (s Symbols) Compile(text string, variables []string) (*Formula, error) {
	graph := s.NewGraph(variables)
	root, err := graph.Parse(text)
	if err != nil {
		return nil, err
	}
	if root.HasDirac() {
		return nil, ErrMisplacedDirac
	}
	return &Formula{steps: flatten(root), uses: graph.Uses(root)}, nil
}

// Eval returns the formula's value. The values are those of the variables given to Compile, in order.
func (f *Formula) Eval(values []float64) float64 {
	var small [24]float64
	results := small[:]
	if len(f.steps) > len(small) {
		results = make([]float64, len(f.steps))
	}
	for i := range f.steps {
		s := &f.steps[i]
		results[i] = s.evalPortable(results[s.a], results[s.b], results[s.c], values)
	}
	return results[len(f.steps)-1]
}

// evalPortable evaluates a step, given the values of its operands and of the variables.
func (s *step) evalPortable(a, b, c float64, variables []float64) float64 {
	switch s.op {
	case opVariable:
		return variables[s.variable]
	case opPow:
		return portablePow(a, b)
	case opCall:
		return s.function.portable(a)
	}
	return s.apply(a, b, c)
}

// Uses reports whether the variable occurs in the formula.
func (f *Formula) Uses(name string) bool { return slices.Contains(f.uses, name) }
