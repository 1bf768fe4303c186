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
	// Accumulate sets u to keep·u + (I + D)⁻¹v. It may overwrite v.
	Accumulate(u []float64, keep float64, v []float64)
	// Multiplier returns a function that sets dst to Dv.
	Multiplier(ctx context.Context) (func(dst, v []float64), error)
}

func (s *system) newStepper(ctx context.Context, method Method) (stepper, error) {
	if method == Dense {
		return toeplitz.NewDense(ctx, s.tails, 1)
	}
	return toeplitz.NewMatrix(s.tails).Inverse(ctx, 1)
}

// marcher takes every step. With f̄ = (fⁿ + fⁿ⁻¹)/2 a step is one solve,
//
//	Uⁿ = (I + D)⁻¹(2Uⁿ⁻¹ + τf̄) − Uⁿ⁻¹.
//
// The inverse makes the same rounding error each time. Over many short steps
// that would add up to Nε, so those pay for a product with D as well:
//
//	Uⁿ = (I + D)⁻¹(−2DUⁿ⁻¹ + τf̄) + Uⁿ⁻¹.
type marcher struct {
	inverse  stepper
	multiply func(dst, v []float64) // nil in the first form
	// The right-hand side is columns times factors. The columns are U or DU,
	// each Term's space factor, and the Source at a step's even and odd end.
	state, rhs, columns, factors []float64
}

// hasShortSteps says that the second form of a step gains a digit that matters.
func (s *system) hasShortSteps() bool { return s.steps > 1000 && 4*s.tails[0] < 0.1 }

func (m *marcher) column(k int) []float64 { return m.columns[k*len(m.rhs):][:len(m.rhs)] }

func (m *marcher) step() {
	keep := -1.0
	if m.multiply != nil {
		m.multiply(m.column(0), m.state)
		keep = 1
	}
	kernel.Combine(m.rhs, 0, m.columns, m.factors)
	m.inverse.Accumulate(m.state, keep, m.rhs)
}

// newMarcher returns a marcher at t = 0. It overwrites scratch.
func (s *system) newMarcher(ctx context.Context, method Method, scratch []float64) (m marcher, err error) {
	if m.inverse, err = s.newStepper(ctx, method); err != nil {
		return m, err
	}
	size, count := m.inverse.Size(), 1+len(s.problem.Terms)
	if s.problem.Source != nil {
		count += 2
	}
	space := make([]float64, (count+1)*size+count)
	m.rhs, m.columns, m.factors = space[:size], space[size:(count+1)*size], space[(count+1)*size:]
	m.state, m.factors[0] = m.column(0), 2
	if s.hasShortSteps() {
		m.state, m.factors[0] = make([]float64, size), -2
		if m.multiply, err = m.inverse.Multiplier(ctx); err != nil {
			return m, err
		}
	}

	if err := s.sampleInitial(ctx, scratch); err != nil {
		return m, err
	}
	m.inverse.Load(m.state, scratch)
	for j := range s.problem.Terms {
		if err := s.sampleSpace(ctx, j, scratch); err != nil {
			return m, err
		}
		m.inverse.Load(m.column(1+j), scratch)
	}
	return m, s.loadSource(&m, 0, scratch)
}

// loadSource gives m the Source, if there is one, after so many steps.
func (s *system) loadSource(m *marcher, step int, scratch []float64) error {
	if s.problem.Source == nil {
		return nil
	}
	k := 1 + len(s.problem.Terms) + step%2
	err := s.sampleSource(step, scratch)
	m.inverse.Load(m.column(k), scratch)
	m.factors[k] = s.tau / 2
	return err
}

// march sets u to the final solution, by the method Dense or March.
func (s *system) march(ctx context.Context, u []float64, method Method) error {
	m, err := s.newMarcher(ctx, method, u)
	if err != nil {
		return err
	}
	terms, ends := len(s.problem.Terms), min(marchBlock, s.steps)+1
	weights := make([]float64, (terms+1)*ends)
	times := weights[terms*ends:]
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
			if err := s.loadSource(&m, first+k+1, u); err != nil {
				return err
			}
			for j := range terms {
				m.factors[1+j] = weights[j*ends+k]
			}
			m.step()
		}
	}
	m.inverse.Store(u, m.state)
	return nil
}
