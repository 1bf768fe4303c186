package leastsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Rival is a point away from the best one, at which a descent ended or was dropped.
type Rival struct {
	X []float64
	// Norm is the 2-norm of the residuals at X.
	Norm float64
	// Ended is false if the descent was dropped on its way. A minimum then lies further downhill.
	Ended bool
}

// mirrors reports whether d has nearly the residuals of a better descent, but at a point where that
// descent's linear model predicts very different ones. It is then heading for another minimum.
func (d *descent) mirrors(better *descent) bool {
	if better.model == nil || !d.hasResidualsOf(better) {
		return false
	}
	return better.model.squaredChange(floats.SubTo(make([]float64, len(d.at.X)), d.at.X, better.at.X)) > 0.25
}

// Rivals returns the points that may be, or lead to, other minima. Call it once the search has converged.
func (s *Search) Rivals() []Rival {
	rivals := slices.Clone(s.dropped)
	for _, d := range s.descents[1:] {
		rivals = append(rivals, Rival{d.at.X, d.at.norm, true})
	}
	return rivals
}

// NoiseMargin is how far the norm of the residuals may rise, in quadrature, within the joint 95% confidence
// region of all axes. A point within that margin fits as well as the best one, as far as the data can tell.
func (s *Search) NoiseMargin() float64 {
	margin, rank := 1000*exactFit*s.scale, float64(s.rank())
	if left := float64(len(s.best.Residuals)) - rank; left > 0 && rank > 0 {
		margin += s.best.norm * math.Sqrt(rank/left*distuv.F{D1: rank, D2: left}.Quantile(0.95))
	}
	return margin
}

// LinearChange is the norm of the change in the residuals between two points, as the Jacobian at the best point predicts it.
func (s *Search) LinearChange(from, to []float64) float64 {
	change := make([]float64, len(s.best.Residuals))
	for j, column := range s.slopes {
		floats.AddScaled(change, to[j]-from[j], column)
	}
	return floats.Norm(change, 2)
}

// rank counts the independent ways in which the axes change the model at the best point.
func (s *Search) rank() int {
	_, rank, _ := s.invertGram(s.effectiveAxes())
	return rank
}

// Parameters counts the independent parameters of the fit. That is the Jacobian's rank, minus the number of valleys
// (directions in which undetermined axes compensate for each other). They are subtracted because the error of a mesh
// tilts a valley a little, and so raises the rank. An axis that is merely too weak to be determined still counts.
func (s *Search) Parameters(spread Spread) int {
	count := s.rank()
	axes := slices.DeleteFunc(s.effectiveAxes(), func(j int) bool { return !spread.Undetermined[j] })
	var eigen mat.EigenSym
	if len(axes) < 2 || !eigen.Factorize(s.gram(axes), false) {
		return count
	}
	for _, value := range eigen.Values(nil) {
		if value >= singularTolerance*singularTolerance && value < 1-valleyCorrelation {
			count--
		}
	}
	return count
}

// endsInValley reports whether a descent that did not converge is only creeping along a valley whose floor is
// level within the noise. Such a valley arises where the data leave some axes undetermined, and it is rarely
// quite level, because the model has errors of its own. If so, the search takes the descent's Jacobian as final.
func (s *Search) endsInValley(d *descent) bool {
	left := float64(len(d.at.Residuals) - len(d.at.X))
	// Moving by one standard error changes the sum of squares by the fraction 1/left.
	if d.lacksSlope || left <= 0 || d.model.bestGain()*left > 1 {
		return false
	}
	s.slopes = d.slopes
	undetermined := make([]bool, len(d.at.X))
	s.freeAxes(undetermined)
	// An axis without any effect makes no valley, since the descent leaves it out.
	return slices.ContainsFunc(s.effectiveAxes(), func(j int) bool { return undetermined[j] })
}
