// Package formula compiles and evaluates the arithmetic that users type in grid
// files and on the command line. All values are float64; a condition is 1 or 0.
//
// Symbols.Compile serves formulas of a few scalars, and CompileCondition those that
// select points or rows. Formulas of coordinates are parsed into
// a Graph, where they can be separated and differentiated, and run on whole
// vectors as a Program.
package formula

import "slices"

// The limits on one formula.
const (
	MaxBytes  = 64 << 10
	MaxLevels = 200
)

// Formula is a compiled formula of scalars. It is safe for concurrent use, and
// gives the same bits on every machine (see portable.go).
type Formula struct {
	steps []step
	uses  []string
	// forgiving is set in a Condition.
	forgiving bool
}

// Compile parses text, in which the given variables may occur. A variable whose
// name is in double quotes, such as `"wsgd"`, is written as a quoted word, so
// that a caller who numbers such words can offer scheme == 'wsgd'.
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

// Eval returns the formula's value, given those of the variables in the order
// that Compile had them. True is non-zero.
func (f *Formula) Eval(values []float64) float64 {
	var small [24]float64
	results := small[:]
	if len(f.steps) > len(small) {
		results = make([]float64, len(f.steps))
	}
	for i := range f.steps {
		s := &f.steps[i]
		a, b := results[s.a], results[s.b]
		if f.forgiving {
			if v, ok := s.applyForgiving(a, b); ok {
				results[i] = v
				continue
			}
		}
		switch s.op {
		case opNumber:
			results[i] = s.value
		case opVariable:
			results[i] = values[s.variable]
		case opPow:
			results[i] = portablePow(a, b)
		case opCall:
			results[i] = s.function.portable(a)
		default:
			results[i] = s.apply(a, b, results[s.c])
		}
	}
	return results[len(f.steps)-1]
}

// Uses reports whether the variable occurs in the formula.
func (f *Formula) Uses(name string) bool { return slices.Contains(f.uses, name) }
