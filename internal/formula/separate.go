package formula

// These limit the size of a Separation, which expanding products of sums could make enormous.
const (
	// MaxProducts is the most products that Separate returns.
	MaxProducts = 64
	maxSummands = 256
	maxNewNodes = 100_000
)

// Product is the product of a factor in t and of one in each of x, y and z.
type Product struct {
	Time  *Node
	Space [3]*Node
}

// Separation is a formula written as a sum of products.
type Separation struct {
	Products []Product
	// Rewritten is set if sums were multiplied out, or an identity such as exp(a+b) = exp(a)·exp(b)
	// was used. The products can then overflow, cancel or take the root of a negative number where the
	// original formula does not, so the caller should compare their values with the formula's.
	Rewritten bool
}

// Separate writes n as a sum of few products g(t)·X(x)·Y(y)·Z(z), if it finds a
// way. It splits off t, then x from what is left, and then y.
func (g *Graph) Separate(n *Node) (Separation, bool) { return g.separate(n, true) }

// SeparateTime is like Separate, but splits off only t. Space[0] of each product holds all of x, y and z.
func (g *Graph) SeparateTime(n *Node) (Separation, bool) { return g.separate(n, false) }

func (g *Graph) separate(n *Node, inSpace bool) (Separation, bool) {
	if n.IsZero() {
		return Separation{}, true
	}
	var result Separation
	one, nodeLimit := g.Number(1), len(g.nodes)+maxNewNodes
	splitOff := func(along Coordinate, n *Node) []pair {
		s := &separator{Graph: g, along: along, one: one, done: map[*Node][]summand{}, nodeLimit: nodeLimit}
		pairs := s.group(s.split(n))
		result.Rewritten = result.Rewritten || s.rewritten
		return pairs
	}
	// complete splits p.Space[d], which may still depend on later directions, and records the
	// products.
	var complete func(p Product, d int) bool
	complete = func(p Product, d int) bool {
		if !inSpace || !p.Space[d].Varies(^Space[d]) {
			result.Products = append(result.Products, p)
			return len(result.Products) <= MaxProducts
		}
		pairs := splitOff(Space[d], p.Space[d])
		for _, pair := range pairs {
			if p.Space[d], p.Space[d+1] = pair.first, pair.rest; !complete(p, d+1) {
				return false
			}
		}
		return pairs != nil
	}
	pairs := splitOff(T, n)
	for _, pair := range pairs {
		if !complete(Product{pair.first, [3]*Node{pair.rest, one, one}}, 0) {
			return Separation{}, false
		}
	}
	return result, pairs != nil
}
