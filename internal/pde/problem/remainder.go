package problem

import (
	"slices"
	"sync"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

// maxCachedPoints limits the number of values that one cachedFunc keeps.
const maxCachedPoints = 1 << 23

// remainder is the part of a derived source that comes from coefficients which are not sums of
// products. It is safe for concurrent use after the last call of add.
type remainder struct {
	parts []weighted
	// mutex guards the parts' terms.
	mutex sync.Mutex
}

// weighted is a coefficient times a sum of terms.
type weighted struct {
	coefficient solver.Function
	terms       []cachedTerm
}

type cachedTerm struct {
	time  solver.Func
	space [3]cachedFunc
}

func (r *remainder) add(coefficient solver.Function, terms []term) {
	part := weighted{coefficient: coefficient}
	for _, t := range terms {
		part.terms = append(part.terms, cachedTerm{t.time, [3]cachedFunc{cached(t.space[0]), cached(t.space[1]), cached(t.space[2])}})
	}
	r.parts = append(r.parts, part)
}

// plus returns the remainder plus other. A nil function stands for 0.
func (r *remainder) plus(other solver.Function) solver.Function {
	if r.parts == nil {
		return other
	}
	buffers := sync.Pool{New: func() any { return new([]float64) }}
	return func(dst []float64, at solver.Nodes, t float64) error {
		n := at.Len()
		if other == nil {
			clear(dst[:n])
		} else if err := other(dst, at, t); err != nil {
			return err
		}
		buffer := buffers.Get().(*[]float64)
		defer buffers.Put(buffer)
		*buffer = slices.Grow((*buffer)[:0], 2*n)[:2*n]
		coefficient, total := (*buffer)[:n], (*buffer)[n:]
		for _, part := range r.parts {
			if err := part.coefficient(coefficient, at, t); err != nil {
				return err
			}
			clear(total)
			for _, term := range part.terms {
				scale, factors, err := r.factorsAt(term, nodesOf(at), t)
				if err != nil {
					return err
				}
				factors.AddProducts(total, scale)
			}
			for i, v := range total {
				dst[i] += coefficient[i] * v
			}
		}
		return nil
	}
}

func (r *remainder) factorsAt(term cachedTerm, nodes formula.Nodes, t float64) (scale float64, factors formula.Nodes, err error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	var time [1]float64
	err = term.time(time[:], []float64{t})
	for d, axis := range nodes {
		if len(axis) > 0 && err == nil {
			factors[d], err = term.space[d](axis)
		}
	}
	return time[0], factors, err
}

// cachedFunc returns a function's values at the points x. The caller must not change them.
type cachedFunc func(x []float64) ([]float64, error)

// cached caches f by its vector of points, because a fractional derivative costs far more than a time step.
func cached(f solver.Func) cachedFunc {
	type entry struct{ at, values []float64 }
	known, points := map[[3]float64]entry{}, 0
	return func(x []float64) ([]float64, error) {
		key := [3]float64{x[0], x[len(x)-1], float64(len(x))}
		if e := known[key]; slices.Equal(e.at, x) {
			return e.values, nil
		}
		values := make([]float64, len(x))
		if err := f(values, x); err != nil {
			return nil, err
		}
		if points += len(x); points > maxCachedPoints {
			known, points = map[[3]float64]entry{}, len(x)
		}
		known[key] = entry{slices.Clone(x), values}
		return values, nil
	}
}
