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
	// The most basis vectors with the lowest shift alone, and with all shifts.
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

	// bounds limits the error that this space leaves in the modes nearest to each shift. roundOff is
	// the error that a perturbation of ε in the projected matrix could cause.
	bounds   [maxShifts]float64
	roundOff float64
	// At the dimension lastDim the bound was lastGap digits above its goal.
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
	s, err := a.scaledInverse(ctx, a.middleOf(count))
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
			solve, err := a.quotient(ctx, shift, middle)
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

// middleOf is the shift whose inverse is projected while the first count are in use.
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
