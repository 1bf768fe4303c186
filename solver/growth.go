package solver

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// harmlessGrowth is the largest Growth at which the round-off of a transform stays below about 1e-11
// of the solution.
const harmlessGrowth = 10

// Growth estimates the natural logarithm of the factor by which the reaction amplifies a tiny value of
// u until TEnd. It is the integral over time of the largest positive ∂r/∂u at u = 0, sampled at a few
// places and times, and is infinite if that slope is undefined. Round-off ahead of a front grows by
// this factor.
func (p *Problem) Growth() (growth float64) {
	r := p.Reaction
	if r == nil {
		return 0
	}
	var axes []mesh.Axis
	for d := range p.dimensions() {
		axis := mesh.Axis{Origin: p.direction(d).Origin, Length: p.direction(d).Length, Cells: 2}
		if r.Varies&(AlongX<<d) != 0 {
			axis.Cells = [...]int{1: 257, 2: 67, 3: 19}[p.dimensions()]
		}
		axes = append(axes, axis)
	}
	var samples mesh.Mesh
	samples.Reset(axes...)
	n, times := samples.Len(), 1
	if r.Varies&AlongT != 0 {
		times = 31
	}
	values, slopes, zero := make([]float64, n), make([]float64, n), make([]float64, n)
	span := p.TEnd / float64(times)
	for k := range times {
		if r.Eval(values, slopes, zero, Nodes(samples.Nodes), (float64(k)+0.5)*span) != nil {
			return math.Inf(1)
		}
		steepest := 0.0
		for _, slope := range slopes {
			steepest = max(steepest, slope)
		}
		if growth += span * steepest; math.IsNaN(growth) {
			return math.Inf(1)
		}
	}
	if p.TimeOrder != 0 { // The Mittag-Leffler function of rate·t^γ grows like the exponential of t·rate^(1/γ).
		return p.TEnd * math.Pow(growth/p.TEnd, 1/p.TimeOrder)
	}
	return growth
}

// growsRoundOff reports whether the reaction could grow the round-off that a transform leaves at every
// node into a false front. u is scratch space for a solution, and is left 0.
func (s *system) growsRoundOff(ctx context.Context, shape *Shape, u []float64) bool {
	p := s.problem
	growth := p.Growth()
	if growth <= harmlessGrowth {
		return false
	}
	if shape.Stores || shape.Asymmetric || shape.Varies != 0 || shape.ReactionVaries != 0 {
		return true
	}
	// In a uniform medium a true front moves at the speed 2√(rate·K), where K is the dispersion coefficient. Once that
	// front has crossed the domain, no round-off is left ahead of it.
	rate, crossing := growth/p.TEnd, 0.0
	for d := range p.dimensions() {
		terms := p.direction(d)
		if terms.riesz().zero() {
			return true
		}
		if terms.local() {
			crossing = math.Hypot(crossing, terms.Length/(2*math.Sqrt(terms.KBeta*terms.riesz().Value)))
		}
	}
	if growth = crossing * math.Sqrt(rate); growth > harmlessGrowth && p.Y != nil && shape.Terms == 0 && !shape.General {
		// On a line it costs nothing to keep tiny values accurate. A source could outweigh the initial value.
		growth *= s.widestGap(ctx, u)
	}
	return !(growth <= harmlessGrowth)
}

// widestGap bounds the distance, as a share of the box's sides, from any node to one at which the initial value is far
// above round-off. A true front starts from each node of the second kind, so no front has to travel further than this.
// u is scratch space.
func (s *system) widestGap(ctx context.Context, u []float64) float64 {
	const tinyShare = 1e-4
	defer clear(u)
	if s.problem.Boundary != nil || s.data.initial(ctx, u) != nil { // The solve reports that error.
		return 1
	}
	tiny, count := tinyShare*floats.Norm(u, math.Inf(1)), 0
	for _, v := range u {
		if !(math.Abs(v) > tiny) {
			count++
		}
	}
	// The gap is widest if all the tiny values lie together in one corner.
	return math.Pow(float64(count)/float64(len(u)), 1/float64(s.problem.dimensions()))
}

func (d Direction) local() bool { return d.Beta == 2 && d.KAlpha == 0 }

// local reports whether some direction has only classical derivatives. The solution can fall
// exponentially along such a direction, far below the round-off of its largest value.
func (p *Problem) local() bool {
	for d := range p.dimensions() {
		if p.direction(d).local() {
			return true
		}
	}
	return false
}
