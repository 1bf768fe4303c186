package solver

import (
	"fmt"
	"math"

	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// boundary samples Problem.Boundary, and keeps track of its values at an end
// where only 0 is allowed. A formula such as sin(πx) gives a rounding error
// there, so they count only beside the size of the solution.
type boundary struct {
	// stray is the largest such value so far, at that end and time.
	stray, time float64
	end         int
	// size is the largest |u| that check has been told of.
	size float64
}

// closedEnds says for the left and the right end whether a fractional derivative starts there.
func (p *Problem) closedEnds() [2]bool {
	fractional := p.Beta < 2
	both := p.KAlpha > 0 || (fractional && !p.riesz().zero())
	return [2]bool{both || (fractional && !p.Left.zero()), both || (fractional && !p.Right.zero())}
}

// at returns u at the two ends at time t.
func (b *boundary) at(p *Problem, t float64) ([2]float64, error) {
	values := make([]float64, 2)
	err := sampleFunction(p.Boundary.function(), "the boundary value", values, mesh.Nodes{X: []float64{p.Origin, p.Origin + p.Length}}, t)
	for end, closed := range p.closedEnds() {
		if !closed {
			continue
		}
		if math.Abs(values[end]) > math.Abs(b.stray) {
			b.stray, b.time, b.end = values[end], t, end
		}
		values[end] = 0
	}
	return [2]float64(values), err
}

// suspect says that check needs the size of the solution.
func (b *boundary) suspect() bool { return math.Abs(b.stray) > 1e-9*b.size }

// check refuses a value that is more than a rounding error beside max|u|.
func (b *boundary) check(p *Problem, size float64) error {
	if b.size = max(b.size, size); !b.suspect() {
		return nil
	}
	return fmt.Errorf("the boundary value is %g at x = %g, t = %g, but must be 0 at the %s end: a fractional derivative starts there, "+
		"and is infinite unless u is 0. Make it 0, or keep only the one-sided derivative that starts at the other end",
		b.stray, p.Origin+float64(b.end)*p.Length, b.time, [2]string{"left", "right"}[b.end])
}

// ends returns u at the two ends of x at time t.
func (s *system) ends(t float64) ([2]float64, error) {
	if s.problem.Boundary == nil {
		return [2]float64{}, nil
	}
	return new(boundary).at(s.problem, t)
}
