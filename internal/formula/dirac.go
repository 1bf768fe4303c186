package formula

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// dirac is the delta function. It is not among the functions, so that a variable may still have its
// name. It cannot be evaluated: Graph.PointMasses must first take it out of a formula.
var dirac = &function{name: "dirac", eval: func(float64) float64 { return math.NaN() }}

// maxPointMasses limits the number of point masses that expanding a formula's products may give.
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

// PointMass is a product of Weight and one delta function for each direction d in which At[d] is not nil. That delta
// function is dirac(Space[d] − At[d]). At depends on parameters only, and Weight does not depend on the coordinates of
// those directions.
type PointMass struct {
	At     [3]*Node
	Weight *Node
}

// PointMasses writes n as the sum of a formula without dirac and of point masses.
func (g *Graph) PointMasses(n *Node) (regular *Node, masses []PointMass, err error) {
	// sums holds each part that contains a dirac as a sum of masses. A mass without any At is the
	// part's regular term.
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
	regular = g.Number(0)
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

// locate converts dirac(a·c + b), where c is a coordinate, to a point mass of weight 1/|a| at c = −b/a.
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
	m := PointMass{Weight: g.div(g.Number(1), g.call("abs", slope))}
	m.At[d] = g.binary(opDiv, g.Neg(g.Substitute(argument, Space[d], g.Number(0))), slope)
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

// combineMasses returns the masses of n, which is a sum, difference, negation, quotient or choice. n is linear in both
// operands of a sum or difference, in both branches of a choice, and in the first operand of a negation or quotient.
// For each mass of such an operand, the new weight is n with that operand replaced by the mass's weight, and with any
// other linear operand replaced by 0.
func (g *Graph) combineMasses(n *Node, sumOf func(*Node) []PointMass) (sum []PointMass) {
	operands, linear := [3]*Node{n.a, n.b, n.c}, []int{0, 1}
	switch n.op {
	case opNeg, opDiv:
		linear = []int{0}
	case opChoose:
		linear = []int{1, 2}
	}
	zeroed := operands
	for _, i := range linear {
		zeroed[i] = g.Number(0)
	}
	for _, i := range linear {
		for _, m := range sumOf(operands[i]) {
			if with := zeroed; !m.Weight.IsZero() {
				with[i] = m.Weight
				m.Weight = g.rebuild(n.operation, with[0], with[1], with[2])
			}
			sum = g.addMass(sum, m)
		}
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
