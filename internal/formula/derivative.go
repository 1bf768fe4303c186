package formula

import (
	"fmt"
	"slices"
)

// Derivative differentiates n with respect to one coordinate. It differentiates each smooth piece
// and ignores jumps and kinks, which the caller must rule out.
func (g *Graph) Derivative(n *Node, by Coordinate) (*Node, error) {
	var err error
	zero := g.Number(0)
	d := transform(n, func(part, da, db, dc *Node) *Node {
		switch {
		case !part.Varies(by) || err != nil:
		case part.op == opCall && part.function.derivative == "":
			err = fmt.Errorf("the derivative of %s is not known here", part.function.name)
		default:
			return g.differentiate(part, da, db, dc)
		}
		return zero
	})
	return d, err
}

// differentiate returns the derivative of n, given those of its operands.
func (g *Graph) differentiate(n, da, db, dc *Node) *Node {
	a, b, one := n.a, n.b, g.Number(1)
	switch n.op {
	case opVariable:
		return one
	case opNeg:
		return g.Neg(da)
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
	return g.Number(0) // a condition
}

// chain returns outer·inner for the chain rule. The product is 0 wherever inner is 0, even if outer is
// infinite there, as for sqrt(max(0, x)) at x < 0.
func (g *Graph) chain(outer, inner *Node) *Node {
	if outer.IsZero() || inner.op == opNumber {
		return g.mul(outer, inner)
	}
	return g.binary(opChain, outer, inner)
}

// MayJump reports whether n has a switch or a step that depends on a coordinate.
func (n *Node) MayJump() bool {
	return slices.ContainsFunc(n.parts(), func(part *Node) bool {
		return part.varies != 0 && (part.op >= opLess || part.op == opChoose || part.isStep())
	})
}

// isStep reports whether n calls a piecewise constant function, such as floor.
func (n *Node) isStep() bool { return n.op == opCall && n.function.derivative == "0" }
