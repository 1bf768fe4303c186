package linewise

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/gmres"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/diagonal"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// restart is the most vectors that GMRES keeps.
const restart = 24

// unsplit solves for all directions at once, by GMRES. The preconditioner scales each node for its
// local coefficients, and then approximately inverts the operator with the mean coefficients, by
// solveSymmetric or solveShifted.
type unsplit struct {
	*sum
	solver gmres.Solver
	// symmetric, unless nil, is the symmetric part of the mean, diagonalised.
	symmetric    operator.Operator
	useSymmetric bool
	// periodic, unless nil, takes the place of both solves.
	periodic *periodic
	// scales holds each node's factor at the time scaledAt, or nil if the coefficients are uniform.
	scales   []float64
	scaledAt float64
	// sigma is the shift of the current solve. base is the smallest shift of solveShifted.
	sigma, base float64
	// unknown and residual are scratch.
	unknown, residual []float64
}

func (s *unsplit) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, t float64) error {
	s.unknown = vector.Resize(s.unknown, len(u))
	clear(s.unknown)
	err := s.Improve(ctx, s.unknown, v, sigma, t, 0)
	axpby(s.threads, u, keep, u, 1, s.unknown)
	return err
}

func (s *unsplit) Improve(ctx context.Context, x, v []float64, sigma, t, scale float64) error {
	precondition, err := s.preconditioner(ctx, sigma, t)
	if err != nil {
		return err
	}
	system := func(dst, x []float64, sign, keep float64) error {
		axpby(s.threads, s.residual, sign*sigma, x, keep, v)
		if err := s.addProducts(ctx, s.residual, sign, x); err != nil {
			return err
		}
		for i, factor := range s.scales {
			s.residual[i] *= factor
		}
		return precondition(ctx, dst, s.residual)
	}
	return s.solver.Solve(ctx, x, system, gmres.Tolerance, scale)
}

// preconditioner updates the scales for σ and t, and returns the solve that follows the scaling.
func (s *unsplit) preconditioner(ctx context.Context, sigma, t float64) (_ lineMap, err error) {
	if err := s.moveTo(t); err != nil {
		return nil, err
	}
	if s.scaledAt != s.time || s.sigma != sigma {
		// Without a shift, the smallest eigenvalue of D sets the scale. It is at least about ‖D‖/n².
		s.sigma, s.base, s.scaledAt = sigma, sigma, math.NaN()
		for i := 0; sigma == 0 && i < len(s.directions); i++ {
			s.base += s.directions[i].norm / math.Pow(float64(s.directions[i].length), 2)
		}
		s.rescale()
		if s.periodic != nil {
			s.periodic.update(sigma)
		} else if s.useSymmetric = !s.traits.Unsteady && s.nearlySymmetric(); s.useSymmetric && s.symmetric == nil {
			if s.symmetric, err = s.diagonalise(ctx); err != nil {
				return nil, err
			}
		}
		s.scaledAt = s.time
	}
	if s.periodic != nil {
		return s.periodic.solve, nil
	}
	if s.useSymmetric {
		return s.solveSymmetric, nil
	}
	return s.solveShifted, nil
}

// rescale computes the factor by which the preconditioner scales each node. It estimates how strongly σI + D amplifies
// a wave that is a few cells long, once for the mean coefficients and once for the node's own. The node's scale is the
// first estimate divided by the second.
func (s *unsplit) rescale() {
	const shareOfDiagonal = 0.25
	if s.scales == nil && !slices.ContainsFunc(s.directions, func(d *axisOperator) bool { return !d.uniform }) {
		return
	}
	s.scales = vector.Resize(s.scales, s.traits.Size)
	clear(s.scales)
	mean := s.base
	for _, d := range s.directions {
		mean += shareOfDiagonal * d.mean.At(0, 0)
		for _, t := range d.terms {
			for i, c := range t.coefficients {
				s.scales[i] += shareOfDiagonal * t.diagonal * (c - d.means[t.index])
			}
		}
	}
	for i, excess := range s.scales {
		s.scales[i] = mean / max(mean+excess, s.base)
	}
}

// shiftRatio is the ratio between the shifts of solveShifted.
const shiftRatio = 8

func shift(j int) float64 { return math.Pow(shiftRatio, float64(j)) }

// coupling is the second largest of the norms of the directions' matrices, divided by the shift. If it is small, an ADI
// solve is almost exact.
func (s *unsplit) coupling() float64 {
	var first, second float64
	for _, d := range s.directions {
		first, second = max(first, d.norm), max(second, min(first, d.norm))
	}
	return second / s.base
}

// solveShifted approximates (σI + D)⁻¹v by a sum of ADI solves, one for each shift s = base·shift(j). It sets dst to Σ
// s^(dimensions − 1) Π(sI + D_d)⁻¹v, where D_d is the matrix of direction d and the product runs over the directions.
//
// The first term is the ADI solve, which is far too small for a mode that is stiff along two
// directions. Each further term corrects that for one range of stiffness. However stiff D is, the sum
// differs from (σI + D)⁻¹ by a factor of about the number of shifts.
func (s *unsplit) solveShifted(ctx context.Context, dst, v []float64) error {
	clear(dst)
	for j := range 1 + int(math.Log(max(s.coupling()/2, 1))/math.Log(shiftRatio)) {
		from, to, spare := v, s.product, s.spare
		for _, d := range s.directions {
			d.setShift(s.base)
			if err := d.solveMean(ctx, j, to, from); err != nil {
				return err
			}
			from, to, spare = to, spare, to
		}
		axpby(s.threads, dst, 1, dst, math.Pow(s.base*shift(j), float64(len(s.directions)-1)), from)
	}
	return nil
}

// diagonalises reports whether a mesh with these lengths may be preconditioned in an eigenbasis. The
// eigenvectors must be few, or take no more memory than a few vectors of the mesh.
func diagonalises(lengths ...int) bool {
	nodes, longest := 1, slices.Max(lengths)
	for _, n := range lengths {
		nodes *= n
	}
	return longest <= denseUpTo || (longest <= 2048 && longest*longest <= 4*nodes)
}

// nearlySymmetric reports whether solveSymmetric is the better preconditioner.
func (s *unsplit) nearlySymmetric() bool {
	var lengths []int
	for _, d := range s.directions {
		if lengths = append(lengths, d.length); d.given.KeepTails || skewness(d.mean, s.base) > 1.5 {
			return false
		}
	}
	return s.coupling() > 1 && diagonalises(lengths...)
}

// skewness is about the largest ratio of the imaginary to the real part in the symbol of σI + d.
func skewness(d toeplitz.Tails, sigma float64) (largest float64) {
	for waves := 1; waves <= len(d.Lower); waves *= 2 {
		root := cmplx.Rect(1, math.Pi*float64(waves)/float64(len(d.Lower)+1))
		var lower, upper complex128
		for k := len(d.Lower) - 1; k >= 0; k-- {
			lower, upper = lower*root+complex(d.Lower[k], 0), upper*root+complex(d.Upper[k], 0)
		}
		symbol := complex(sigma, 0) + (1-root)*lower + cmplx.Conj((1-root)*upper)
		largest = max(largest, math.Abs(imag(symbol)/real(symbol)))
	}
	return largest
}

func (s *unsplit) diagonalise(ctx context.Context) (operator.Operator, error) {
	var parts []operator.Symmetric
	for _, d := range s.directions {
		part := make(operator.Symmetric, d.length)
		kernel.Axpby(part, 0.5, d.mean.Lower, 0.5, d.mean.Upper)
		parts = append(parts, part)
	}
	return diagonal.New(ctx, parts, false, s.threads)
}

// solveSymmetric sets dst to the inverse of the symmetric part of σI + D, times v.
func (s *unsplit) solveSymmetric(ctx context.Context, dst, v []float64) error {
	given, solved := s.product, s.spare
	s.symmetric.Load(given, v)
	err := s.symmetric.Solve(ctx, solved, 0, given, s.sigma, s.time)
	s.symmetric.Store(dst, solved)
	return err
}
