package formula

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// MaxCurvePoints limits the number of points in a Curve.
const MaxCurvePoints = 1_000_000

// Curve is a function given by points. It is linear between them, and constant beyond them.
type Curve struct {
	// Name is how formulas call the curve, in lower case.
	Name string
	// T rises strictly, and U has a value for each T.
	T, U []float64
}

// Check returns an error unless the curve can be evaluated.
func (c Curve) Check() error {
	if len(c.T) == 0 || len(c.T) > MaxCurvePoints || len(c.U) != len(c.T) {
		return fmt.Errorf("the curve %s must have from 1 to %d times, and a value for each", excerpt(c.Name), MaxCurvePoints)
	}
	for i, t := range c.T {
		if math.IsNaN(0*t+0*c.U[i]) || (i > 0 && t <= c.T[i-1]) {
			return fmt.Errorf("the curve %s must have finite points, at times that rise", excerpt(c.Name))
		}
	}
	return nil
}

// At returns the curve's value, with the same bits on every machine.
func (c Curve) At(t float64) float64 {
	switch i, found := slices.BinarySearch(c.T, t); {
	case math.IsNaN(t):
		return t
	case found || i == 0:
		return c.U[i]
	case i == len(c.T):
		return c.U[i-1]
	default:
		return c.U[i-1] + float64((c.U[i]-c.U[i-1])*((t-c.T[i-1])/(c.T[i]-c.T[i-1]))) // The conversion prevents a fused multiply-add.
	}
}

// WithCurves returns the symbols with a function for each curve.
func (s Symbols) WithCurves(curves []Curve) Symbols {
	s.curves = map[string]*function{}
	for _, c := range curves {
		s.curves[c.Name] = &function{name: c.Name, eval: c.At, portable: c.At, curve: &c}
	}
	return s
}

// IsCurve reports whether a name, in any letter case, is that of a curve.
func (s Symbols) IsCurve(name string) bool { return s.curves[strings.ToLower(name)] != nil }

func (g *Graph) callCurve(name string, arguments []*Node) (*Node, error) {
	if len(arguments) != 1 {
		return nil, fmt.Errorf("the curve %s takes one argument, as in %[1]s(t)", name)
	}
	return g.apply(g.symbols.curves[name], arguments[0]), nil
}

func (g *Graph) apply(f *function, a *Node) *Node {
	return g.intern(Node{operation: operation{op: opCall, function: f}, a: a})
}

// valuesWithin returns the values at the points that lie in an interval.
func (c Curve) valuesWithin(t interval) []float64 {
	from, _ := slices.BinarySearch(c.T, t.low)
	to, _ := slices.BinarySearch(c.T, t.high)
	return c.U[from:max(from, to)]
}

// kinks lists the points at which the slope may change: all but those inside a constant stretch.
func (c Curve) kinks() (times []float64) {
	for i, t := range c.T {
		if c.U[i] != c.U[max(i-1, 0)] || c.U[i] != c.U[min(i+1, len(c.U)-1)] {
			times = append(times, t)
		}
	}
	return times
}

// curveCall is a call of a curve whose argument is a·c + b, for one coordinate c. The call's kinks can be computed from
// a and b without a search, so there is no limit on their number.
type curveCall struct {
	kinks    []float64
	argument []step
}

// watchCurve makes s find the kinks of a call of a curve.
func (s *Switches) watchCurve(g *Graph, call *Node) {
	kinks, argument := call.function.curve.kinks(), call.a
	chooses := slices.ContainsFunc(argument.parts(), func(n *Node) bool { return n.op == opChoose })
	if argument.varies == s.along && argument.IsLinear(s.along) && !chooses {
		s.curveCalls = append(s.curveCalls, curveCall{kinks, flatten(argument)})
		return
	}
	piece := func(t float64) float64 {
		i, _ := slices.BinarySearch(kinks, t)
		return float64(i)
	}
	s.indicators = append(s.indicators, flatten(g.apply(&function{eval: piece}, argument)))
}

// appendKinks adds the values of the coordinate at which the call has a kink.
func (c curveCall) appendKinks(points []float64, along Coordinate, values []float64) []float64 {
	argument := newIndicator(c.argument, along, values, nil)
	offset := argument.over(interval{0, 0}).low
	// Evaluating at a distant second point keeps the round-off of a large offset out of the slope.
	far := math.Ldexp(1, 60)
	slope := (argument.over(interval{far, far}).low - offset) / far
	for _, kink := range c.kinks {
		if point := (kink - offset) / slope; !math.IsNaN(point) {
			points = append(points, point)
		}
	}
	return points
}
