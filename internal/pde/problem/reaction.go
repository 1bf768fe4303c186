package problem

import (
	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

// reaction is a compiled r(u, x, t).
type reaction struct {
	*field
	// slope is ∂r/∂u.
	slope  *formula.Program
	linear bool
	// drives says that r may be non-zero where u is 0.
	drives bool
}

// compileReaction returns nil if there is none.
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

// bind passes on values that are not finite. They may only show that the solver's
// guess of u was a poor one, so it is for the solver to judge them.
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
