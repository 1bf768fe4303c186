package formula

import (
	"fmt"
	"math"
	"slices"
	"strconv"
)

const (
	// maxSwitches is the most times that one switch may give.
	maxSwitches = 1 << 15
	// maxUndecided is how many stretches of time are searched at once. Bounds
	// cannot decide everything: t − t > 0 is in doubt however short the stretch.
	maxUndecided = 4 * maxSwitches
)

var errTooManySwitches = fmt.Errorf("it switches more often than the limit of %d times", maxSwitches)

// Switches finds where along one coordinate a formula may jump or bend. It is
// safe for concurrent use.
type Switches struct {
	along Coordinate
	// Each state is a formula whose range over the other coordinates is constant between such places.
	states [][]step
}

// fading holds the arguments beyond which a function is constant to round-off.
// A smooth pulse lies between the times at which they are passed.
var fading = map[string][]float64{
	"exp": {-40}, "sech": {-40, 40}, "cosh": {-40, 40}, "tanh": {-20, 20}, "erf": {-6, 6}, "erfc": {-6, 6},
}

// Switches collects the parts of some formulas that switch with t. The
// edges of a smooth pulse count too, since a quadrature could step over it.
// A switch that moves through space counts when it enters and when it leaves.
func (g *Graph) Switches(roots ...*Node) *Switches { return g.SwitchesAlong(T, roots...) }

// SwitchesAlong is Switches for any coordinate.
func (g *Graph) SwitchesAlong(along Coordinate, roots ...*Node) *Switches {
	var parts, states []*Node
	for _, root := range roots {
		parts = append(parts, root.parts()...)
	}
	below := func(a *Node, v float64) { states = append(states, g.binary(opLess, a, g.number(v))) }
	for _, part := range parts {
		switch {
		case !part.Varies(along):
		case part.op == opLess, part.op == opLessOrEqual, part.op == opCall && part.function.derivative == "0":
			states = append(states, part)
		case part.op == opMin, part.op == opMax:
			states = append(states, g.binary(opLess, part.a, part.b))
		case part.op == opPow && part.b.Varies(along):
			below(part, math.Exp(fading["exp"][0]))
		case part.op != opCall:
		case part.function.name == "abs":
			below(part.a, 0)
		default:
			for _, edge := range fading[part.function.name] {
				below(part.a, edge)
			}
		}
	}
	s := &Switches{along: along}
	for _, state := range states {
		s.states = append(s.states, flatten(state))
	}
	return s
}

// Box holds the two ends of x, y and z.
type Box [3][2]float64

// Times returns in order the times in (0, end) at which something switches in
// the box, to the last bit. However short a pulse is, bounds on the formula over
// a stretch of time show that it may lie there. Its error reads "it …".
func (s *Switches) Times(values []float64, box Box, end float64) ([]float64, error) {
	return s.within(values, box, interval{0, end})
}

// Places is Times for switches along a direction of space, at the time t.
func (s *Switches) Places(values []float64, box Box, t float64) ([]float64, error) {
	return s.within(values, box, interval{t, t})
}

func (s *Switches) within(values []float64, box Box, time interval) ([]float64, error) {
	ranges := map[Coordinate]interval{T: time, U: wholeLine}
	for d, ends := range box {
		ranges[Space[d]] = interval{ends[0], ends[1]}
	}
	whole := ranges[s.along]
	var times []float64
	for _, steps := range s.states {
		found, err := newState(steps, s.along, values, ranges).changes(whole)
		if err != nil {
			return nil, err
		}
		times = append(times, found...)
	}
	slices.Sort(times)
	return slices.DeleteFunc(slices.Compact(times), func(t float64) bool { return t <= whole.low || t >= whole.high }), nil
}

// state is a formula that is piecewise constant.
type state struct {
	steps []step
	along Coordinate
	// bounds has one for each step. Those of numbers and other variables are set once.
	bounds []interval
}

func newState(steps []step, along Coordinate, values []float64, ranges map[Coordinate]interval) *state {
	s := &state{steps, along, make([]interval, len(steps))}
	for i, step := range steps {
		switch {
		case step.op == opNumber:
			s.bounds[i] = interval{step.value, step.value}
		case step.op == opVariable && step.varies != 0:
			s.bounds[i] = ranges[step.varies]
		case step.op == opVariable:
			s.bounds[i] = interval{values[step.variable], values[step.variable]}
		}
	}
	return s
}

func (s *state) over(t interval) interval {
	for i := range s.steps {
		switch step := &s.steps[i]; {
		case step.op == opNumber:
		case step.op != opVariable:
			s.bounds[i] = step.enclose(s.bounds[step.a], s.bounds[step.b], s.bounds[step.c])
		case step.varies == s.along:
			s.bounds[i] = t
		}
	}
	return s.bounds[len(s.steps)-1]
}

func (s *state) endsAgree(t interval) bool {
	return s.over(interval{t.low, t.low}) == s.over(interval{t.high, t.high})
}

// isSteady reports whether the state's range over the other coordinates is the same throughout t.
func (s *state) isSteady(t interval) bool {
	bounds, isRange := s.over(t), s.steps[len(s.steps)-1].varies != s.along
	return bounds.isPoint() || isRange && bounds == s.over(interval{t.low, t.low}) && s.endsAgree(t)
}

// changes halves every stretch over which the state may change.
func (s *state) changes(whole interval) ([]float64, error) {
	var times []float64
	for undecided := []interval{whole}; len(undecided) > 0; {
		var halves []interval
		for _, t := range undecided {
			switch middle := (t.low + t.high) / 2; {
			case s.isSteady(t):
			case middle > t.low && middle < t.high && max(-t.low, t.high) > math.Ldexp(whole.high-whole.low, -100):
				halves = append(halves, interval{t.low, middle}, interval{middle, t.high})
			case !s.endsAgree(t):
				times = append(times, shorter(t.low, t.high))
			}
		}
		changing := 0
		if undecided = halves; len(undecided) > maxUndecided {
			undecided = slices.DeleteFunc(undecided, s.endsAgree)
			changing = len(undecided)
		}
		if len(times)+changing > maxSwitches {
			return nil, errTooManySwitches
		}
	}
	return times, nil
}

// shorter returns the number with fewer digits, which is the one that was typed.
func shorter(a, b float64) float64 {
	if len(strconv.FormatFloat(a, 'e', -1, 64)) < len(strconv.FormatFloat(b, 'e', -1, 64)) {
		return a
	}
	return b
}
