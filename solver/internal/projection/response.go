package projection

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/solver/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/stepper"
)

const (
	// responseBlock is the most steps that a mode takes in one dot product.
	responseBlock = 256
	// heldWeights is the most weights kept in memory. Longer runs sample the
	// time factor again whenever it is needed.
	heldWeights = 256 * responseBlock
)

// initialValue stands for U⁰ where the index of a term is expected.
const initialValue = -1

// response takes the Crank-Nicolson steps on scalars. An eigenvector of D with
// eigenvalue d is multiplied by r = (1 − d)/(1 + d) at each step. So it ends at
// rᴺ times its share of U⁰, plus Σ wₙ rᴺ⁻¹⁻ⁿ/(1 + d) times its share of each
// term's space factor, where wₙ is the term's weight in step n.
type response struct {
	clock   stepper.Clock
	forcing stepper.Forcing
	term    int
	// weights holds those of the steps from first on, or nothing if first < 0.
	weights, times []float64
	first          int
	powers         []float64
	factors        []factor
}

// factor is r, kept as a logarithm because rounding r itself would put an error of Nε into rᴺ.
type factor struct {
	logAbs   float64
	negative bool
}

func newFactor(d float64) factor {
	// The floor stands for log 0, so that r⁰ is still 1.
	return factor{max(-2*math.Atanh(min(d, 1/d)), -1e3), d > 1}
}

func (r factor) power(n int) float64 {
	exponent := float64(n) * r.logAbs
	if exponent < -746 {
		return 0
	}
	if r.negative && n%2 == 1 {
		return -math.Exp(exponent)
	}
	return math.Exp(exponent)
}

// fill sets powers to …, r², r, 1.
func (r factor) fill(powers []float64) {
	n := len(powers)
	powers[n-1] = 1
	for done := 1; done < n; done *= 2 {
		count, scale := min(done, n-done), r.power(done)
		if math.Abs(scale) < 1e-150 { // Arithmetic on subnormal numbers is slow.
			scale = 0
		}
		kernel.Axpby(powers[n-done-count:n-done], scale, powers[n-count:], 0, powers[n-count:])
	}
}

// setTerm selects a term, or initialValue.
func (r *response) setTerm(term int) { r.term, r.first = term, -1 }

// at sets dst[i] to the final amplitude of a mode with eigenvalue d[i] ≥ 0 and a share of 1.
func (r *response) at(ctx context.Context, dst, d []float64) error {
	steps := r.clock.Steps
	if r.term == initialValue {
		for i := range d {
			dst[i] = newFactor(d[i]).power(steps)
		}
		return nil
	}

	// A wide table of powers pays only if many blocks of steps use it.
	width := min(responseBlock, steps, max(64, steps/16))
	r.powers, r.factors = resize(r.powers, len(d)*width), r.factors[:0]
	for i := range d {
		r.factors = append(r.factors, newFactor(d[i]))
		r.factors[i].fill(r.powers[i*width:][:width])
	}
	clear(dst)
	for first := 0; first < steps; first += heldWeights {
		weights, err := r.weightsFrom(ctx, first)
		if err != nil {
			return err
		}
		for i, factor := range r.factors {
			var sum float64
			powers, left := r.powers[i*width:][:width], steps-first
			for block := range slices.Chunk(weights, width) {
				left -= len(block)
				if decay := factor.power(left); decay != 0 {
					sum += decay * kernel.Dot(block, powers[width-len(block):])
				}
			}
			dst[i] += sum / (1 + d[i])
		}
	}
	return nil
}

func (r *response) weightsFrom(ctx context.Context, first int) ([]float64, error) {
	count := min(heldWeights, r.clock.Steps-first)
	if r.first != first {
		r.weights, r.times = resize(r.weights, count+1), resize(r.times, count+1)
		if err := stepper.Weights(ctx, r.clock, r.forcing, r.term, first, r.weights, r.times); err != nil {
			return nil, err
		}
		r.first = first
	}
	return r.weights[:count], nil
}

// resize returns n values of any content, in s's memory if they fit.
func resize(s []float64, n int) []float64 { return slices.Grow(s[:0], n)[:n] }
