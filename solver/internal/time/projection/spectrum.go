package projection

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/krylov"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// maxShifts is the most shifts that one projection uses.
const maxShifts = 5

// spectrum holds the range of one direction's eigenvalues, and the inverses of sI + D for a few shifts
// s.
type spectrum struct {
	matrix *toeplitz.Matrix
	// Every eigenvalue lies between lowest and highest, which probes covers.
	lowest, highest float64
	probes          []float64
	// shifts is ascending. shifts[middle] suits slow and stiff modes equally.
	shifts   []float64
	middle   int
	inverses [maxShifts]*toeplitz.Inverse // made on first use
}

func newSpectrum(ctx context.Context, p *Problem, d operator.Symmetric) (*spectrum, error) {
	steps := float64(p.Clock.Steps)
	sigma, _ := p.Clock.Shift()
	sp := &spectrum{matrix: toeplitz.NewMatrix(d, p.Arena), highest: max(d.Norm(), 1e-100)}

	// The modes that outlast N steps are those with d below about σ/N and, as Crank-Nicolson does not
	// damp stiff ones, those with d above about σN.
	low, high, count := 4*sigma/steps, min(sp.highest, sigma*steps/4), 1
	switch {
	case high > 1e7*low:
		count = maxShifts
	case high > 10*low:
		count = 3
	}
	sp.shifts, sp.middle = geometric(low, high, count), count/2
	if len(p.D) > 1 && !p.Split {
		sp.addStiffShifts()
	}

	// If even the slowest mode decays strongly, a bound that allowed for eigenvalues down to 0 would
	// far exceed the solution.
	if p.Clock.End*p.DecayRate > 3 {
		if err := sp.raiseLowest(ctx, len(d), sigma/steps, p.Arena); err != nil {
			return nil, err
		}
	}

	// A response is analytic for Re d > 0, and so varies slowly with log d. Below σ/N it levels off.
	from := min(max(sp.lowest, 0.05*sigma/steps), sp.highest/4)
	sp.probes = geometric(from, sp.highest, 8+int(3*math.Log(sp.highest/from)))
	sp.probes[0] = sp.lowest
	return sp, nil
}

// addStiffShifts adds shifts up to the highest eigenvalue. Without splitting, a response depends on d
// + e, where e is an eigenvalue of the other directions. So it varies near every d in the range of e.
func (sp *spectrum) addStiffShifts() {
	last := sp.shifts[len(sp.shifts)-1]
	digits := math.Log10(max(sp.highest/last, 1))
	more := min(maxShifts-len(sp.shifts), int(digits/2))
	for range more {
		last *= math.Pow(10, digits/(float64(more)+0.5))
		sp.shifts = append(sp.shifts, last)
	}
}

func geometric(from, to float64, count int) []float64 {
	values, ratio := make([]float64, count), math.Pow(to/from, 1/float64(max(count-1, 1)))
	for i := range values {
		values[i], from = from, from*ratio
	}
	return values
}

// raiseLowest finds a bound within about slack of D's smallest eigenvalue. The inverse B of σI + D has
// no negative entry, so for a positive v its largest eigenvalue lies between the extremes of (Bv)ᵢ/vᵢ
// (Collatz and Wielandt).
func (sp *spectrum) raiseLowest(ctx context.Context, n int, slack float64, arena *vector.Arena) error {
	inverse, err := sp.inverse(ctx, 0)
	if err != nil {
		return err
	}
	v, next := arena.Floats(inverse.Size()), arena.Floats(inverse.Size())
	for i := range n {
		v[i] = 1
	}
	for range 16 {
		if err := ctx.Err(); err != nil {
			return err
		}
		inverse.Apply(next, v)
		least, most := math.Inf(1), 0.0
		for i := range n {
			ratio := next[i] / v[i]
			if !(ratio > 0) { // Only round-off is left.
				return nil
			}
			// The built-in min and max take several times as long, for their care with NaN.
			if ratio < least {
				least = ratio
			}
			if ratio > most {
				most = ratio
			}
		}
		sp.lowest = max(sp.lowest, 0.999/most-sp.shifts[0])
		if 1/least-1/most < max(slack, 1e-3/most) {
			break
		}
		kernel.Axpby(v, 1/most, next, 0, next)
	}
	return nil
}

func (sp *spectrum) inverse(ctx context.Context, shift int) (inverse *toeplitz.Inverse, err error) {
	if sp.inverses[shift] == nil {
		sp.inverses[shift], err = sp.matrix.Inverse(ctx, sp.shifts[shift])
	}
	return sp.inverses[shift], err
}

// scale is the factor that gives the inverse for a shift a norm of about 1.
func (sp *spectrum) scale(shift int) float64 { return sp.shifts[shift] + sp.lowest }

// scaledInverse returns the inverse for a shift, times its scale.
func (sp *spectrum) scaledInverse(ctx context.Context, shift int) (krylov.Operator, error) {
	inverse, err := sp.inverse(ctx, shift)
	scale := sp.scale(shift)
	return func(dst, v []float64) {
		inverse.Apply(dst, v)
		kernel.Axpby(dst, scale, dst, 0, dst)
	}, err
}

// quotient returns (sI + D)⁻¹(s′I + D), for the shift s and the projected shift s′. Up to a factor,
// that is the inverse of a shift of the projected matrix, as krylov.Space.ExtendBy needs.
func (sp *spectrum) quotient(ctx context.Context, shift, projected int) (krylov.Operator, error) {
	inverse, err := sp.inverse(ctx, shift)
	difference := sp.shifts[projected] - sp.shifts[shift]
	return func(dst, v []float64) {
		inverse.Apply(dst, v)
		kernel.Axpby(dst, difference, dst, 1, v)
	}, err
}

// nearest returns the one of the first count shifts that is nearest to d in ratio.
func (sp *spectrum) nearest(d float64, count int) int {
	shift := 0
	for shift+1 < count && d*d > sp.shifts[shift]*sp.shifts[shift+1] {
		shift++
	}
	return shift
}
