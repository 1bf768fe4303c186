package leastsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A singular value of the Jacobian below singularTolerance counts as zero, when the columns are scaled to unit
// length. The finite differences are accurate to about a tenth of this.
const singularTolerance = 2e-5

// Undetermined axes whose correlation is above valleyCorrelation lie along one valley.
const valleyCorrelation = 0.999

// Spread says how well the data determine the best point.
type Spread struct {
	// HalfWidths has the half-width of each axis's 95% confidence interval. It is NaN if the axis is on a bound or
	// undetermined, or if no degree of freedom is left to estimate the noise.
	HalfWidths   []float64
	Undetermined []bool
	// Correlations is NaN for an axis that is on a bound or undetermined.
	Correlations [][]float64
}

// Spread linearises the model at the best point: the covariance is s²(JᵀJ)⁻¹, with s² = |r|²/(m − rank J). Axes on
// a bound are treated as fixed. All numbers in the result are NaN unless the search has converged.
func (s *Search) Spread(axes int) Spread {
	unknown := func() []float64 { return slices.Repeat([]float64{math.NaN()}, axes) }
	spread := Spread{HalfWidths: unknown(), Undetermined: make([]bool, axes)}
	for range axes {
		spread.Correlations = append(spread.Correlations, unknown())
	}
	if !s.status.IsMinimum() {
		return spread
	}
	free := s.freeAxes(spread.Undetermined)
	inverse, rank, _ := s.invertGram(free)
	for a, i := range free {
		if spread.Undetermined[i] {
			continue
		}
		spread.HalfWidths[i] = s.halfWidth(i, inverse[a][a], rank)
		for b, j := range free {
			if !spread.Undetermined[j] {
				spread.Correlations[i][j] = inverse[a][b] / math.Sqrt(inverse[a][a]*inverse[b][b])
			}
		}
	}
	return spread
}

// Shifts estimates how far the minimum would move along each axis if change were added to the residuals. The shift
// is 0 for an axis on a bound, and for every axis if the search has not converged.
func (s *Search) Shifts(change []float64) []float64 {
	shifts := make([]float64, len(s.best.X))
	if !s.status.IsMinimum() {
		return shifts
	}
	free := s.freeAxes(make([]bool, len(shifts)))
	inverse, _, _ := s.invertGram(free)
	for b, j := range free {
		along := floats.Dot(s.slopes[j], change) / floats.Norm(s.slopes[j], 2)
		for a, i := range free {
			shifts[i] -= inverse[a][b] * along / floats.Norm(s.slopes[i], 2)
		}
	}
	return shifts
}

// halfWidth returns the half-width of an axis's 95% interval. variance is its diagonal entry from invertGram.
func (s *Search) halfWidth(axis int, variance float64, rank int) float64 {
	left := float64(len(s.best.Residuals) - rank)
	if left <= 0 {
		return math.NaN()
	}
	student := distuv.StudentsT{Sigma: 1, Nu: left}.Quantile(0.975)
	return student * s.best.norm * math.Sqrt(variance/left) / floats.Norm(s.slopes[axis], 2)
}

// freeAxes returns the axes that affect the model and are not fixed at a bound. It marks an axis as undetermined
// if it has no effect, is collinear with others, or has an interval that covers both bounds.
func (s *Search) freeAxes(undetermined []bool) (free []int) {
	effective := s.effectiveAxes()
	for j := range undetermined {
		undetermined[j] = !slices.Contains(effective, j)
	}
	inside := func(j int) bool { return s.best.X[j] > 0 && s.best.X[j] < 1 }
	inverse, rank, collinear := s.invertGram(effective)
	for a, j := range effective {
		undetermined[j] = s.halfWidth(j, inverse[a][a], rank) > max(s.best.X[j], 1-s.best.X[j])
	}
	// An axis that shares a valley with such an axis is no better known, even if its own bounds are a little wider.
	coversBounds := slices.Clone(undetermined)
	for a, j := range effective {
		for b, k := range effective {
			correlation := inverse[a][b] / math.Sqrt(inverse[a][a]*inverse[b][b])
			if coversBounds[k] && math.Abs(correlation) > valleyCorrelation && s.halfWidth(j, inverse[a][a], rank) > 0.25 {
				undetermined[j] = true
			}
		}
	}
	// Collinear axes are still determined if all of them are on bounds, because then they cannot trade off.
	if slices.ContainsFunc(collinear, inside) {
		for _, j := range collinear {
			undetermined[j] = true
		}
	}
	return slices.DeleteFunc(effective, func(j int) bool { return !inside(j) && !undetermined[j] })
}

// effectiveAxes returns the axes that affect the model.
func (s *Search) effectiveAxes() (axes []int) {
	for j, column := range s.slopes {
		if floats.Norm(column, 2) > noEffect*s.scale {
			axes = append(axes, j)
		}
	}
	return axes
}

// gram returns JᵀJ, where J has the columns of the given axes, scaled to unit length. There must be an axis.
func (s *Search) gram(axes []int) *mat.SymDense {
	gram := mat.NewSymDense(len(axes), nil)
	for a, i := range axes {
		for b, j := range axes[:a+1] {
			gram.SetSym(a, b, floats.Dot(s.slopes[i], s.slopes[j])/floats.Norm(s.slopes[i], 2)/floats.Norm(s.slopes[j], 2))
		}
	}
	return gram
}

// invertGram returns the pseudo-inverse and the rank of the axes' Gram matrix.
// collinear lists the axes that have a component in the null space of J.
func (s *Search) invertGram(axes []int) (inverse [][]float64, rank int, collinear []int) {
	n := len(axes)
	if n == 0 {
		return nil, 0, nil
	}
	for range axes {
		inverse = append(inverse, make([]float64, n))
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(s.gram(axes), true) {
		return inverse, 0, axes
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	nullShare := make([]float64, n)
	for k, value := range eigen.Values(nil) {
		v, isNull := mat.Col(nil, k, &vectors), value < singularTolerance*singularTolerance
		for a := range v {
			if isNull {
				nullShare[a] += v[a] * v[a]
			} else {
				floats.AddScaled(inverse[a], v[a]/value, v)
			}
		}
		if !isNull {
			rank++
		}
	}
	for a, j := range axes {
		if nullShare[a] > 1e-4 {
			collinear = append(collinear, j)
		}
	}
	return inverse, rank, collinear
}
