package formula

import (
	"fmt"
	"slices"
)

// Derivative differentiates n by one coordinate, piece by piece: it ignores jumps
// and kinks, which the caller must rule out.
func (g *Graph) Derivative(n *Node, by Coordinate) (*Node, error) {
	zero := g.number(0)
	derivatives := map[*Node]*Node{}
	for _, part := range n.parts() {
		d := zero
		if part.Varies(by) {
			if part.op == opCall && part.function.derivative == "" {
				return nil, fmt.Errorf("the derivative of %s is not known here", part.function.name)
			}
			d = g.differentiate(part, derivatives[part.a], derivatives[part.b], derivatives[part.c])
		}
		derivatives[part] = d
	}
	return derivatives[n], nil
}

// differentiate returns the derivative of n, given those of its operands.
func (g *Graph) differentiate(n, da, db, dc *Node) *Node {
	a, b, one := n.a, n.b, g.number(1)
	switch n.op {
	case opVariable:
		return one
	case opNeg:
		return g.neg(da)
	case opAdd:
		return g.add(da, db)
	case opSub:
		return g.sub(da, db)
	case opMul:
		return g.add(g.mul(da, b), g.mul(a, db))
	case opChain:
		return g.add(g.chain(da, b), g.chain(a, db))
	case opDiv:
		return g.div(g.sub(da, g.mul(n, db)), b)
	case opPow:
		byBase := g.chain(g.binary(opPow, a, g.sub(b, one)), g.mul(b, da))
		return g.add(byBase, g.chain(g.call("log", a), g.mul(n, db)))
	case opCall:
		return g.chain(g.expand(n.function.derivative, a), da)
	case opMin:
		return g.choose(g.binary(opLess, b, a), db, da)
	case opMax:
		return g.choose(g.binary(opLess, a, b), db, da)
	case opChoose:
		return g.choose(a, db, dc)
	}
	return g.number(0) // a condition
}

// chain is outer·inner. Where the argument stands still, as max(0, x) does left
// of 0, the outer derivative may be infinite and must not matter.
func (g *Graph) chain(outer, inner *Node) *Node {
	if outer.IsZero() || inner.op == opNumber {
		return g.mul(outer, inner)
	}
	return g.binary(opChain, outer, inner)
}

// MayJump reports whether n has a switch or a step that depends on a coordinate.
func (n *Node) MayJump() bool {
	return slices.ContainsFunc(n.parts(), func(part *Node) bool {
		return part.varies != 0 && (part.op >= opLess || part.op == opChoose || part.op == opCall && part.function.derivative == "0")
	})
}
