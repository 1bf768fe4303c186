// Package leastsq minimises a sum of squared residuals over the unit cube. It has an ask-and-tell interface, so
// that the caller can compute each batch of points in parallel: call New, then Ask and Tell in turn until Ask
// returns no points, and read the result from Best and Spread.
//
// A search evaluates the starting points, runs Levenberg-Marquardt descents from the best few, and finally
// computes an accurate Jacobian at the best minimum. In this package, "slopes" are the Jacobian's columns.
//
// The points asked for depend only on the residuals passed to Tell. Stored fits are replayed from their rows, so a
// change to the arithmetic here makes finished fits look unfinished.
package leastsq

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// maxDescents is the number of starting points from which a descent is run.
const maxDescents = 4

// Status says whether a search is still running, or why it ended.
type Status int

const (
	Running Status = iota
	Converged
	// Valley means that the search has converged as far as the data allow: it could go on only along a valley in which
	// some axes are undetermined.
	Valley
	// Stalled means that no step lowers the sum although the Jacobian predicts one, or that a derivative could not
	// be computed.
	Stalled
	OutOfSteps
	// NoResiduals means that the model failed at every starting point.
	NoResiduals
)

// IsMinimum reports whether a search with this status has found a minimum, and the Jacobian there.
func (s Status) IsMinimum() bool { return s == Converged || s == Valley }

// Point is a point of the cube and the residuals there. Residuals is nil if the model failed.
type Point struct {
	X, Residuals []float64
	// norm is the 2-norm of Residuals, or +Inf if the model failed.
	norm float64
}

// Search is one minimisation.
type Search struct {
	// scale is the norm of the data. Tolerances on residuals are relative to it.
	scale float64
	asked [][]float64
	// tell handles the results for the points in asked. Each phase of the search sets its own.
	tell     func([]Point)
	descents []*descent
	// dropped holds the last points of the dropped descents that were heading for other minima.
	dropped []Rival
	best    Point
	status  Status
	// slopes holds the Jacobian's columns at best, once the search has converged.
	slopes [][]float64
}

// New starts a search from the points in first. With keepFirst, a descent starts from first[0] however poorly it
// fits. dataNorm is the norm that the residuals would have if the model were zero.
func New(first [][]float64, keepFirst bool, dataNorm float64) *Search {
	s := &Search{scale: dataNorm, asked: first, best: Point{norm: math.Inf(1)}}
	s.tell = func(points []Point) { s.startDescents(points, keepFirst) }
	return s
}

// Ask returns the points to evaluate next. It returns none once the search has ended.
func (s *Search) Ask() [][]float64 { return s.asked }

// Tell takes the residuals at each point that Ask returned, in order. Pass nil where the model failed.
func (s *Search) Tell(residuals [][]float64) {
	points := make([]Point, len(s.asked))
	for i, x := range s.asked {
		points[i] = Point{X: x, norm: math.Inf(1)}
		if norm := floats.Norm(residuals[i], 2); residuals[i] != nil && norm < 1e150 {
			points[i].Residuals, points[i].norm = residuals[i], norm
		}
	}
	s.asked = nil
	s.tell(points)
}

// Best returns the best point accepted so far. Points evaluated only for derivatives do not count. Tell either leaves
// it alone, or moves it to one of the points passed to Tell.
func (s *Search) Best() Point { return s.best }

// Status is Running until Ask returns no points.
func (s *Search) Status() Status { return s.status }

func byNorm(a, b Point) int { return cmp.Compare(a.norm, b.norm) }

func (s *Search) startDescents(points []Point, keepFirst bool) {
	if keepFirst {
		slices.SortStableFunc(points[1:], byNorm)
	} else {
		slices.SortStableFunc(points, byNorm)
	}
	for _, p := range points {
		if p.Residuals == nil || len(s.descents) == maxDescents {
			continue
		}
		s.scale = cmp.Or(s.scale, p.norm, 1)
		s.descents = append(s.descents, newDescent(p, s.scale))
	}
	if len(s.descents) == 0 {
		s.status = NoResiduals
		return
	}
	s.tell = s.tellDescents
	s.askDescents()
}

// tellDescents gives each descent the results for the points that it asked for.
func (s *Search) tellDescents(points []Point) {
	for _, d := range s.descents {
		if n := len(d.asked); n > 0 {
			d.tell(points[:n])
			points = points[n:]
		}
	}
	s.askDescents()
}

// askDescents drops redundant descents and collects the points that the remaining descents need. Once all have ended,
// it starts the final phase from the best one.
func (s *Search) askDescents() {
	slices.SortStableFunc(s.descents, func(a, b *descent) int { return byNorm(a.at, b.at) })
	var kept []*descent
	for _, d := range s.descents {
		if i := slices.IndexFunc(kept, d.isRedundantBeside); i < 0 {
			kept = append(kept, d)
			s.asked = append(s.asked, d.asked...)
		} else if d.mirrors(kept[i]) {
			s.dropped = append(s.dropped, Rival{d.at.X, d.at.norm, d.status != Running})
		}
	}
	s.descents, s.best = kept, kept[0].at
	for _, d := range kept[1:] {
		d.forgetSlopes()
	}
	if len(s.asked) > 0 {
		return
	}
	switch leader := kept[0]; {
	case leader.status == Converged:
		s.snapToBounds(leader)
	case s.endsInValley(leader):
		s.status = Valley
	default:
		s.status = leader.status
	}
}

// snapToBounds tries moving each coordinate that is negligibly close to a bound onto that bound. A descent may
// approach a minimum on the boundary without ever reaching it.
func (s *Search) snapToBounds(d *descent) {
	negligible := 1e-7*s.scale + 1e-4*s.best.norm
	x := slices.Clone(s.best.X)
	for j, v := range x {
		if gap := math.Abs(math.Round(v) - v); gap < 1e-3 && gap*d.slopeNorms[j] <= negligible {
			x[j] = math.Round(v)
		}
	}
	if slices.Equal(x, s.best.X) {
		s.takeSlopes(d)
		return
	}
	s.asked = [][]float64{x}
	s.tell = func(points []Point) {
		if points[0].norm <= math.Hypot(s.best.norm, 3*negligible) {
			s.best = points[0]
		}
		s.takeSlopes(d)
	}
}

// takeSlopes computes the final Jacobian by second-order differences. Spread needs that accuracy to tell collinear
// parameters from strongly correlated ones. If the model fails at a point, that column keeps the descent's
// first-order value.
func (s *Search) takeSlopes(d *descent) {
	at := s.best
	for j, v := range at.X {
		step := d.differenceStep(j, 1e-4, 0x1p-8)
		near, far := v+step, v-step
		if near > 1 {
			near, far = v-step, v-2*step
		} else if far < 0 {
			far = v + 2*step
		}
		s.asked = append(s.asked, withCoordinate(at.X, j, near), withCoordinate(at.X, j, far))
	}
	s.tell = func(points []Point) {
		s.status, s.slopes = Converged, d.slopes
		for j := range at.X {
			near, far := points[2*j], points[2*j+1]
			if near.Residuals == nil || far.Residuals == nil {
				continue
			}
			a, b := near.X[j]-at.X[j], far.X[j]-at.X[j]
			s.slopes[j] = slope(at, near, j)
			floats.Scale(b/(b-a), s.slopes[j])
			floats.AddScaled(s.slopes[j], a/(a-b), slope(at, far, j))
		}
	}
}

func withCoordinate(x []float64, j int, to float64) []float64 {
	x = slices.Clone(x)
	x[j] = to
	return x
}

// slope is the difference quotient of the residuals between two points along axis j.
func slope(from, to Point, j int) []float64 {
	column := floats.SubTo(make([]float64, len(from.Residuals)), to.Residuals, from.Residuals)
	floats.Scale(1/(to.X[j]-from.X[j]), column)
	return column
}
