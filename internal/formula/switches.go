package formula

import (
	"fmt"
	"math"
	"slices"
	"strconv"
)

const (
	// maxSwitches limits how often one part of a formula may switch.
	maxSwitches = 1 << 15
	// maxUndecided limits how many intervals, each of which may still hold a switch, are searched at once. Interval
	// arithmetic cannot decide everything: t − t > 0 stays undecided however short the interval.
	maxUndecided = 4 * maxSwitches
)

// Switches finds the points along one coordinate at which a formula switches: where it may jump or
// have a kink, and where a smooth pulse begins or ends. It bisects with interval arithmetic, so it
// finds pulses too short for any sampling. It is safe for concurrent use.
type Switches struct {
	along Coordinate
	// indicators are piecewise constant formulas, such as t < 1, that change value at the switches.
	indicators [][]step
	curveCalls []curveCall
}

// saturation holds the arguments beyond which a function is constant to round-off. They mark the edges
// of a smooth pulse, which a quadrature could otherwise step over.
var saturation = map[string][]float64{
	"exp": {-40}, "sech": {-40, 40}, "cosh": {-40, 40}, "tanh": {-20, 20}, "erf": {-6, 6}, "erfc": {-6, 6},
}

// Switches prepares to find the switches of some formulas along a coordinate. A front that moves
// through the other coordinates counts as a switch when it enters their range and when it leaves.
func (g *Graph) Switches(along Coordinate, roots ...*Node) *Switches {
	var parts []*Node
	for _, root := range roots {
		parts = append(parts, root.parts()...)
	}
	s := &Switches{along: along}
	watch := func(n *Node) { s.indicators = append(s.indicators, flatten(n)) }
	below := func(a *Node, v float64) { watch(g.binary(opLess, a, g.Number(v))) }
	for _, part := range parts {
		switch {
		case !part.Varies(along):
		case part.isCondition():
			watch(part)
		case part.op == opMin, part.op == opMax:
			watch(g.binary(opLess, part.a, part.b))
		case part.op == opPow && part.b.Varies(along):
			below(part, math.Exp(saturation["exp"][0]))
		case part.op != opCall:
		case part.function.curve != nil:
			s.watchCurve(g, part)
		case part.function.name == "abs":
			below(part.a, 0)
		default:
			for _, edge := range saturation[part.function.name] {
				below(part.a, edge)
			}
		}
	}
	return s
}

// Jumps is like Switches, but finds only the points at which a formula may jump. It leaves out kinks,
// smooth pulses and curves.
func Jumps(along Coordinate, roots ...*Node) *Switches {
	s := &Switches{along: along}
	for _, root := range roots {
		for _, part := range root.parts() {
			if part.Varies(along) && part.isCondition() {
				s.indicators = append(s.indicators, flatten(part))
			}
		}
	}
	return s
}

// isCondition reports whether n is a comparison or a step function.
func (n *Node) isCondition() bool { return n.op == opLess || n.op == opLessOrEqual || n.isStep() }

// Box holds the two ends of x, y and z.
type Box [3][2]float64

// Find returns the switches that lie strictly inside the box and the time span, in order and exact
// to the last bit. The text of its error begins with "it", meaning the formula.
func (s *Switches) Find(values []float64, box Box, tFrom, tTo float64) ([]float64, error) {
	ranges := map[Coordinate]interval{T: {tFrom, tTo}, U: wholeLine}
	for d, ends := range box {
		ranges[Space[d]] = interval{ends[0], ends[1]}
	}
	whole := ranges[s.along]
	var points []float64
	for _, steps := range s.indicators {
		found, err := newIndicator(steps, s.along, values, ranges).changes(whole)
		if err != nil {
			return nil, err
		}
		points = append(points, found...)
	}
	for _, call := range s.curveCalls {
		points = call.appendKinks(points, s.along, values)
	}
	slices.Sort(points)
	return slices.DeleteFunc(slices.Compact(points), func(t float64) bool { return t <= whole.low || t >= whole.high }), nil
}

// indicator evaluates a piecewise constant formula in interval arithmetic.
type indicator struct {
	steps []step
	along Coordinate
	// bounds holds each step's range. Numbers, and variables other than along, are set only once.
	bounds []interval
}

func newIndicator(steps []step, along Coordinate, values []float64, ranges map[Coordinate]interval) *indicator {
	s := &indicator{steps, along, make([]interval, len(steps))}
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

// over returns bounds on the indicator's value while its coordinate ranges over the interval t.
func (s *indicator) over(t interval) interval {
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

func (s *indicator) endsAgree(t interval) bool {
	return s.over(interval{t.low, t.low}) == s.over(interval{t.high, t.high})
}

// isSteady reports whether the indicator's range over the other coordinates is the same throughout t.
func (s *indicator) isSteady(t interval) bool {
	bounds, isRange := s.over(t), s.steps[len(s.steps)-1].varies != s.along
	return bounds.isPoint() || isRange && bounds == s.over(interval{t.low, t.low}) && s.endsAgree(t)
}

// changes returns the points at which the indicator changes, by bisecting every interval that is not
// steady.
func (s *indicator) changes(whole interval) ([]float64, error) {
	var points []float64
	for undecided := []interval{whole}; len(undecided) > 0; {
		var halves []interval
		for _, t := range undecided {
			switch middle := (t.low + t.high) / 2; {
			case s.isSteady(t):
			case middle > t.low && middle < t.high && max(-t.low, t.high) > math.Ldexp(whole.high-whole.low, -100):
				halves = append(halves, interval{t.low, middle}, interval{middle, t.high})
			case !s.endsAgree(t):
				points = append(points, fewerDigits(t.low, t.high))
			}
		}
		changing := 0
		if undecided = halves; len(undecided) > maxUndecided {
			undecided = slices.DeleteFunc(undecided, s.endsAgree)
			changing = len(undecided)
		}
		if len(points)+changing > maxSwitches {
			return nil, fmt.Errorf("it switches more often than the limit of %d times", maxSwitches)
		}
	}
	return points, nil
}

// fewerDigits returns whichever of two adjacent floats prints shorter: likely the one the user typed.
func fewerDigits(a, b float64) float64 {
	if len(strconv.FormatFloat(a, 'e', -1, 64)) < len(strconv.FormatFloat(b, 'e', -1, 64)) {
		return a
	}
	return b
}

// interval bounds the values that a formula takes. Unlike in textbook interval arithmetic it is not
// rounded outwards, because it has to contain the computed values and not the exact ones.
type interval struct{ low, high float64 }

var wholeLine = interval{math.Inf(-1), math.Inf(1)}

// hull returns the least interval that holds the values.
func hull(values ...float64) interval {
	i := interval{slices.Min(values), slices.Max(values)}
	if math.IsNaN(i.low) {
		return wholeLine
	}
	return i
}

func (i interval) isPoint() bool { return i.low == i.high }

func (i interval) contains(v float64) bool { return i.low <= v && v <= i.high }

// containsPhase reports whether i contains phase plus some multiple of period.
func (i interval) containsPhase(phase, period float64) bool {
	return math.Ceil((i.low-phase)/period) <= (i.high-phase)/period
}

// truth bounds the interval as a condition: [0, 0] if surely false, [1, 1] if surely true, else [0,
// 1].
func (i interval) truth() interval {
	return interval{truth(!i.contains(0)), truth(i != interval{})}
}

// enclose bounds the operation's value, given bounds on its operands.
func (o *operation) enclose(a, b, c interval) interval {
	switch o.op {
	case opCall:
		return o.function.enclose(a)
	case opChoose:
		switch a = a.truth(); {
		case a.low == 1:
			return b
		case a.high == 0:
			return c
		}
		return hull(b.low, b.high, c.low, c.high)
	case opAnd, opOr, opNot:
		a, b = a.truth(), b.truth()
	case opEqual, opNotEqual:
		if overlap := a.low <= b.high && b.low <= a.high; overlap && (!a.isPoint() || !b.isPoint()) {
			return interval{0, 1}
		}
	case opDiv:
		if b.contains(0) {
			return wholeLine
		}
	}
	// The remaining operations are monotonic in each operand, except for a power of a base that may be
	// negative.
	corners := hull(o.apply(a.low, b.low, 0), o.apply(a.low, b.high, 0), o.apply(a.high, b.low, 0), o.apply(a.high, b.high, 0))
	switch {
	case o.op != opPow || a.low >= 0:
	case !b.isPoint() || b.low < 0 && a.contains(0):
		return wholeLine
	case a.contains(0):
		return hull(corners.low, corners.high, math.Pow(0, b.low))
	}
	return corners
}

func (f *function) enclose(a interval) interval {
	i := hull(f.eval(a.low), f.eval(a.high))
	if f.curve != nil {
		for _, v := range f.curve.valuesWithin(a) {
			i = interval{min(i.low, v), max(i.high, v)}
		}
	}
	reach := func(v float64, reached bool) {
		if reached {
			i = hull(i.low, i.high, v)
		}
	}
	switch f.name {
	case "sin":
		reach(1, a.containsPhase(math.Pi/2, 2*math.Pi))
		reach(-1, a.containsPhase(-math.Pi/2, 2*math.Pi))
	case "cos":
		reach(1, a.containsPhase(0, 2*math.Pi))
		reach(-1, a.containsPhase(math.Pi, 2*math.Pi))
	case "abs", "cosh", "sech":
		reach(f.eval(0), a.contains(0))
	case "tan":
		if a.containsPhase(math.Pi/2, math.Pi) {
			return wholeLine
		}
	case "gamma", "lgamma":
		const least = 1.4616321449683623 // where Γ has its minimum
		if a.low <= 0 && !a.isPoint() {
			return wholeLine
		}
		reach(f.eval(least), a.contains(least))
	}
	return i
}
