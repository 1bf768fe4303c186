package projection

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// GeneralShifts is the most shifts in one basis of SolveGeneral.
const GeneralShifts = 3

// shiftSet chooses the shift of each solve of SolveGeneral. The lowest suits the modes that decay
// slowly, and is enough for most data. The highest suits the stiff modes that Crank-Nicolson does not
// damp, and the middle one a source that changes within a few steps. Each costs a factorisation, so the
// upper two are brought into use (opened) only once the basis converges slowly.
type shiftSet struct {
	values [GeneralShifts]float64
	// operators has an Operator for each shift that was ever opened, which keeps its factorisation.
	operators [GeneralShifts]operator.Operator
	open      [GeneralShifts]bool
	// wanted lists the shifts that the next solves take in turn.
	wanted []int
	// These record the progress at an earlier check: the basis had lastDim vectors, and its error bound was lastBound.
	lastDim   int
	lastBound float64
	load      []float64
}

// reset starts a window with the given lowest shift, for a matrix with that norm.
func (s *shiftSet) reset(lowest, sigma, norm float64) {
	// A step multiplies the modes with the eigenvalues d and σ²/d by factors of equal size and opposite sign.
	highest := max(min(sigma*sigma/lowest, norm/2), lowest)
	s.values, s.open = [...]float64{lowest, math.Sqrt(lowest * highest), highest}, [GeneralShifts]bool{0: true}
}

// start begins a basis.
func (s *shiftSet) start() {
	s.wanted, s.lastDim, s.lastBound = append(s.wanted[:0], 0), 0, math.Inf(1)
}

// nearest returns the shift that is nearest to an eigenvalue on a logarithmic scale. A shift close to the lowest does
// not count.
func (s *shiftSet) nearest(d complex128) (shift int) {
	size := cmplx.Abs(d)
	for k, value := range s.values {
		if value > 8*s.values[0] && size*size > s.values[shift]*value {
			shift = k
		}
	}
	return shift
}

// choose sets the wanted shifts, given the bounds at the probes nearest to each. It reports whether it
// opened one.
func (s *shiftSet) choose(dim int, bounds [GeneralShifts]float64) (opened bool) {
	const span = 6 // vectors, in which a basis that converges well gains more than a digit
	worst := slices.Max(bounds[:])
	if dim >= s.lastDim+span {
		slow := dim >= 2*span && math.Log10(s.lastBound/worst) < float64(dim-s.lastDim)/span
		if k := slices.Index(bounds[:], worst); slow && k >= 0 && !s.open[k] {
			s.open[k], opened = true, true
		}
		s.lastDim, s.lastBound = dim, worst
	}
	for k := 1; k < GeneralShifts; k++ { // The lowest shift stands in for those that are not open.
		if !s.open[k] {
			bounds[0] = max(bounds[0], bounds[k])
		}
	}
	s.wanted = s.wanted[:0]
	for k, bound := range bounds {
		if s.open[k] && !(bound < worst/10) {
			s.wanted = append(s.wanted, k)
		}
	}
	return opened
}

// solve sets dst to s(sI − L)⁻¹v, for shift k. A new basis vector enters the solution with a weight of
// about the present bound, so an iterative solve needs less accuracy as that bound falls.
func (s *shiftSet) solve(ctx context.Context, k int, dst, v []float64, bound float64) error {
	clear(dst)
	kernel.Axpby(s.load, s.values[k], v, 0, v)
	iterative, ok := s.operators[k].(operator.Iterative)
	if !ok {
		return s.operators[k].Solve(ctx, dst, 0, s.load, s.values[k], 0)
	}
	return iterative.Improve(ctx, dst, s.load, s.values[k], 0, min(0.01/bound, 1e7))
}
