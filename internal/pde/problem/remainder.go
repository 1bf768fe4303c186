package problem

import (
	"slices"
	"sync"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

// maxRemembered bounds the points at which one factor's values are kept.
const maxRemembered = 1 << 23

// remainder is the part of a derived source whose coefficients are no sums of
// products. It is safe for concurrent use once it is complete.
type remainder struct {
	parts []weighted
	// mutex guards the parts' terms.
	mutex sync.Mutex
}

// weighted is a coefficient times a sum of terms.
type weighted struct {
	coefficient solver.Function
	terms       []rememberedTerm
}

type rememberedTerm struct {
	time  solver.Func
	space [3]*remembered
}

func (r *remainder) add(coefficient solver.Function, terms []term) {
	part := weighted{coefficient: coefficient}
	for _, t := range terms {
		kept := rememberedTerm{time: t.time}
		for d, factor := range t.space {
			kept.space[d] = &remembered{f: factor}
		}
		part.terms = append(part.terms, kept)
	}
	r.parts = append(r.parts, part)
}

// plus returns the sum of the remainder and of other. Nil stands for 0.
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
				addOuterProduct(total, scale, factors)
			}
			for i, v := range total {
				dst[i] += coefficient[i] * v
			}
		}
		return nil
	}
}

func (r *remainder) factorsAt(term rememberedTerm, nodes formula.Nodes, t float64) (scale float64, factors formula.Nodes, err error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	var time [1]float64
	err = term.time(time[:], []float64{t})
	for d, axis := range nodes {
		if len(axis) > 0 && err == nil {
			factors[d], err = term.space[d].at(axis)
		}
	}
	return time[0], factors, err
}

// remembered keeps a function's values on the stretches of a mesh that it was
// asked for, since a fractional derivative costs far more than a step.
type remembered struct {
	f      solver.Func
	known  map[stretch]samples
	points int
}

type stretch struct {
	first, last float64
	points      int
}

type samples struct{ at, values []float64 }

// at returns values that are never changed again.
func (r *remembered) at(x []float64) ([]float64, error) {
	key := stretch{x[0], x[len(x)-1], len(x)}
	if known := r.known[key]; slices.Equal(known.at, x) {
		return known.values, nil
	}
	values := make([]float64, len(x))
	if err := r.f(values, x); err != nil {
		return nil, err
	}
	if r.points += len(x); r.known == nil || r.points > maxRemembered {
		r.known, r.points = map[stretch]samples{}, len(x)
	}
	r.known[key] = samples{slices.Clone(x), values}
	return values, nil
}
