package formula

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// dirac is known only where it is called, so its name stays free for a
// variable. It has no values: Graph.PointMasses takes it out of a formula.
var dirac = &function{name: "dirac", eval: func(float64) float64 { return math.NaN() }}

// maxPointMasses bounds the terms that multiplying out may give.
const maxPointMasses = 1024

// ErrMisplacedDirac refuses a dirac in a formula that needs a value at every point.
var ErrMisplacedDirac = errors.New("dirac has no value at a point; use it only as a factor of initial or source, as in 2*dirac(x - 0.5)")

func (g *Graph) pointMass(arguments []*Node) (*Node, error) {
	if len(arguments) != 1 {
		return nil, errors.New("dirac takes one argument; for a point in a box write dirac(x - 0.5)*dirac(y - 0.5)")
	}
	return g.intern(Node{operation: operation{op: opCall, function: dirac}, a: arguments[0]}), nil
}

// HasDirac reports whether n calls dirac.
func (n *Node) HasDirac() bool {
	return slices.ContainsFunc(n.parts(), func(part *Node) bool { return part.function == dirac })
}

// PointMass is Weight times dirac(c − At[d]) for each coordinate c = Space[d]
// whose At is set. At depends on parameters only, and Weight is free of those coordinates.
type PointMass struct {
	At     [3]*Node
	Weight *Node
}

// PointMasses writes n as the sum of a formula without dirac and of point masses.
func (g *Graph) PointMasses(n *Node) (regular *Node, masses []PointMass, err error) {
	// Each part that has a dirac is a sum of masses, one of which may have no point.
	sums := map[*Node][]PointMass{}
	hasDirac := func(part *Node) bool { return sums[part] != nil }
	sumOf := func(part *Node) []PointMass {
		if hasDirac(part) {
			return sums[part]
		}
		return []PointMass{{Weight: part}}
	}
	for _, part := range n.parts() {
		switch {
		case !slices.ContainsFunc([]*Node{part.a, part.b, part.c}, hasDirac):
			if part.function == dirac {
				sums[part], err = g.locate(part.a)
			}
		case part.op == opMul:
			sums[part], err = g.multiplyMasses(sumOf(part.a), sumOf(part.b))
		case part.isLinearIn(hasDirac):
			sums[part] = g.combineMasses(part, sumOf)
		default:
			err = errors.New("a dirac stands inside a function, a power, a condition or a divisor, where it has no meaning; " +
				"use it only as a factor, as in 2*dirac(x - 0.5)")
		}
		if err == nil && len(sums[part]) > maxPointMasses {
			err = errTooManyMasses
		}
		if err != nil {
			return nil, nil, err
		}
	}
	regular = g.number(0)
	for _, m := range sumOf(n) {
		if m.At == [3]*Node{} {
			regular = m.Weight
			continue
		}
		for d, at := range m.At {
			if at != nil {
				m.Weight = g.Substitute(m.Weight, Space[d], at)
			}
		}
		masses = append(masses, m)
	}
	return regular, masses, nil
}

var errTooManyMasses = fmt.Errorf("the formula has more than the limit of %d point masses; use fewer", maxPointMasses)

// locate returns dirac(a·c + b) as the mass 1/|a| at c = −b/a.
func (g *Graph) locate(argument *Node) ([]PointMass, error) {
	d := slices.Index(Space[:], argument.varies)
	switch {
	case argument.varies == T:
		return nil, errors.New("a dirac in t is not supported; put a release at t = 0 into initial, " +
			`or write a short pulse such as (1 < t < 1.001)/0.001 with time_rule = "mean"`)
	case argument.Varies(T):
		return nil, errors.New("the point of a dirac cannot move with t; fix it, or write a narrow pulse such as exp(-((x - t)/0.01)^2)")
	case d < 0 || !argument.IsLinear(Space[d]):
		return nil, errors.New("the argument of a dirac must be linear in one coordinate; write dirac(x - x0), and one such factor for each direction")
	}
	slope, err := g.Derivative(argument, Space[d])
	if err != nil {
		return nil, err
	}
	m := PointMass{Weight: g.div(g.number(1), g.call("abs", slope))}
	m.At[d] = g.binary(opDiv, g.neg(g.Substitute(argument, Space[d], g.number(0))), slope)
	return []PointMass{m}, nil
}

func (g *Graph) multiplyMasses(a, b []PointMass) ([]PointMass, error) {
	if len(a)*len(b) > maxPointMasses {
		return nil, errTooManyMasses
	}
	var sum []PointMass
	for _, u := range a {
		for _, v := range b {
			for d, at := range u.At {
				if at == nil {
					continue
				}
				if v.At[d] != nil {
					return nil, fmt.Errorf("two diracs in %s are multiplied, which has no meaning; add them for two points", Space[d])
				}
				v.At[d] = at
			}
			sum = g.addMass(sum, PointMass{v.At, g.mul(u.Weight, v.Weight)})
		}
	}
	return sum, nil
}

// combineMasses applies a linear operation other than a product to the masses of its operands.
func (g *Graph) combineMasses(n *Node, sumOf func(*Node) []PointMass) []PointMass {
	var sum []PointMass
	include := func(operand *Node, weigh func(*Node) *Node) {
		for _, m := range sumOf(operand) {
			if !m.Weight.IsZero() {
				m.Weight = weigh(m.Weight)
			}
			sum = g.addMass(sum, m)
		}
	}
	same := func(w *Node) *Node { return w }
	switch n.op {
	case opNeg:
		include(n.a, g.neg)
	case opAdd:
		include(n.a, same)
		include(n.b, same)
	case opSub:
		include(n.a, same)
		include(n.b, g.neg)
	case opDiv:
		include(n.a, func(w *Node) *Node { return g.div(w, n.b) })
	default:
		include(n.b, func(w *Node) *Node { return g.choose(n.a, w, g.number(0)) })
		include(n.c, func(w *Node) *Node { return g.choose(n.a, g.number(0), w) })
	}
	return sum
}

func (g *Graph) addMass(sum []PointMass, m PointMass) []PointMass {
	i := slices.IndexFunc(sum, func(other PointMass) bool { return other.At == m.At })
	if i < 0 {
		return append(sum, m)
	}
	sum[i].Weight = g.add(sum[i].Weight, m.Weight)
	return sum
}
