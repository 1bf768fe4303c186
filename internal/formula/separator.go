package formula

import (
	"cmp"
	"slices"
)

// pair is a factor in one coordinate times a factor in the other coordinates.
type pair struct{ first, rest *Node }

// summand is the product constant·first·rest, where first depends only on the coordinate being split off and rest only
// on the other coordinates. The constant is kept apart so that 2·g(t) and g(t)/3 share a factor.
type summand struct{ constant, first, rest *Node }

// separator rewrites formulas as sums of summands, splitting the coordinate along from the other coordinates.
type separator struct {
	*Graph
	along     Coordinate
	one       *Node
	done      map[*Node][]summand
	nodeLimit int
	rewritten bool
}

// isMixed reports whether n depends both on s.along and on another coordinate.
func (s *separator) isMixed(n *Node) bool { return n.Varies(s.along) && n.Varies(^s.along) }

// split returns the summands of n, or nil if it cannot be separated.
func (s *separator) split(n *Node) []summand {
	sum, ok := s.done[n]
	if !ok {
		if !s.isMixed(n) {
			sum = []summand{s.splitUnmixed(n, 0)}
		} else if sum = s.splitMixed(n); len(sum) > maxSummands || len(s.nodes) > s.nodeLimit {
			sum = nil
		}
		s.done[n] = sum
	}
	return sum
}

// splitUnmixed writes a formula that is not mixed as one summand, extracting its constant factors.
func (s *separator) splitUnmixed(n *Node, depth int) summand {
	switch {
	case n.varies == 0:
		return summand{n, s.one, s.one}
	case depth > 8:
	case n.op == opNeg:
		return s.negated(s.splitUnmixed(n.a, depth+1))
	case n.op == opMul:
		return s.times(s.splitUnmixed(n.a, depth+1), s.splitUnmixed(n.b, depth+1))
	case n.op == opDiv:
		return s.over(s.splitUnmixed(n.a, depth+1), s.splitUnmixed(n.b, depth+1))
	}
	if n.varies == s.along {
		return summand{s.one, n, s.one}
	}
	return summand{s.one, s.one, n}
}

// splitMixed is like split, for a mixed formula.
func (s *separator) splitMixed(n *Node) []summand {
	if n.op == opChoose {
		return s.splitChoice(n)
	}
	a := s.split(n.a)
	if a == nil {
		return nil
	}
	switch n.op {
	case opNeg:
		return each(a, s.negated)
	case opAdd:
		return s.plus(a, s.split(n.b))
	case opSub:
		return s.plus(a, each(s.split(n.b), s.negated))
	case opMul:
		return s.multiply(a, s.split(n.b))
	case opAnd:
		truth := func(n *Node) []summand {
			if n.op < opLess {
				n = s.choose(n, s.one, s.Number(0))
			}
			return s.split(n)
		}
		return s.multiply(truth(n.a), truth(n.b))
	case opDiv:
		if b := s.split(n.b); len(b) == 1 {
			return each(a, func(u summand) summand { return s.over(u, b[0]) })
		}
	case opPow:
		s.rewritten = true
		return s.splitPower(n, a)
	case opCall:
		s.rewritten = true
		return s.splitCall(n.function.name, a)
	}
	return nil
}

// splitChoice separates c ? a : b, where the condition c is not mixed.
func (s *separator) splitChoice(n *Node) []summand {
	if s.isMixed(n.a) {
		if n.a.op == opAnd && n.c.IsZero() {
			return s.split(s.choose(n.a.a, s.choose(n.a.b, n.b, n.c), n.c))
		}
		return nil
	}
	zero := s.Number(0)
	var sum []summand
	for i, branch := range []*Node{n.b, n.c} {
		if branch.IsZero() {
			continue
		}
		gate := func(factor *Node) *Node {
			if i == 0 {
				return s.choose(n.a, factor, zero)
			}
			return s.choose(n.a, zero, factor)
		}
		// Put the condition inside the factor. Multiplying by 0 instead would keep any NaN or infinity
		// that the factor has where the branch is not taken.
		gated := each(s.split(branch), func(u summand) summand {
			if !n.a.Varies(^s.along) {
				u.constant, u.first = s.one, gate(s.product(u.constant, u.first))
			}
			if !n.a.Varies(s.along) {
				u.constant, u.rest = s.one, gate(s.product(u.constant, u.rest))
			}
			return u
		})
		if gated == nil {
			return nil
		}
		sum = append(sum, gated...)
	}
	return sum
}

func (s *separator) splitPower(n *Node, base []summand) []summand {
	switch {
	case n.b.varies == 0 && len(base) == 1:
		return s.factorwise(base[0], func(factor *Node) *Node { return s.binary(opPow, factor, n.b) })
	case n.b.isWhole() && n.b.value >= 1 && n.b.value <= 8:
		sum := base
		for range int(n.b.value) - 1 {
			sum = s.multiply(sum, base)
		}
		return sum
	case n.a.varies == 0:
		if first, rest := s.addends(s.split(n.b)); first != nil {
			return []summand{{s.one, s.binary(opPow, n.a, first), s.binary(opPow, n.a, rest)}}
		}
	}
	return nil
}

func (s *separator) splitCall(name string, argument []summand) []summand {
	if len(argument) == 1 && (name == "abs" || name == "sqrt" || name == "cbrt" || name == "sign") {
		return s.factorwise(argument[0], func(factor *Node) *Node { return s.call(name, factor) })
	}
	first, rest := s.addends(argument)
	if first == nil {
		return nil
	}
	both := func(ofFirst, ofRest string) summand {
		return summand{s.one, s.call(ofFirst, first), s.call(ofRest, rest)}
	}
	switch name {
	case "exp":
		return []summand{both("exp", "exp")}
	case "sin":
		return []summand{both("sin", "cos"), both("cos", "sin")}
	case "cos":
		return []summand{both("cos", "cos"), s.negated(both("sin", "sin"))}
	case "sinh":
		return []summand{both("sinh", "cosh"), both("cosh", "sinh")}
	case "cosh":
		return []summand{both("cosh", "cosh"), both("sinh", "sinh")}
	}
	return nil
}

// factorwise applies a function for which f(a·b) = f(a)·f(b).
func (s *separator) factorwise(u summand, f func(*Node) *Node) []summand {
	return []summand{{s.one, f(s.product(u.constant, u.first)), f(u.rest)}}
}

// addends regroups a sum as first + rest, where first depends only on the coordinate being split off and rest only on
// the other coordinates. It returns nil, nil if a summand has both kinds of factor.
func (s *separator) addends(sum []summand) (first, rest *Node) {
	if sum == nil {
		return nil, nil
	}
	first, rest = s.Number(0), s.Number(0)
	for _, u := range sum {
		switch {
		case u.first == s.one:
			rest = s.add(rest, s.product(u.constant, u.rest))
		case u.rest == s.one:
			first = s.add(first, s.product(u.constant, u.first))
		default:
			return nil, nil
		}
	}
	return first, rest
}

func each(sum []summand, change func(summand) summand) []summand {
	var changed []summand
	for _, u := range sum {
		changed = append(changed, change(u))
	}
	return changed
}

func (s *separator) plus(a, b []summand) []summand {
	if a == nil || b == nil {
		return nil
	}
	sum := slices.Clone(a)
	for _, u := range b {
		if i := slices.IndexFunc(sum, func(v summand) bool { return u.first == v.first && u.rest == v.rest }); i >= 0 {
			sum[i].constant = s.add(sum[i].constant, u.constant)
		} else {
			sum = append(sum, u)
		}
	}
	return sum
}

func (s *separator) multiply(a, b []summand) []summand {
	if a == nil || b == nil || len(a)*len(b) > 4*maxSummands {
		return nil
	}
	s.rewritten = s.rewritten || len(a) > 1 && len(b) > 1
	sum := []summand{}
	for _, u := range a {
		sum = s.plus(sum, each(b, func(v summand) summand { return s.times(u, v) }))
	}
	return sum
}

func (s *separator) negated(u summand) summand {
	u.constant = s.Neg(u.constant)
	return u
}

func (s *separator) times(u, v summand) summand {
	return summand{s.product(u.constant, v.constant), s.product(u.first, v.first), s.product(u.rest, v.rest)}
}

func (s *separator) over(u, v summand) summand {
	quotient := func(a, b *Node) *Node {
		if b == s.one {
			return a
		}
		return s.binary(opDiv, a, b)
	}
	return summand{quotient(u.constant, v.constant), quotient(u.first, v.first), quotient(u.rest, v.rest)}
}

// product returns a·b with its factors sorted, so that equal products typed in different orders become
// the same node.
func (s *separator) product(a, b *Node) *Node {
	factors := slices.DeleteFunc([]*Node{a, b}, func(n *Node) bool { return n == s.one })
	for i := 0; i < len(factors) && len(factors) < 8; {
		if n := factors[i]; n.op == opMul && n.varies != 0 {
			factors = append(factors, n.b)
			factors[i] = n.a
		} else {
			i++
		}
	}
	if len(factors) == 0 {
		return s.one
	}
	slices.SortFunc(factors, func(a, b *Node) int { return cmp.Compare(a.id, b.id) })
	result := factors[0]
	for _, factor := range factors[1:] {
		result = s.binary(opMul, result, factor)
	}
	return result
}

// group factors the sum into few pairs, by repeatedly extracting the most common factor.
func (s *separator) group(sum []summand) []pair {
	var products []pair
	for len(sum) > 0 {
		inFirst, inRest := map[*Node]int{}, map[*Node]int{}
		first, rest := sum[0].first, sum[0].rest
		for _, u := range sum {
			if inFirst[u.first]++; inFirst[u.first] > inFirst[first] {
				first = u.first
			}
			if inRest[u.rest]++; inRest[u.rest] > inRest[rest] {
				rest = u.rest
			}
		}
		byFirst := inFirst[first] >= inRest[rest]
		var left []summand
		other := s.Number(0)
		for _, u := range sum {
			switch {
			case byFirst && u.first == first:
				other = s.add(other, s.product(u.constant, u.rest))
			case !byFirst && u.rest == rest:
				other = s.add(other, s.product(u.constant, u.first))
			default:
				left = append(left, u)
			}
		}
		if sum = left; byFirst {
			products = append(products, pair{first, other})
		} else {
			products = append(products, pair{other, rest})
		}
	}
	return products
}
