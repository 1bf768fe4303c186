package solver

import (
	"context"

	"github.com/fracsweep/sweep/solver/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/toeplitz"
)

// marchBlock is the number of steps whose weights are held at a time.
const marchBlock = 255

// stepper applies (I + D)⁻¹ to vectors in a layout of its own.
type stepper interface {
	// Size is the length of a vector in that layout, a multiple of kernel.Lanes.
	Size() int
	// Load puts v into the layout, and Store takes it out again.
	Load(dst, v []float64)
	Store(dst, v []float64)
	// Reflect sets u to (I + D)⁻¹v − u. It may overwrite v.
	Reflect(u, v []float64)
}

func (s *system) newStepper(ctx context.Context, method Method) (stepper, error) {
	if method == Dense {
		return toeplitz.NewDense(ctx, s.tails, 1)
	}
	return toeplitz.NewMatrix(s.tails).Inverse(ctx, 1)
}

// march sets u to the final solution by taking every step,
//
//	Uⁿ = (I + D)⁻¹(2Uⁿ⁻¹ + τ(fⁿ + fⁿ⁻¹)/2) − Uⁿ⁻¹,
//
// with the method Dense or March. Until then u is scratch.
func (s *system) march(ctx context.Context, u []float64, method Method) error {
	inverse, err := s.newStepper(ctx, method)
	if err != nil {
		return err
	}

	// The right-hand side combines the columns: the state, each Term's space
	// factor, and the Source at the even and the odd end of the step.
	size, terms, general := inverse.Size(), len(s.problem.Terms), s.problem.Source != nil
	count, ends := 1+terms, min(marchBlock, s.steps)+1
	if general {
		count += 2
	}
	space := arena(make([]float64, (count+1)*size+count+(terms+1)*ends))
	columns, rhs, factors := space.take(count*size), space.take(size), space.take(count)
	times, weights := space.take(ends), space.take(terms*ends)
	state := columns[:size]

	if err := s.sampleInitial(ctx, u); err != nil {
		return err
	}
	inverse.Load(state, u)
	factors[0] = 2
	for j := range terms {
		if err := s.sampleSpace(ctx, j, u); err != nil {
			return err
		}
		inverse.Load(columns[(1+j)*size:][:size], u)
	}
	loadSource := func(step int) error {
		err := s.sampleSource(step, u)
		inverse.Load(columns[(1+terms+step%2)*size:][:size], u)
		return err
	}
	if general {
		factors[count-2], factors[count-1] = s.tau/2, s.tau/2
		if err := loadSource(0); err != nil {
			return err
		}
	}

	for first := 0; first < s.steps; first += marchBlock {
		block := min(marchBlock, s.steps-first)
		for j := range terms {
			if err := s.sampleWeights(ctx, j, first, weights[j*ends:][:block+1], times); err != nil {
				return err
			}
		}
		for k := range block {
			if err := ctx.Err(); err != nil {
				return err
			}
			if general {
				if err := loadSource(first + k + 1); err != nil {
					return err
				}
			}
			for j := range terms {
				factors[1+j] = weights[j*ends+k]
			}
			kernel.Combine(rhs, 0, columns, factors)
			inverse.Reflect(state, rhs)
		}
	}
	inverse.Store(u, state)
	return nil
}

// arena hands out parts of one allocation.
type arena []float64

func (a *arena) take(n int) []float64 {
	part := (*a)[:n:n]
	*a = (*a)[n:]
	return part
}
