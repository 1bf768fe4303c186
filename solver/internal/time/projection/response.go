package projection

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

const (
	// responseBlock is the most steps in a block, which share one table of powers.
	responseBlock = 256
	// heldWeights is the most weights kept in memory. A longer march resamples its time factor.
	heldWeights = 256 * responseBlock
)

// response takes the time steps on scalars, one for each eigenvector of D. Let d be the eigenvalue divided by σ = 2/τ.
// A step multiplies the eigenvector's amplitude by r = (1 − d)/(1 + d). It then adds wₙ/(1 + d) times the eigenvector's
// component in a term's space factor, where wₙ is the term's weight in that step. Half of a damped step does the same
// with r = 1/(1 + d).
//
// In a box, d is the sum over the directions. A decay adds to it. With ADI, r and 1 + d are products over them instead.
type response struct {
	clock   stepper.Clock
	forcing stepper.Forcing
	sigma   float64
	decay   float64
	split   bool
	term    int
	// halves holds the half steps of the damped steps, and wholes the steps after them.
	halves, wholes stepRun
	times          []float64
	// plan sets the remaining fields for accumulate.
	width                int
	counts, powers, sums []float64
}

// stepRun is a sequence of steps of one kind.
type stepRun struct {
	// offset is the number of the first step, as sample counts them.
	offset, steps int
	sample        func(ctx context.Context, c stepper.Clock, f stepper.Forcing, term, first int, dst, times []float64) error
	// weights holds the weights of the steps from the step first on, or nothing if first < 0.
	weights []float64
	first   int
}

func newResponse(p *Problem) response {
	damped := min(p.Clock.Damped, p.Clock.Steps)
	sigma, _ := p.Clock.Shift()
	count := min(heldWeights, p.Clock.Steps-damped) + 1
	return response{
		sigma: sigma, decay: p.Decay, clock: p.Clock, forcing: p.Forcing, split: p.Split, times: p.Arena.Floats(count),
		halves: stepRun{steps: 2 * damped, sample: halfWeights},
		wholes: stepRun{offset: damped, steps: p.Clock.Steps - damped, sample: stepper.Weights, weights: p.Arena.Floats(count)},
	}
}

// halfWeights is like stepper.Weights, for an even number of half steps from an even first.
func halfWeights(ctx context.Context, c stepper.Clock, f stepper.Forcing, term, first int, dst, _ []float64) error {
	for k := 0; k+1 < len(dst); k += 2 {
		weights, err := stepper.HalfWeights(ctx, c, f, term, (first+k)/2)
		if err != nil {
			return err
		}
		copy(dst[k:], weights[:])
	}
	return nil
}

// setTerm selects a term, or InitialValue.
func (r *response) setTerm(term int) { r.term, r.halves.first, r.wholes.first = term, -1, -1 }

// factor is the number r by which a step multiplies a mode. It is kept as a logarithm, because the rounding error of r
// itself would grow N-fold in N steps.
type factor struct {
	logAbs   float64
	negative bool
}

func (r factor) times(s factor) factor { return factor{r.logAbs + s.logAbs, r.negative != s.negative} }

func (r factor) power(n int) float64 {
	exponent := float64(n) * r.logAbs
	switch {
	case n == 0:
		return 1
	case exponent < -746:
		return 0
	case r.negative && n%2 == 1:
		return -math.Exp(exponent)
	}
	return math.Exp(exponent)
}

// mode is what a step does to one eigenvector.
type mode struct {
	// whole and half are the factors by which a whole step and half of a damped step multiply the mode.
	whole, half factor
	divisor     float64
}

func (r *response) newMode(d float64) mode {
	d /= r.sigma
	m := mode{whole: factor{logAbs: -2 * math.Atanh(min(d, 1/d)), negative: d > 1}, divisor: 1 + d}
	if r.halves.steps > 0 {
		m.half.logAbs = -math.Log1p(d)
	}
	return m
}

// modeAt returns the mode with the given index among all combinations of the eigenvalues.
func (r *response) modeAt(index int, eigenvalues [][]float64) mode {
	product, sum := mode{divisor: 1}, r.decay
	for _, values := range eigenvalues {
		d := values[index%len(values)]
		index, sum = index/len(values), sum+d
		if r.split {
			m := r.newMode(d)
			product = mode{product.whole.times(m.whole), product.half.times(m.half), product.divisor * m.divisor}
		}
	}
	if r.split {
		return product
	}
	return r.newMode(sum)
}

// at sets dst to the final amplitudes of modes whose component in the data is 1. There is a mode for
// each combination of the directions' eigenvalues, which are at least 0, with x varying fastest.
func (r *response) at(ctx context.Context, dst []float64, eigenvalues ...[]float64) error {
	if r.term == InitialValue {
		for i := range dst {
			m := r.modeAt(i, eigenvalues)
			dst[i] = m.half.power(r.halves.steps) * m.whole.power(r.wholes.steps)
		}
		return nil
	}
	clear(dst)
	for _, s := range []*stepRun{&r.halves, &r.wholes} {
		for first := 0; first < s.steps; first += heldWeights {
			weights, err := r.weightsFrom(ctx, s, first)
			if err != nil {
				return err
			}
			r.plan(len(weights), s.steps-first)
			for i := range dst {
				if i%1024 == 1023 && ctx.Err() != nil {
					return ctx.Err()
				}
				m := r.modeAt(i, eigenvalues)
				ratio, after := m.whole, 1.0
				if s == &r.halves {
					ratio, after = m.half, m.whole.power(r.wholes.steps)
				}
				dst[i] += after * r.accumulate(ratio, weights, s.steps-first) / m.divisor
			}
		}
	}
	return nil
}

// plan prepares accumulate for a sequence of weights, one for each step. left is the number of steps from the first
// weight's step to the end of the run, inclusive. The weights are divided into a short head and blocks of r.width.
// r.counts gets the number of steps that follow each position within a block, then the head, and then each block.
func (r *response) plan(weights, left int) {
	r.width = 32
	for r.width*r.width < weights {
		r.width *= 2
	}
	r.counts = vector.Resize(r.counts, r.width+kernel.Padded(1+weights/r.width))
	r.powers, r.sums = vector.Resize(r.powers, len(r.counts)), vector.Resize(r.sums, r.width)
	for k := range r.width {
		r.counts[k] = float64(r.width - 1 - k)
	}
	for block := range r.counts[r.width:] {
		r.counts[r.width+block] = float64(max(left-weights%r.width-block*r.width, 0))
	}
}

// accumulate returns Σ weights[n]·ratio^(left−1−n).
func (r *response) accumulate(ratio factor, weights []float64, left int) float64 {
	logAbs, head, blocks := max(ratio.logAbs, -1000), len(weights)%r.width, len(weights)/r.width
	// Arithmetic on subnormal numbers is slow, so the smallest powers are left out.
	within, after := r.powers[:r.width], r.powers[r.width:]
	fillPowers(within, logAbs, r.counts, -345)
	skipped := fillPowers(after, logAbs, r.counts[r.width:], -746)
	if skipped > blocks {
		return 0
	}
	sign := 1.0
	if ratio.negative {
		for k := 0; k < r.width; k += 2 {
			within[k] = -within[k]
		}
		sign = 1 - 2*float64((left-head)%2) // The width is even.
	}
	first := max(skipped, 1)
	clear(r.sums)
	kernel.Combine(r.sums, 0, weights[head+(first-1)*r.width:], after[first:blocks+1])
	return sign * (after[0]*kernel.Dot(weights[:head], within[r.width-head:]) + kernel.Dot(r.sums, within))
}

// fillPowers sets dst to exp(logAbs·counts), for descending counts. The leading entries whose exponent
// is below least become 0, and fillPowers returns their number.
func fillPowers(dst []float64, logAbs float64, counts []float64, least float64) (zeros int) {
	for zeros < len(dst) && logAbs*counts[zeros] < least {
		zeros++
	}
	from := zeros &^ (kernel.Lanes - 1)
	kernel.Exp(dst[from:], logAbs, counts[from:])
	clear(dst[:zeros])
	return zeros
}

func (r *response) weightsFrom(ctx context.Context, s *stepRun, first int) ([]float64, error) {
	count := min(heldWeights, s.steps-first)
	if s.first != first {
		s.weights, r.times = vector.Resize(s.weights, count+1), vector.Resize(r.times, count+1)
		if err := s.sample(ctx, r.clock, r.forcing, r.term, s.offset+first, s.weights, r.times); err != nil {
			return nil, err
		}
		s.first = first
	}
	return s.weights[:count], nil
}
