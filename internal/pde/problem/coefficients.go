package problem

import (
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver"
)

// termKind is one of the terms of the equation that have a coefficient in each direction.
type termKind int

const (
	velocityTerm termKind = iota
	leftTerm
	rightTerm
	rieszTerm
	termKinds
)

var kindKeys = [termKinds]string{"velocity", "left", "right", "riesz"}

// isVariable reports whether a coefficient is given and depends on a coordinate.
func (f *field) isVariable() bool { return f != nil && f.varies() != 0 }

// constant returns the value of a coefficient along direction d, or 0 if it is variable.
func (b *binding) constant(d int, k termKind) float64 {
	switch t := &b.transport[d]; {
	case t[k].isVariable():
	case t[k] != nil:
		return t[k].program.Bind(b.values).At(0, 0)
	case k == rieszTerm:
		return equation.DefaultRiesz(t[leftTerm] != nil || t[rightTerm] != nil)
	}
	return 0
}

// has reports whether a term is part of the equation along direction d.
func (b *binding) has(d int, k termKind) bool {
	return b.transport[d][k].isVariable() || b.constant(d, k) != 0
}

// bindTransport gives every direction of p its coefficients. Those that have
// their default value stay nil, so that the solver sees the simplest problem.
func (b *binding) bindTransport(p *solver.Problem) {
	for d := range b.directions {
		var all [termKinds]*solver.Coefficient
		for k, f := range b.transport[d] {
			if f.isVariable() {
				all[k] = &solver.Coefficient{Func: f.bind(b).function(), Varies: f.varies()}
			} else if v := b.constant(d, termKind(k)); v != 0 || termKind(k) == rieszTerm {
				all[k] = &solver.Coefficient{Value: v}
			}
		}
		usual := equation.DefaultRiesz(all[leftTerm] != nil || all[rightTerm] != nil)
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
	all := slices.Concat(t.transport[0][:], t.transport[1][:], t.transport[2][:])
	return slices.DeleteFunc(all, func(f *field) bool { return !f.isVariable() })
}

// reaction is a compiled r(u, x, t).
type reaction struct {
	*field
	// slope is ∂r/∂u.
	slope  *formula.Program
	linear bool
	// drives is set if r may be non-zero where u is 0, so that the problem needs no other data.
	drives bool
}

// compileReaction returns nil if the reaction is missing or 0.
func (c *compiler) compileReaction(f *field) *reaction {
	if f == nil || f.root.IsZero() {
		return nil
	}
	slope, err := c.graph.Derivative(f.root, formula.U)
	if err != nil {
		c.err = refuse(f.key, "each step needs its derivative by u, but %w; keep u out of that function", err)
		return nil
	}
	atZero := c.graph.Substitute(f.root, formula.U, c.graph.Number(0))
	return &reaction{f, c.graph.Program(slope, formula.X), f.root.IsLinear(formula.U), !atZero.IsZero()}
}

// bind returns the reaction for one problem. Values that are not finite are not an error here: they may only mean that
// the solver's guess of u was poor, so the solver decides.
func (r *reaction) bind(b *binding) *solver.Reaction {
	value, derivative := r.program.Share(b.values), r.slope.Share(b.values)
	eval := func(dst, slope, u []float64, at solver.Nodes, t float64) error {
		value.EvalNodes(dst, u, nodesOf(at), t)
		if slope != nil {
			derivative.EvalNodes(slope, u, nodesOf(at), t)
		}
		return nil
	}
	return &solver.Reaction{Eval: eval, Linear: r.linear, Varies: r.varies()}
}
