package formula

// Number returns the formula that is the number v.
func (g *Graph) Number(v float64) *Node { return g.number(v) }

// Negated returns −n.
func (g *Graph) Negated(n *Node) *Node { return g.neg(n) }

// Substitute returns n with value in place of a coordinate. It drops the terms
// that this makes 0.
func (g *Graph) Substitute(n *Node, c Coordinate, value *Node) *Node {
	changed := map[*Node]*Node{}
	for _, part := range n.parts() {
		switch {
		case !part.Varies(c):
			changed[part] = part
		case part.op == opVariable:
			changed[part] = value
		default:
			changed[part] = g.rebuild(part.operation, changed[part.a], changed[part.b], changed[part.c])
		}
	}
	return changed[n]
}

// rebuild applies an operation to new operands.
func (g *Graph) rebuild(o operation, a, b, c *Node) *Node {
	switch {
	case o.op == opNeg:
		return g.neg(a)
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
