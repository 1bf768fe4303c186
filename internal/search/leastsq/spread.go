package leastsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// flat is the singular value of the Jacobian, with columns of unit length, below
// which a direction counts as having no effect. The slopes are good to about a tenth of it.
const flat = 2e-5

// Spread says how well the data determine the best point.
type Spread struct {
	// HalfWidths are those of the 95% intervals. One is NaN on a bound, for an
	// undetermined axis, and if no residual is left over to tell the noise.
	HalfWidths   []float64
	Undetermined []bool
	// Correlations is NaN for an axis that is on a bound or undetermined.
	Correlations [][]float64
}

// Spread linearises the model at the best point: the covariance is s²(JᵀJ)⁻¹, with
// s² = |r|²/(m − rank J). Axes on a bound count as known. It has only NaN unless
// the search has converged.
func (s *Search) Spread(axes int) Spread {
	unknown := func() []float64 { return slices.Repeat([]float64{math.NaN()}, axes) }
	spread := Spread{HalfWidths: unknown(), Undetermined: make([]bool, axes)}
	for range axes {
		spread.Correlations = append(spread.Correlations, unknown())
	}
	if s.status != Converged {
		return spread
	}
	free := s.freeAxes(spread.Undetermined)
	inverse, rank, _ := s.invert(free)
	for a, i := range free {
		if !spread.Undetermined[i] {
			spread.HalfWidths[i] = s.halfWidth(i, inverse[a][a], rank)
		}
	}
	for a, i := range free {
		for b, j := range free {
			if !spread.Undetermined[i] && !spread.Undetermined[j] {
				spread.Correlations[i][j] = inverse[a][b] / math.Sqrt(inverse[a][a]*inverse[b][b])
			}
		}
	}
	return spread
}

// Shifts says how far the best point would move along each axis, were the given change
// added to its residuals. It is 0 for an axis on a bound, and unless the search has converged.
func (s *Search) Shifts(change []float64) []float64 {
	shifts := make([]float64, len(s.best.X))
	if s.status != Converged {
		return shifts
	}
	free := s.freeAxes(make([]bool, len(shifts)))
	inverse, _, _ := s.invert(free)
	for b, j := range free {
		along := floats.Dot(s.slopes[j], change) / floats.Norm(s.slopes[j], 2)
		for a, i := range free {
			shifts[i] -= inverse[a][b] * along / floats.Norm(s.slopes[i], 2)
		}
	}
	return shifts
}

// halfWidth is given the axis's diagonal entry in the result of invert.
func (s *Search) halfWidth(axis int, variance float64, rank int) float64 {
	left := float64(len(s.best.Residuals) - rank)
	if left <= 0 {
		return math.NaN()
	}
	student := distuv.StudentsT{Sigma: 1, Nu: left}.Quantile(0.975)
	return student * s.best.norm * math.Sqrt(variance/left) / floats.Norm(s.slopes[axis], 2)
}

// freeAxes returns the axes that have an effect and that no bound holds. It marks
// those without effect, those that others can make up for, and those whose interval
// would cover both bounds if no axis were held.
func (s *Search) freeAxes(undetermined []bool) (free []int) {
	var acting []int
	for j, column := range s.slopes {
		if undetermined[j] = floats.Norm(column, 2) <= noEffect*s.scale; !undetermined[j] {
			acting = append(acting, j)
		}
	}
	inside := func(j int) bool { return s.best.X[j] > 0 && s.best.X[j] < 1 }
	inverse, rank, tied := s.invert(acting)
	for a, j := range acting {
		undetermined[j] = s.halfWidth(j, inverse[a][a], rank) > max(s.best.X[j], 1-s.best.X[j])
	}
	// Bounds that hold every axis of a flat direction leave it no room.
	if slices.ContainsFunc(tied, inside) {
		for _, j := range tied {
			undetermined[j] = true
		}
	}
	return slices.DeleteFunc(acting, func(j int) bool { return !inside(j) && !undetermined[j] })
}

// invert returns the pseudo-inverse and the rank of JᵀJ, for the given columns at
// unit length, and those of the axes that take part in a flat direction.
func (s *Search) invert(axes []int) (inverse [][]float64, rank int, tied []int) {
	n := len(axes)
	if n == 0 {
		return nil, 0, nil
	}
	gram := mat.NewSymDense(n, nil)
	for a, i := range axes {
		inverse = append(inverse, make([]float64, n))
		for b, j := range axes[:a+1] {
			gram.SetSym(a, b, floats.Dot(s.slopes[i], s.slopes[j])/floats.Norm(s.slopes[i], 2)/floats.Norm(s.slopes[j], 2))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(gram, true) {
		return inverse, 0, axes
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	flatShare := make([]float64, n)
	for k, value := range eigen.Values(nil) {
		v, isFlat := mat.Col(nil, k, &vectors), value < flat*flat
		for a := range v {
			if isFlat {
				flatShare[a] += v[a] * v[a]
			} else {
				floats.AddScaled(inverse[a], v[a]/value, v)
			}
		}
		if !isFlat {
			rank++
		}
	}
	for a, j := range axes {
		if flatShare[a] > 1e-4 {
			tied = append(tied, j)
		}
	}
	return inverse, rank, tied
}
