package solver

import (
	"fmt"
	"math"

	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// boundary samples Problem.Boundary, and checks its values at an end where only 0 is allowed. A
// formula such as sin(πx) gives a rounding error there, so a value is refused only if it is
// significant relative to the solution.
type boundary struct {
	// forbidden is the largest boundary value so far at an end where only 0 is allowed. time and end say when and where
	// it occurred.
	forbidden, time float64
	end             int
	// size is the largest |u| that was passed to check.
	size float64
}

// zeroEnds says for the left and the right end whether a fractional derivative starts there.
func (p *Problem) zeroEnds() [2]bool {
	fractional := p.Beta < 2
	both := p.KAlpha > 0 || (fractional && !p.riesz().zero())
	return [2]bool{both || (fractional && !p.Left.zero()), both || (fractional && !p.Right.zero())}
}

// at returns u at the two ends at time t.
func (b *boundary) at(p *Problem, t float64) ([2]float64, error) {
	values := make([]float64, 2)
	err := sampleFunction(p.Boundary.function(), "the boundary value", values, mesh.Nodes{X: []float64{p.Origin, p.Origin + p.Length}}, t)
	for end, mustBeZero := range p.zeroEnds() {
		if !mustBeZero {
			continue
		}
		if math.Abs(values[end]) > math.Abs(b.forbidden) {
			b.forbidden, b.time, b.end = values[end], t, end
		}
		values[end] = 0
	}
	return [2]float64(values), err
}

// suspect reports whether the forbidden value is significant relative to the size known so far.
func (b *boundary) suspect() bool { return math.Abs(b.forbidden) > 1e-9*b.size }

// check takes the current max|u|, and returns an error if the forbidden value is still significant.
func (b *boundary) check(p *Problem, size float64) error {
	if b.size = max(b.size, size); !b.suspect() {
		return nil
	}
	return fmt.Errorf("the boundary value is %g at x = %g, t = %g, but must be 0 at the %s end: a fractional derivative starts there, "+
		"and is infinite unless u is 0. Make it 0, or keep only the one-sided derivative that starts at the other end",
		b.forbidden, p.Origin+float64(b.end)*p.Length, b.time, [2]string{"left", "right"}[b.end])
}

// ends returns u at the two ends of x at time t.
func (s *system) ends(t float64) ([2]float64, error) {
	if s.problem.Ends != nil {
		return s.problem.endValues(t)
	}
	if s.problem.Boundary == nil {
		return [2]float64{}, nil
	}
	return new(boundary).at(s.problem, t)
}
