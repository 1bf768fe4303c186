package projection

import (
	"context"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// schedule lists the solves of a march for one part. With K = σ(σI − L)⁻¹, each takes U to
//
//	U + gain·(K − I)U + weight·KX,
//
// where X is the term's space factor. The gain is 2 in a Crank-Nicolson step, and 1 in a backward Euler
// step, of which a damped step has two.
type schedule struct {
	// count is the number of solves. implicit is the number of initial solves that have the gain 1.
	count, implicit int
	damped          int
	// weights is nil for the initial value. The weights before the index in begin are 0.
	weights []float64
	begin   int
	memory  []float64
}

// sample prepares the first steps of a march for a term or for InitialValue. It scales the weights to
// at most 1, and returns the factor that it removed.
func (s *schedule) sample(ctx context.Context, c stepper.Clock, f stepper.Forcing, term, steps int) (scale float64, err error) {
	s.damped, s.weights, s.begin = min(c.Damped, steps), nil, 0
	if s.count, s.implicit = steps+s.damped, 2*s.damped; c.Rule == stepper.Euler {
		s.implicit = s.count
	}
	if term == InitialValue {
		return 1, nil
	}
	const block = 1024
	if len(s.memory) <= s.count+block {
		s.memory = make([]float64, s.count+2*(block+1))
	}
	weights, times := s.memory[:s.count+1], s.memory[len(s.memory)-block-1:]
	err = halfWeights(ctx, c, f, term, 0, weights[:2*s.damped], nil)
	for first := s.damped; first < steps && err == nil; first += block {
		err = stepper.Weights(ctx, c, f, term, first, weights[first+s.damped:][:min(block, steps-first)+1], times)
	}
	s.weights = weights[:s.count]
	if scale = kernel.MaxAbs(s.weights); err != nil || scale == 0 {
		return 0, err
	}
	for i := range s.weights {
		s.weights[i] /= scale
	}
	for s.weights[s.begin] == 0 {
		s.begin++
	}
	return scale, nil
}

// solves is the number of solves in the first steps.
func (s *schedule) solves(steps int) int { return steps + min(steps, s.damped) }

// hasBegun reports whether the part can differ from 0 after that many steps.
func (s *schedule) hasBegun(steps int) bool { return s.solves(steps) > s.begin }

// walk calls advance for successive runs of solves that have the same gain, and reached(j) once those
// of the ascending steps[j] are done.
func (s *schedule) walk(steps []int, advance func(from, to, gain int), reached func(j int)) {
	done := s.begin
	for j, step := range steps {
		to := s.solves(step)
		if end := min(to, s.implicit); done < end {
			advance(done, end, 1)
			done = end
		}
		if done < to {
			advance(done, to, 2)
			done = to
		}
		reached(j)
	}
}
