package formula

import "slices"

// Same reports whether two texts are one formula, and so give the same bits
// whatever their variables hold. It sees through the spelling of names, numbers
// and operators, spare brackets, arithmetic on plain numbers, and the order of the
// two operands of a sum or a product. It applies no algebra, which would change
// the rounding. A text that is not a valid formula is the same as no other.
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
	return errA == nil && errB == nil && g.normalForm(rootA) == g.normalForm(rootB)
}

func (g *Graph) normalForm(root *Node) *Node {
	normal := map[*Node]*Node{}
	for _, n := range root.parts() {
		if n.a == nil {
			normal[n] = n
			continue
		}
		normal[n] = g.normalNode(Node{operation: n.operation, a: normal[n.a], b: normal[n.b], c: normal[n.c]})
	}
	return normal[root]
}

// normalNode takes a node whose operands are in normal form.
func (g *Graph) normalNode(n Node) *Node {
	switch n.op {
	case opNeg, opAdd, opSub, opMul, opDiv:
		right := n.b
		if right == nil {
			right = n.a
		}
		// A graph cannot tell 0 from −0, though 1/0 and 1/−0 differ.
		if v := n.apply(n.a.value, right.value, 0); n.a.op == opNumber && right.op == opNumber && (v > 0 || v < 0) {
			return g.number(v)
		}
	}
	switch n.op {
	case opAdd, opMul, opMin, opMax, opEqual, opNotEqual:
		if n.a.id > n.b.id {
			n.a, n.b = n.b, n.a
		}
	}
	return g.intern(n)
}
