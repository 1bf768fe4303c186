package report

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/figure"
)

// extremes returns the least and the greatest coordinates of the plots' points.
func extremes(plots []*figure.Plot) (low, high figure.Point) {
	low, high = figure.Point{X: math.Inf(1), Y: math.Inf(1)}, figure.Point{X: math.Inf(-1), Y: math.Inf(-1)}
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

// shareScale gives plots the same axes.
func shareScale(plots []*figure.Plot) {
	low, high := extremes(plots)
	for _, plot := range plots {
		plot.Covers = []figure.Point{low, high}
	}
}

// logDepth is how far below the peak a logarithmic axis of u may reach.
const logDepth = 1e-8

const logRemark = " Values near or below 0 are left out."

// onLogAxis returns copies of plots that share a scale. It ends a little below the least
// measured value, or else far below the peak, since tails that reach round-off would fill it.
func onLogAxis(plots []*figure.Plot, measured []float64) (copies []*figure.Plot) {
	_, peak := extremes(plots)
	floor := logDepth * peak.Y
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
	shareScale(copies)
	return copies
}
