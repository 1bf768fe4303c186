package problem

import (
	"slices"

	"github.com/fracsweep/sweep/solver"
)

func scaled(scale float64, f solver.Func) solver.Func {
	return func(dst, at []float64) error {
		err := f(dst, at)
		for i := range at {
			dst[i] *= scale
		}
		return err
	}
}

// combined returns the function whose value is operation(f, g).
func combined(f, g solver.Func, operation func(a, b float64) float64) solver.Func {
	var second []float64
	return func(dst, at []float64) error {
		second = slices.Grow(second[:0], len(at))[:len(at)]
		if err := f(dst, at); err != nil {
			return err
		}
		err := g(second, at)
		for i, v := range second {
			dst[i] = operation(dst[i], v)
		}
		return err
	}
}

// sum adds up one function or more.
func sum(funcs []solver.Func) solver.Func {
	total := funcs[0]
	for _, f := range funcs[1:] {
		total = combined(total, f, func(a, b float64) float64 { return a + b })
	}
	return total
}

// times multiplies two terms, factor by factor.
func (t term) times(other term) term {
	multiply := func(a, b float64) float64 { return a * b }
	t.time = combined(t.time, other.time, multiply)
	for d, factor := range other.space {
		if factor != nil {
			t.space[d] = combined(t.space[d], factor, multiply)
		}
	}
	return t
}
