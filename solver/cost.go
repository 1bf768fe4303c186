package solver

import (
	"cmp"
	"math/bits"

	"github.com/fracsweep/sweep/solver/internal/toeplitz"
)

// Shape is what Estimate needs to know of a Problem.
type Shape struct {
	// Terms is len(Problem.Terms), and General says that Problem.Source is set.
	Terms   int
	General bool
	// SpaceSeconds, TimeSeconds and FieldSeconds are the cost for each point of
	// the problem's functions. 0 means like a built-in's.
	SpaceSeconds, TimeSeconds, FieldSeconds float64
}

// Cost is what a job takes on one core.
type Cost struct {
	Seconds float64
	Bytes   int64
}

// Estimate predicts the cost of a job.
func Estimate(o Options, shape Shape) Cost {
	var c Cost
	for level := range o.grids() {
		g := o.grid(level)
		method := g.choose(shape)
		n, steps, terms := float64(g.cells), float64(g.steps), float64(shape.Terms)
		c.Seconds += g.stepping(method, shape) + n*(terms+1)*cmp.Or(shape.SpaceSeconds, 40e-9) + steps*terms*cmp.Or(shape.TimeSeconds, 20e-9)
		if shape.General {
			c.Seconds += n * steps * cmp.Or(shape.FieldSeconds, 20e-9)
		}
		c.Bytes += 8192 + 8*int64(toeplitz.Size(g.cells-1))*int64(36+shape.Terms) + 2048*int64(shape.Terms)
		if method == Dense {
			c.Bytes += 4 * int64(g.cells+8) * int64(g.cells+8)
		}
	}
	return c
}

// choose returns the method that takes the grid's steps.
func (g grid) choose(shape Shape) Method {
	if g.method == March || g.method == Dense {
		return g.method
	}
	if g.cells <= maxDenseCells && g.stepping(Dense, shape) < g.stepping(March, shape) {
		return Dense
	}
	return March
}

func (g grid) stepping(method Method, shape Shape) float64 {
	n, steps := float64(g.cells), float64(g.steps)
	if method == Dense {
		return 1.5e-6 + 2e-9*n*n + steps*(30e-9+0.04e-9*n*n)
	}
	size := toeplitz.Size(g.cells - 1)
	return (steps + 50) * (150e-9 + float64(size)*(0.55e-9*float64(bits.Len(uint(size)))+0.2e-9*float64(shape.Terms)))
}
