// Package leastsq minimises a sum of squares over the unit cube. It never calls
// the function: it asks for the residuals at a batch of points, and is told them.
// What it asks depends on nothing but what it was told.
//
// It tries a set of points, descends from the best few side by side by the method
// of Levenberg and Marquardt, and then takes accurate slopes at the best end.
package leastsq

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// starts is how many of the first points begin a descent.
const starts = 4

// Status says how a search stands.
type Status int

// The statuses. All but Running are ends.
const (
	Running Status = iota
	Converged
	// Stalled says that no step lowers the sum, though the slopes say that one should.
	Stalled
	OutOfSteps
	// NoResiduals says that none of the first points has residuals.
	NoResiduals
)

// Point is a place in the cube with its residuals, which are nil if it has none.
type Point struct {
	X, Residuals []float64
	// norm is that of the residuals, or infinite.
	norm float64
}

// Search is one minimisation.
type Search struct {
	// scale is the size of the data, beside which residuals are small or large.
	scale    float64
	asked    [][]float64
	tell     func([]Point)
	descents []*descent
	best     Point
	status   Status
	// slopes holds the Jacobian's columns at best, once the search has converged.
	slopes [][]float64
}

// New begins a search at the given points. With keepFirst, the first one begins a
// descent however poor it is. dataNorm is the norm of the residuals of a zero model.
func New(first [][]float64, keepFirst bool, dataNorm float64) *Search {
	s := &Search{scale: dataNorm, asked: first, best: Point{norm: math.Inf(1)}}
	s.tell = func(points []Point) { s.begin(points, keepFirst) }
	return s
}

// Ask returns the points whose residuals are wanted next, or none at the end.
func (s *Search) Ask() [][]float64 { return s.asked }

// Tell takes the residuals at each point of Ask, or nil where there are none.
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

// Best returns the best point that the search has stood on.
func (s *Search) Best() Point { return s.best }

// Status is Running until Ask returns no points.
func (s *Search) Status() Status { return s.status }

// Held lists the points that Best may still come to return, but for those not yet told.
func (s *Search) Held() [][]float64 {
	held := [][]float64{s.best.X}
	for _, d := range s.descents {
		held = append(held, d.at.X)
	}
	return held
}

func byNorm(a, b Point) int { return cmp.Compare(a.norm, b.norm) }

func (s *Search) begin(points []Point, keepFirst bool) {
	if keepFirst {
		slices.SortStableFunc(points[1:], byNorm)
	} else {
		slices.SortStableFunc(points, byNorm)
	}
	for _, p := range points {
		if p.Residuals == nil || len(s.descents) == starts {
			continue
		}
		s.scale = cmp.Or(s.scale, p.norm, 1)
		s.descents = append(s.descents, newDescent(p, s.scale))
	}
	if len(s.descents) == 0 {
		s.status = NoResiduals
		return
	}
	s.tell = s.descend
	s.gather()
}

// descend hands each descent its part of the points.
func (s *Search) descend(points []Point) {
	for _, d := range s.descents {
		if n := len(d.asked); n > 0 {
			d.tell(points[:n])
			points = points[n:]
		}
	}
	s.gather()
}

// gather asks for what the descents want, or moves on if they have all ended.
func (s *Search) gather() {
	slices.SortStableFunc(s.descents, func(a, b *descent) int { return byNorm(a.at, b.at) })
	var kept []*descent
	for _, d := range s.descents {
		if !slices.ContainsFunc(kept, d.isBeatenBy) {
			kept = append(kept, d)
			s.asked = append(s.asked, d.asked...)
		}
	}
	s.descents, s.best = kept, kept[0].at
	if len(s.asked) > 0 {
		return
	}
	if leader := kept[0]; leader.status == Converged {
		s.tryBounds(leader)
	} else {
		s.status = leader.status
	}
}

// tryBounds moves onto a bound that is so near that the model hardly differs there.
// Where the least sum lies exactly on a bound, a descent only closes in on it.
func (s *Search) tryBounds(d *descent) {
	negligible := 1e-7*s.scale + 1e-4*s.best.norm
	x := slices.Clone(s.best.X)
	for j, v := range x {
		if gap := math.Abs(math.Round(v) - v); gap < 1e-3 && gap*floats.Norm(d.slopes[j], 2) <= negligible {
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

// takeSlopes takes differences of second order, which can tell axes that make up
// for each other exactly from those that nearly do. An axis keeps the descent's
// slope where a point has no residuals.
func (s *Search) takeSlopes(d *descent) {
	at := s.best
	for j, v := range at.X {
		step := d.difference(j, 1e-4, 0x1p-8)
		near, far := v+step, v-step
		if near > 1 {
			near, far = v-step, v-2*step
		} else if far < 0 {
			far = v + 2*step
		}
		s.asked = append(s.asked, moved(at.X, j, near), moved(at.X, j, far))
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

func moved(x []float64, j int, to float64) []float64 {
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
