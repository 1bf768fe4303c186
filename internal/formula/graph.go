package formula

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

type op uint8

const (
	opNumber op = iota
	opVariable
	opNeg
	opAdd
	opSub
	opMul
	opDiv
	opPow
	opCall
	opMin
	opMax
	opChoose // a ? b : c
	opChain  // a·b, but 0 where b is 0 whatever a is: the chain rule's product
	opShift  // a^b, where c is a^(b − value); only in a Program
	opLess
	opLessOrEqual
	opEqual
	opNotEqual
	opAnd
	opOr
	opNot
)

// Coordinate is a bit set of the variables that differ from point to point. All other variables are
// parameters.
type Coordinate uint8

// Variables named x and t are always coordinates. The names y, z and u mean coordinates only after
// Graph.Declare, because a parameter may have such a name.
const (
	X Coordinate = 1 << iota
	Y
	Z
	T
	// U is the solution, on which a reaction depends.
	U
)

// Space lists the coordinates of space in their order.
var Space = [3]Coordinate{X, Y, Z}

// String returns the name of a single coordinate.
func (c Coordinate) String() string { return string("xyztu"[c.index()]) }

func (c Coordinate) index() int { return bits.TrailingZeros8(uint8(c)) }

// operation is what a node does with its operands.
type operation struct {
	op       op
	value    float64
	variable int
	function *function
}

// Node is a formula or a part of one. It never changes.
type Node struct {
	operation
	a, b, c *Node
	varies  Coordinate
	// id is greater than those of the operands.
	id int
}

// Varies reports whether n depends on any of the given coordinates.
func (n *Node) Varies(with Coordinate) bool { return n.varies&with != 0 }

// IsZero reports whether n is the number 0 as written.
func (n *Node) IsZero() bool { return n.is(0) }

// IsCondition reports whether n is a boolean expression: a comparison, or a logical combination of conditions.
func (n *Node) IsCondition() bool {
	return n.op >= opLess || (n.op == opChoose && n.b.IsCondition() && n.c.IsCondition())
}

func (n *Node) is(value float64) bool { return n.op == opNumber && n.value == value }

func (o operation) isWhole() bool { return o.op == opNumber && o.value == math.Trunc(o.value) }

// Graph creates nodes. Equal subexpressions get the same node, so that they are computed only once and
// can be compared as pointers. It is not safe for concurrent use.
type Graph struct {
	symbols   Symbols
	variables []string
	nodes     map[Node]*Node
	// coordinates holds the variables that are coordinates, by name.
	coordinates map[string]Coordinate
}

// NewGraph returns a graph for formulas of the given variables.
func (s Symbols) NewGraph(variables []string) *Graph {
	return &Graph{symbols: s, variables: variables, nodes: map[Node]*Node{}, coordinates: map[string]Coordinate{"x": X, "t": T}}
}

// Declare adds Y, Z or U as a variable, for the formulas parsed from now on. No parameter may have its
// name.
func (g *Graph) Declare(c Coordinate) {
	g.coordinates[c.String()] = c
	g.variables = append(slices.Clip(g.variables), c.String())
}

// NewParameter adds a parameter that no text can name. It returns the parameter, and its position among
// the values that Program.Bind takes.
func (g *Graph) NewParameter() (*Node, int) {
	g.variables = append(slices.Clip(g.variables), "")
	return g.variable(len(g.variables) - 1), len(g.variables) - 1
}

// Uses lists the variables that occur in n.
func (g *Graph) Uses(n *Node) []string {
	var names []string
	for _, part := range n.parts() {
		if part.op == opVariable {
			names = append(names, g.variables[part.variable])
		}
	}
	return names
}

// intern returns the graph's node that equals key, creating it if needed.
func (g *Graph) intern(key Node) *Node {
	if n, ok := g.nodes[key]; ok {
		return n
	}
	n := key
	n.id = len(g.nodes)
	for _, operand := range [...]*Node{n.a, n.b, n.c} {
		if operand != nil {
			n.varies |= operand.varies
		}
	}
	g.nodes[key] = &n
	return &n
}

// Number returns the formula that is the number v.
func (g *Graph) Number(v float64) *Node { return g.intern(Node{operation: operation{value: v}}) }

func (g *Graph) variable(index int) *Node {
	return g.intern(Node{operation: operation{op: opVariable, variable: index}, varies: g.coordinates[g.variables[index]]})
}

func (g *Graph) binary(op op, a, b *Node) *Node {
	return g.intern(Node{operation: operation{op: op}, a: a, b: b})
}

func (g *Graph) call(name string, a *Node) *Node {
	i := slices.IndexFunc(functions, func(f *function) bool { return f.name == name })
	return g.apply(functions[i], a)
}

func (g *Graph) choose(condition, yes, no *Node) *Node {
	return g.intern(Node{operation: operation{op: opChoose}, a: condition, b: yes, c: no})
}

// Neg returns −a.
func (g *Graph) Neg(a *Node) *Node {
	if a.op == opNumber {
		return g.Number(0 - a.value)
	}
	return g.binary(opNeg, a, nil)
}

// add, sub, mul and div drop terms of 0 and factors of 1. They are only for derived formulas:
// what a user typed is not simplified, so that 0·(1/x) still fails at x = 0.

func (g *Graph) add(a, b *Node) *Node {
	switch {
	case a.is(0):
		return b
	case b.is(0):
		return a
	}
	return g.binary(opAdd, a, b)
}

func (g *Graph) sub(a, b *Node) *Node {
	switch {
	case b.is(0):
		return a
	case a.is(0):
		return g.Neg(b)
	case a.op == opNumber && b.op == opNumber:
		return g.Number(a.value - b.value)
	}
	return g.binary(opSub, a, b)
}

func (g *Graph) mul(a, b *Node) *Node {
	switch {
	case a.is(0) || b.is(1):
		return a
	case b.is(0) || a.is(1):
		return b
	case a.id > b.id:
		a, b = b, a
	}
	return g.binary(opMul, a, b)
}

func (g *Graph) div(a, b *Node) *Node {
	if a.is(0) || b.is(1) {
		return a
	}
	return g.binary(opDiv, a, b)
}

// parts lists n and all its subexpressions, each after its operands.
func (n *Node) parts() []*Node {
	parts := []*Node{n}
	seen := map[*Node]bool{nil: true, n: true}
	for i := 0; i < len(parts); i++ {
		for _, operand := range [...]*Node{parts[i].a, parts[i].b, parts[i].c} {
			if !seen[operand] {
				seen[operand] = true
				parts = append(parts, operand)
			}
		}
	}
	slices.SortFunc(parts, func(a, b *Node) int { return cmp.Compare(a.id, b.id) })
	return parts
}

// step is a node in a flat list, whose operands are the indexes of earlier steps. Unused operands are
// 0.
type step struct {
	operation
	a, b, c int
	varies  Coordinate
}

func (s *step) operands() []int {
	switch s.op {
	case opNumber, opVariable:
		return nil
	case opNeg, opNot, opCall:
		return []int{s.a}
	case opChoose, opShift:
		return []int{s.a, s.b, s.c}
	}
	return []int{s.a, s.b}
}

func flatten(root *Node) []step {
	parts := root.parts()
	steps := make([]step, len(parts))
	position := make(map[*Node]int, len(parts))
	for i, n := range parts {
		position[n] = i
		steps[i] = step{n.operation, position[n.a], position[n.b], position[n.c], n.varies}
	}
	return steps
}

// apply evaluates any operation but opVariable on the values of its operands.
func (o *operation) apply(a, b, c float64) float64 {
	switch o.op {
	case opNumber:
		return o.value
	case opNeg:
		return -a
	case opAdd:
		return a + b
	case opSub:
		return a - b
	case opMul:
		return float64(a * b) // the conversion forbids fusing it with a later sum
	case opDiv:
		return a / b
	case opPow:
		return math.Pow(a, b)
	case opCall:
		return o.function.eval(a)
	case opMin:
		return min(a, b)
	case opMax:
		return max(a, b)
	case opChoose:
		return choose(a, b, c)
	case opChain:
		return choose(b, a*b, 0)
	case opLess:
		return truth(a < b)
	case opLessOrEqual:
		return truth(a <= b)
	case opEqual:
		return truth(a == b)
	case opNotEqual:
		return truth(a != b)
	case opAnd:
		return choose(a, choose(b, 1, 0), 0)
	case opOr:
		return choose(a, 1, choose(b, 1, 0))
	case opNot:
		return choose(a, 0, 1)
	}
	panic("formula: a variable was applied as an operation")
}

// choose returns condition ? yes : no. A condition that is NaN is neither true nor false, and gives
// NaN.
func choose(condition, yes, no float64) float64 {
	switch {
	case condition == 0:
		return no
	case math.IsNaN(condition):
		return condition
	}
	return yes
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
