package problem

import (
	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

const (
	// derivedSeconds is the time for a fractional derivative at one point.
	derivedSeconds = 120e-9
	// remainderSeconds is the time for one term of a remainder at one point.
	remainderSeconds = 1e-9
)

// Shape describes the problem for solver.Estimate. It looks only at the formulas, so a term counts
// even if a parameter makes it 0.
func (t *Template) Shape() solver.Shape {
	var shape solver.Shape
	for _, f := range []*field{t.initial, t.exact} {
		if f != nil {
			shape.SpaceSeconds += f.program.Seconds()
		}
	}
	if t.derived != nil {
		t.addDerivedCost(&shape)
	}
	if t.source != nil {
		addSourceCost(&shape, t.source.regular)
		for _, m := range t.source.masses {
			addSourceCost(&shape, m.weight)
		}
	}
	// solver.Shape wants the mean time per function, where the initial condition and each term count
	// as one.
	shape.SpaceSeconds /= float64(shape.Terms + 1)
	shape.TimeSeconds /= float64(max(shape.Terms, 1))

	if t.dimensions > 1 {
		shape.Dimensions = t.dimensions
	}
	if t.start != nil {
		shape.StartTerms, shape.GeneralStart = len(t.start.regular.products), t.dimensions > 1 && !t.start.regular.separable
		for _, m := range t.start.masses {
			shape.StartTerms += len(m.weight.products)
		}
	}
	for _, direction := range t.transport {
		for _, f := range direction[:rieszTerm] {
			shape.Asymmetric = shape.Asymmetric || f != nil && !f.root.IsZero()
		}
	}
	for _, f := range t.variableCoefficients() {
		shape.Varies |= f.varies()
	}
	if r := t.reaction; r != nil {
		shape.Reacts, shape.Nonlinear, shape.ReactionVaries, shape.ReactionSeconds = true, !r.linear, r.varies(), r.program.Seconds()
	}
	shape.Boundary = t.boundary != nil && !t.boundary.root.IsZero()
	return shape
}

func addSourceCost(shape *solver.Shape, f *field) {
	if !f.separable {
		shape.General = true
		shape.FieldSeconds += f.program.Seconds()
	}
	for _, p := range f.products {
		shape.Terms++
		shape.SpaceSeconds += seconds(p.space)
		shape.TimeSeconds += p.time.Seconds()
	}
}

func (t *Template) addDerivedCost(shape *solver.Shape) {
	for _, p := range t.derived.products {
		if shape.Terms += t.dimensions; !p.steady {
			shape.Terms++
		}
		// A direction has one derivative for each coefficient given, and at least one.
		derivatives := 0
		for _, direction := range t.transport[:t.dimensions] {
			given := 0
			for _, f := range direction[leftTerm:] {
				if f != nil {
					given++
				}
			}
			derivatives += max(given, 1)
		}
		shape.SpaceSeconds += float64(t.dimensions+1)*seconds(p.space) + float64(derivatives)*derivedSeconds
		shape.TimeSeconds += p.time.Seconds() + p.rate.Seconds()
		for _, coefficient := range t.variableCoefficients() {
			if addSourceCost(shape, coefficient); !coefficient.separable {
				shape.FieldSeconds += remainderSeconds
			}
			shape.SpaceSeconds += float64(len(coefficient.products)) * seconds(p.space)
			shape.TimeSeconds += float64(len(coefficient.products)) * p.time.Seconds()
		}
	}
	if r := t.derived.reaction; r != nil {
		addSourceCost(shape, r)
	}
}

func seconds(factors []*formula.Program) (total float64) {
	for _, factor := range factors {
		total += factor.Seconds()
	}
	return total
}
