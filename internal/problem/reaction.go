package problem

import (
	"fmt"
	"math"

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

// blownUp is a size of u past which a reaction that is not finite is the
// solution's fault, which the solver reports, and not the formula's.
const blownUp = 100

func (r *reaction) bind(b *binding) *solver.Reaction {
	value, derivative := r.program.Share(b.values), r.slope.Share(b.values)
	eval := func(dst, slope, u []float64, at solver.Nodes, t float64) error {
		nodes := nodesOf(at)
		value.EvalNodes(dst, u, nodes, t)
		if i := firstNonFinite(dst[:nodes.Len()]); i >= 0 && math.Abs(u[i]) < blownUp {
			return fmt.Errorf("reaction = %s is %g for u = %g at %s, t = %g, but must be finite; "+
				"u can fall a little below 0, so write max(u, 0) under a root or a power", quote(r.text), dst[i], u[i], place(nodes.Point(i), -1), t)
		}
		if slope == nil {
			return nil
		}
		derivative.EvalNodes(slope, u, nodes, t)
		for i, v := range slope[:nodes.Len()] {
			if !finite(v) { // The slope only steers an iteration, and that of √u is infinite at 0.
				slope[i] = 0
			}
		}
		return nil
	}
	return &solver.Reaction{Eval: eval, Linear: r.linear, Varies: r.varies()}
}
