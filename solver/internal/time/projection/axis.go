package projection

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/krylov"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

const (
	// These limit the number of basis vectors: with the lowest shift alone, and with all shifts.
	maxPlainBasis = 6 * krylov.Panel
	maxBasis      = 16 * krylov.Panel
	// firstBasis is the number of vectors that are added before the first check.
	firstBasis = 11
	// maxDefect is far above the defect that round-off causes in a valid Krylov space.
	maxDefect = 1e-10
)

// axis is the Krylov space of one direction, for the current part's factor. It projects the inverse
// for the middle shift in use, because the small eigenvalues of D itself would be lost in the
// round-off of its large ones.
type axis struct {
	*spectrum
	nodes int
	// b is the factor, scaled to length 1 and padded.
	b     []float64
	space *krylov.Space
	// The first count shifts are in use. wanted is the number of vectors that each is to add next.
	count  int
	wanted [maxShifts]int
	// modes belongs to the projected inverse, and ritz holds D's matching eigenvalues.
	modes krylov.Modes
	ritz  []float64

	// bounds limits the error that this space leaves in the modes nearest to each shift. roundOff is the error that a
	// perturbation of machine precision in the projected matrix could cause.
	bounds   [maxShifts]float64
	roundOff float64
	// These record the progress at an earlier check: the space had lastDim vectors, and its error bound was lastGap
	// digits above the goal.
	lastDim int
	lastGap float64
}

func (a *axis) prepare(ctx context.Context, p *Problem, d operator.Symmetric) (err error) {
	size := toeplitz.Size(len(d))
	a.nodes, a.b, a.space = len(d), p.Arena.Floats(size), krylov.NewSpace(size, p.Arena)
	a.spectrum, err = newSpectrum(ctx, p, d)
	return err
}

// start begins a new space with the first count shifts.
func (a *axis) start(ctx context.Context, count int) error {
	middle := a.middleOf(count)
	s, err := a.combination(ctx, middle, a.scale(middle), 0)
	if err != nil {
		return err
	}
	a.space.Start(s, a.b)
	a.space.Extend()
	a.count, a.lastDim, a.lastGap, a.wanted = count, 0, math.Inf(1), [maxShifts]int{}
	for shift := range count {
		a.wanted[shift] = min(firstBasis, 30/count)
	}
	return nil
}

// limit is the most vectors that the space may have.
func (a *axis) limit() int {
	if a.count < len(a.shifts) {
		return maxPlainBasis
	}
	return maxBasis
}

// grow adds the wanted vectors, taking the shifts in turn, and finds the modes.
func (a *axis) grow(ctx context.Context) error {
	rounds, middle := slices.Max(a.wanted[:]), a.middleOf(a.count)
	if rounds == 0 {
		return nil
	}
	for round := range rounds {
		for shift, wanted := range a.wanted {
			if round >= wanted || a.space.Dim() >= a.limit() {
				continue
			}
			if err := ctx.Err(); err != nil {
				return err
			}
			if shift == middle {
				a.space.Extend()
				continue
			}
			// This is (sI + D)⁻¹(s′I + D), for the middle shift s′. Up to a factor, it is the inverse of a
			// shift of the projected matrix, as ExtendBy needs.
			solve, err := a.combination(ctx, shift, a.shifts[middle]-a.shifts[shift], 1)
			if err != nil {
				return err
			}
			a.space.ExtendBy(solve)
		}
	}
	clear(a.wanted[:])

	var ok bool
	if a.modes, ok = a.space.Modes(); !ok {
		return ErrUnverified
	}
	a.ritz = vector.Resize(a.ritz, len(a.modes.Values))
	for i, theta := range a.modes.Values {
		a.modes.Values[i] = max(theta, a.projected(a.highest)) // Round-off can put it below.
		a.ritz[i] = max(a.scale(middle)/a.modes.Values[i]-a.shifts[middle], 0)
	}
	return nil
}

// projected is the eigenvalue of the projected inverse that goes with D's eigenvalue d.
func (a *axis) projected(d float64) float64 {
	middle := a.middleOf(a.count)
	return a.scale(middle) / (a.shifts[middle] + d)
}

// middleOf returns the index of the shift whose inverse is projected while only the first count shifts are in use.
func (a *axis) middleOf(count int) int { return min(a.middle, count-1) }

// verdict is the result of checking a space.
type verdict int

const (
	accurate verdict = iota
	growing
	stuck
)

// judge compares the bounds with the goal and the round-off with what is allowed. If more vectors may
// help, it sets how many are wanted.
func (a *axis) judge(goal, allowed float64) verdict {
	// The bound has round-off of its own, which grows with the dimension.
	dim, worst := a.space.Dim(), slices.Max(a.bounds[:a.count])
	goal = max(goal, a.roundOff*float64(dim)/4)
	switch {
	case !kernel.Finite(goal + worst), a.space.Defect() > maxDefect:
		return stuck
	case worst <= goal && a.roundOff <= allowed:
		return accurate
	case worst <= goal, dim >= a.limit(), a.space.Complete():
		return stuck
	}

	// Give up on a single shift once the bound falls too slowly to reach the goal within the limit.
	gap := math.Log10(worst / goal)
	if a.count < len(a.shifts) && (a.lastGap-gap)*float64(a.limit()-dim) < gap*float64(dim-a.lastDim) {
		return stuck
	}
	a.lastDim, a.lastGap = dim, gap
	for shift, bound := range a.bounds[:a.count] {
		if bound > goal {
			a.wanted[shift] = 2 + int(min(1.5*math.Log10(bound/goal), 10))
		}
	}
	return growing
}

// maxShifts is the most shifts that one projection uses.
const maxShifts = 5

// spectrum holds the range of one direction's eigenvalues, and (sI + D)⁻¹ for a few shifts s.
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

	// Two kinds of mode outlast N steps. Slow modes have an eigenvalue below about σ/N. Stiff modes, which
	// Crank-Nicolson does not damp, have one above about σN.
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

	// As a function of the eigenvalue d, a response is analytic for Re d > 0, and so varies slowly with log d. Below
	// σ/N, for N steps, it levels off.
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

// raiseLowest finds a lower bound on D's smallest eigenvalue, within about slack of it. The inverse B of σI + D has no
// negative entry. So for any positive vector v, B's largest eigenvalue lies between the least and the greatest ratio
// (Bv)ᵢ/vᵢ (Collatz and Wielandt).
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
			// The built-in min and max take several times as long, because they handle NaN.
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

// combination returns a·(sI + D)⁻¹ + b·I, for the shift s.
func (sp *spectrum) combination(ctx context.Context, shift int, a, b float64) (krylov.Operator, error) {
	inverse, err := sp.inverse(ctx, shift)
	return func(dst, v []float64) {
		inverse.Apply(dst, v)
		kernel.Axpby(dst, a, dst, b, v)
	}, err
}

// nearest returns the shift, among the first count, that is nearest to the eigenvalue d on a logarithmic scale.
func (sp *spectrum) nearest(d float64, count int) int {
	shift := 0
	for shift+1 < count && d*d > sp.shifts[shift]*sp.shifts[shift+1] {
		shift++
	}
	return shift
}
