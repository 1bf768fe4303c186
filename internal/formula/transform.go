package formula

import (
	"cmp"
	"fmt"
	"slices"
)

// transform rebuilds root from the leaves up. It calls change with each subexpression and with that subexpression's
// rebuilt operands.
func transform(root *Node, change func(part, a, b, c *Node) *Node) *Node {
	changed := map[*Node]*Node{}
	for _, part := range root.parts() {
		changed[part] = change(part, changed[part.a], changed[part.b], changed[part.c])
	}
	return changed[root]
}

// Substitute returns n with value in place of a coordinate. It drops the terms that become 0.
func (g *Graph) Substitute(n *Node, coordinate Coordinate, value *Node) *Node {
	return transform(n, func(part, a, b, c *Node) *Node {
		switch {
		case !part.Varies(coordinate):
			return part
		case part.op == opVariable:
			return value
		}
		return g.rebuild(part.operation, a, b, c)
	})
}

// rebuild applies an operation to new operands, dropping terms of 0 and factors of 1.
func (g *Graph) rebuild(o operation, a, b, c *Node) *Node {
	switch {
	case o.op == opNeg:
		return g.Neg(a)
	case o.op == opAdd:
		return g.add(a, b)
	case o.op == opSub:
		return g.sub(a, b)
	case o.op == opMul:
		return g.mul(a, b)
	case o.op == opDiv && !b.IsZero():
		return g.div(a, b)
	case o.op == opPow && a.IsZero() && b.op == opNumber && b.value > 0:
		return a
	}
	return g.intern(Node{operation: o, a: a, b: b, c: c})
}

// IsLinear reports whether n is written as a·c + b, with a and b free of the coordinate c.
func (n *Node) IsLinear(c Coordinate) bool {
	for _, part := range n.parts() {
		if part.Varies(c) && part.op != opVariable && !part.isLinearIn(func(operand *Node) bool { return operand.Varies(c) }) {
			return false
		}
	}
	return true
}

// isLinearIn reports whether n's own operation is linear in the marked operands.
func (n *Node) isLinearIn(marked func(*Node) bool) bool {
	switch n.op {
	case opNeg, opAdd, opSub:
		return true
	case opMul:
		return !marked(n.a) || !marked(n.b)
	case opDiv:
		return !marked(n.b)
	case opChoose:
		return !marked(n.a)
	}
	return false
}

// Same reports whether two texts are the same formula, and so give the same bits for all values. It ignores the spelling
// of names, numbers and operators, spare brackets, arithmetic on plain numbers, and the order of the two operands of a sum
// or product. It applies no other algebra, which would change the rounding. An invalid text never equals another text.
func (s Symbols) Same(a, b string) bool {
	var variables []string
	for _, text := range []string{a, b} {
		if CheckSize(text) != nil {
			return false
		}
		tokens := scan(text)
		for i, t := range tokens {
			if t.kind == tokenName && !isCall(tokens, i) {
				variables = append(variables, s.Canonical(t.text))
			}
		}
	}
	slices.Sort(variables)
	g := s.NewGraph(slices.Compact(variables))
	rootA, errA := g.Parse(a)
	rootB, errB := g.Parse(b)
	return errA == nil && errB == nil && transform(rootA, g.normalise) == transform(rootB, g.normalise)
}

// normalise returns the normal form of n, given those of its operands.
func (g *Graph) normalise(n, a, b, c *Node) *Node {
	switch n.op {
	case opNumber, opVariable:
		return n
	case opNeg, opAdd, opSub, opMul, opDiv:
		// A result of 0 is not folded: a graph cannot tell 0 from −0, but 1/0 and 1/−0 differ.
		right := cmp.Or(b, a)
		if v := n.apply(a.value, right.value, 0); a.op == opNumber && right.op == opNumber && (v > 0 || v < 0) {
			return g.Number(v)
		}
	}
	if slices.Contains([]op{opAdd, opMul, opMin, opMax, opEqual, opNotEqual}, n.op) && a.id > b.id {
		a, b = b, a
	}
	return g.intern(Node{operation: n.operation, a: a, b: b, c: c})
}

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
	case opNeg, opAdd, opSub:
		return g.rebuild(n.operation, da, db, nil)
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
