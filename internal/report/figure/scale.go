package figure

import (
	"math"
	"slices"
)

// extremes returns the least and the greatest coordinates of the plots' points.
func extremes(plots []*Plot) (low, high Point) {
	low, high = Point{X: math.Inf(1), Y: math.Inf(1)}, Point{X: math.Inf(-1), Y: math.Inf(-1)}
	for _, plot := range plots {
		for _, curve := range plot.Curves {
			for _, p := range curve.Points {
				if low.X, high.X = min(low.X, p.X), max(high.X, p.X); !math.IsNaN(p.Y) {
					low.Y, high.Y = min(low.Y, p.Y), max(high.Y, p.Y)
				}
			}
		}
	}
	return low, high
}

// ShareScale gives plots the same axes.
func ShareScale(plots []*Plot) {
	low, high := extremes(plots)
	for _, plot := range plots {
		plot.Covers = []Point{low, high}
	}
}

// LogDepth is how far below the peak a logarithmic axis of a solution may reach.
const LogDepth = 1e-8

// LogRemark ends the caption of a plot that was redrawn on a logarithmic axis by OnLogAxis.
const LogRemark = " Values near or below 0 are left out."

// OnLogAxis returns copies of plots with one logarithmic scale. The scale ends a little below the least
// measured value, or else far below the peak, since tails that reach round-off would fill it.
func OnLogAxis(plots []*Plot, measured []float64) (copies []*Plot) {
	_, peak := extremes(plots)
	floor := LogDepth * peak.Y
	if positive := slices.DeleteFunc(slices.Clone(measured), func(v float64) bool { return v <= 0 }); len(positive) > 0 {
		floor = slices.Min(positive) / 3
	}
	for _, plot := range plots {
		p := *plot
		p.Y.Log, p.X.Plain, p.Y.Plain, p.Curves = true, true, true, slices.Clone(p.Curves)
		for i := range p.Curves {
			points := slices.Clone(p.Curves[i].Points)
			for k := range points {
				if points[k].Y < floor || points[k].Y <= 0 {
					points[k].Y = math.NaN()
				}
			}
			p.Curves[i].Points = points
		}
		copies = append(copies, &p)
	}
	ShareScale(copies)
	return copies
}

// mostNodes is about the number of points that Envelope keeps.
const mostNodes = 600

// Envelope thins a long curve to the lowest and highest point of each stretch,
// so that spikes and oscillations still show.
func Envelope(x, u []float64) (points []Point) {
	keep := []int{0}
	stretch := 1 + 2*len(u)/mostNodes
	if len(u) <= mostNodes {
		stretch = 1
	}
	for from := 0; from < len(u); from += stretch {
		part := u[from:min(from+stretch, len(u))]
		low, high := from+slices.Index(part, slices.Min(part)), from+slices.Index(part, slices.Max(part))
		keep = append(keep, max(from, min(low, high)), max(from, low, high))
	}
	for _, i := range slices.Compact(append(keep, len(u)-1)) {
		points = append(points, Point{X: x[i], Y: u[i]})
	}
	return points
}
