package problem

import (
	"github.com/fracsweep/sweep/solver"
)

// kind names a term of the equation that has a coefficient in each direction.
type kind int

const (
	velocityTerm kind = iota
	leftTerm
	rightTerm
	rieszTerm
	kinds
)

var kindKeys = [kinds]string{"velocity", "left", "right", "riesz"}

// transport holds one direction's coefficients. One that was left out is nil.
type transport [kinds]*field

// isVariable reports whether a coefficient is given and depends on a coordinate.
func (t *transport) isVariable(k kind) bool { return t[k] != nil && t[k].varies() != 0 }

// constant returns the value of a coefficient along direction d, or 0 if it is variable.
func (b *binding) constant(d int, k kind) float64 {
	switch t := &b.transport[d]; {
	case t.isVariable(k):
	case t[k] != nil:
		return t[k].program.Bind(b.values).At(0, 0)
	case k == rieszTerm && t[leftTerm] == nil && t[rightTerm] == nil:
		return 1
	}
	return 0
}

// has reports whether a term is part of the equation along direction d.
func (b *binding) has(d int, k kind) bool {
	return b.transport[d].isVariable(k) || b.constant(d, k) != 0
}

// bindTransport gives every direction of p its coefficients. Those that have
// their default value stay nil, so that the solver sees the simplest problem.
func (b *binding) bindTransport(p *solver.Problem) {
	for d := range b.directions {
		var all [kinds]*solver.Coefficient
		for k, f := range b.transport[d] {
			if b.transport[d].isVariable(kind(k)) {
				all[k] = &solver.Coefficient{Func: f.bind(b).function(), Varies: f.varies()}
			} else if v := b.constant(d, kind(k)); v != 0 || kind(k) == rieszTerm {
				all[k] = &solver.Coefficient{Value: v}
			}
		}
		usual := 0.0
		if all[leftTerm] == nil && all[rightTerm] == nil {
			usual = 1
		}
		if all[rieszTerm].Func == nil && all[rieszTerm].Value == usual {
			all[rieszTerm] = nil
		}
		b.directions[d].Transport = solver.Transport{Velocity: all[velocityTerm], Left: all[leftTerm], Right: all[rightTerm], Riesz: all[rieszTerm]}
	}
	p.Transport = b.directions[0].Transport
	if b.dimensions > 1 {
		p.Y = &b.directions[1]
	}
	if b.dimensions > 2 {
		p.Z = &b.directions[2]
	}
}

// variableCoefficients lists the coefficients of all directions that depend on a coordinate.
func (t *Template) variableCoefficients() []*field {
	var fields []*field
	for d := range t.dimensions {
		for k, f := range t.transport[d] {
			if t.transport[d].isVariable(kind(k)) {
				fields = append(fields, f)
			}
		}
	}
	return fields
}
