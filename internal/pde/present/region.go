package present

import (
	"math"
	"regexp"
	"strings"

	"github.com/fracsweep/sweep/internal/pde/region"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/report/figure"
)

// square matches the power 2 in a formula, with what follows it.
var square = regexp.MustCompile(`\^2($|[\s)+\-*/<>=])`)

// regionText describes the study's region for a title or a caption.
func (pr *presenter) regionText() string {
	return "in the region " + square.ReplaceAllString(study.Shorten(pr.study.Text(study.RegionPath)), "²$1")
}

// regionOrder is the highest order in h that a row's region allows. The edge cuts each mesh differently, so the error
// is not smooth in h, and extrapolation does not raise that order.
func (m *measure) regionOrder(row int) float64 {
	power := math.Round(1e9*m.examiner.EdgePower(m.job(row))) / 1e9
	switch corrected := m.study.CorrectsEdge(); {
	case m.hasExact && (!corrected || power >= 0.75): // The solution is taken to be flat at the edge.
		return 2
	case !m.hasExact && !m.examiner.Region(m.job(row)).IsConvex(): // The solution is singular at an inner corner.
		power = min(power, 0.5)
	case corrected:
		return 1 + power
	}
	if m.norm == "l2" {
		return min(1, power+0.5)
	}
	return power
}

// cause is like the package-level function cause, except where an end, a region or a steady state gives
// a note another reason.
func (pr *presenter) cause(note convergence.Note, by convergence.Direction) string {
	switch {
	case note == convergence.SlowMismatch && pr.hasFreeEnd():
		return cause(note, by) + ", and that exact has the flux or the outflow of each end"
	case pr.study.Steady() && !pr.study.HasRegion():
		return strings.Replace(cause(note, by), atTheStart, "", 1)
	case !pr.study.HasRegion() || note != convergence.SlowRough || by == convergence.ByTau:
		return cause(note, by)
	case pr.study.CorrectsEdge():
		return "the edge of the region limits the order, which is higher away from it: observe points inside, or use the l2 norm"
	}
	return "the plain scheme moves the edge of the region to the next node: remove edge_correction = false"
}

// addOutlines gives each slice of a map the edge of the row's region.
func (pr *presenter) addOutlines(f *scan) {
	r := pr.examiner.Region(pr.job(f.row))
	if r == nil {
		return
	}
	var peak region.Point
	for d, side := range f.Sides {
		peak[d] = side.From + (side.To-side.From)*float64(f.peak[d])/float64(f.nodes[d]-1)
	}
	for i := range f.Slices {
		f.Slices[i].Outline = r.Outline(peak, figure.Planes[i].Across, figure.Planes[i].Up)
	}
}
