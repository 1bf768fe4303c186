package formula

import (
	"cmp"
	"slices"
)

// The limits on a separation, which multiplying out could make enormous.
const (
	// MaxProducts is the most products that Separate returns.
	MaxProducts = 64
	maxSummands = 256
	maxNewNodes = 100_000
)

// Product is Time·Space, where Time is free of x and Space of t.
type Product struct{ Time, Space *Node }

// Separation is a formula written as a sum of products.
type Separation struct {
	Products []Product
	// Rewritten says that it multiplies sums out, or rests on an identity such as
	// exp(a+b) = exp(a)·exp(b). That can overflow, cancel or take the root of a
	// negative number where the formula does not, so the caller should compare.
	Rewritten bool
}

// summand is constant·time·space. Keeping the constant apart lets 2·g(t) and
// g(t)/3 be seen to share a factor.
type summand struct{ constant, time, space *Node }

type separator struct {
	*Graph
	one       *Node
	done      map[*Node][]summand
	nodeLimit int
	rewritten bool
}

// Separate writes n as a sum of few products g(t)·X(x), if it finds a way.
func (g *Graph) Separate(n *Node) (Separation, bool) {
	if n.IsZero() {
		return Separation{}, true
	}
	s := &separator{Graph: g, one: g.number(1), done: map[*Node][]summand{}, nodeLimit: len(g.nodes) + maxNewNodes}
	sum := s.split(n)
	if sum == nil {
		return Separation{}, false
	}
	products := s.group(sum)
	return Separation{products, s.rewritten}, len(products) <= MaxProducts
}

// split returns the summands of n, or nil if it cannot be separated.
func (s *separator) split(n *Node) []summand {
	sum, ok := s.done[n]
	if !ok {
		if n.varies != X|T {
			sum = []summand{s.pure(n, 0)}
		} else if sum = s.mixed(n); len(sum) > maxSummands || len(s.nodes) > s.nodeLimit {
			sum = nil
		}
		s.done[n] = sum
	}
	return sum
}

// pure takes the constant factors out of a formula of at most one coordinate.
func (s *separator) pure(n *Node, depth int) summand {
	switch {
	case n.varies == 0:
		return summand{n, s.one, s.one}
	case depth > 8:
	case n.op == opNeg:
		return s.negated(s.pure(n.a, depth+1))
	case n.op == opMul:
		return s.times(s.pure(n.a, depth+1), s.pure(n.b, depth+1))
	case n.op == opDiv:
		return s.over(s.pure(n.a, depth+1), s.pure(n.b, depth+1))
	}
	if n.varies == T {
		return summand{s.one, n, s.one}
	}
	return summand{s.one, s.one, n}
}

func (s *separator) mixed(n *Node) []summand {
	if n.op == opChoose {
		return s.switched(n)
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
				n = s.choose(n, s.one, s.number(0))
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
		return s.raised(n, a)
	case opCall:
		s.rewritten = true
		return s.called(n.function.name, a)
	}
	return nil
}

// switched separates c ? a : b where c depends on one coordinate.
func (s *separator) switched(n *Node) []summand {
	if n.a.varies == X|T {
		if n.a.op == opAnd && n.c.IsZero() {
			return s.split(s.choose(n.a.a, s.choose(n.a.b, n.b, n.c), n.c))
		}
		return nil
	}
	zero := s.number(0)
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
		// Gating the factor itself, not multiplying by 0, hides the values that
		// it has where the branch is not taken.
		gated := each(s.split(branch), func(u summand) summand {
			if !n.a.Varies(X) {
				u.constant, u.time = s.one, gate(s.product(u.constant, u.time))
			}
			if !n.a.Varies(T) {
				u.constant, u.space = s.one, gate(s.product(u.constant, u.space))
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

func (s *separator) raised(n *Node, base []summand) []summand {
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
		if time, space := s.addends(s.split(n.b)); time != nil {
			return []summand{{s.one, s.binary(opPow, n.a, time), s.binary(opPow, n.a, space)}}
		}
	}
	return nil
}

func (s *separator) called(name string, argument []summand) []summand {
	if len(argument) == 1 && (name == "abs" || name == "sqrt" || name == "cbrt" || name == "sign") {
		return s.factorwise(argument[0], func(factor *Node) *Node { return s.call(name, factor) })
	}
	time, space := s.addends(argument)
	if time == nil {
		return nil
	}
	pair := func(ofTime, ofSpace string) summand {
		return summand{s.one, s.call(ofTime, time), s.call(ofSpace, space)}
	}
	switch name {
	case "exp":
		return []summand{pair("exp", "exp")}
	case "sin":
		return []summand{pair("sin", "cos"), pair("cos", "sin")}
	case "cos":
		return []summand{pair("cos", "cos"), s.negated(pair("sin", "sin"))}
	case "sinh":
		return []summand{pair("sinh", "cosh"), pair("cosh", "sinh")}
	case "cosh":
		return []summand{pair("cosh", "cosh"), pair("sinh", "sinh")}
	}
	return nil
}

// factorwise applies a function for which f(a·b) = f(a)·f(b).
func (s *separator) factorwise(u summand, f func(*Node) *Node) []summand {
	return []summand{{s.one, f(s.product(u.constant, u.time)), f(u.space)}}
}

// addends writes a sum as a(t) + b(x), or returns nil twice.
func (s *separator) addends(sum []summand) (time, space *Node) {
	if sum == nil {
		return nil, nil
	}
	time, space = s.number(0), s.number(0)
	for _, u := range sum {
		switch {
		case u.time == s.one:
			space = s.add(space, s.product(u.constant, u.space))
		case u.space == s.one:
			time = s.add(time, s.product(u.constant, u.time))
		default:
			return nil, nil
		}
	}
	return time, space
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
		if i := slices.IndexFunc(sum, func(v summand) bool { return u.time == v.time && u.space == v.space }); i >= 0 {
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
	u.constant = s.neg(u.constant)
	return u
}

func (s *separator) times(u, v summand) summand {
	return summand{s.product(u.constant, v.constant), s.product(u.time, v.time), s.product(u.space, v.space)}
}

func (s *separator) over(u, v summand) summand {
	quotient := func(a, b *Node) *Node {
		if b == s.one {
			return a
		}
		return s.binary(opDiv, a, b)
	}
	return summand{quotient(u.constant, v.constant), quotient(u.time, v.time), quotient(u.space, v.space)}
}

// product returns a·b with the factors sorted, so that their order as typed
// does not hide that two products are the same.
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

// group gathers the summands that share a factor, the commonest factor first.
func (s *separator) group(sum []summand) []Product {
	var products []Product
	for len(sum) > 0 {
		inTime, inSpace := map[*Node]int{}, map[*Node]int{}
		time, space := sum[0].time, sum[0].space
		for _, u := range sum {
			if inTime[u.time]++; inTime[u.time] > inTime[time] {
				time = u.time
			}
			if inSpace[u.space]++; inSpace[u.space] > inSpace[space] {
				space = u.space
			}
		}
		byTime := inTime[time] >= inSpace[space]
		var rest []summand
		other := s.number(0)
		for _, u := range sum {
			switch {
			case byTime && u.time == time:
				other = s.add(other, s.product(u.constant, u.space))
			case !byTime && u.space == space:
				other = s.add(other, s.product(u.constant, u.time))
			default:
				rest = append(rest, u)
			}
		}
		if sum = rest; byTime {
			products = append(products, Product{time, other})
		} else {
			products = append(products, Product{other, space})
		}
	}
	return products
}
