package spectral

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"
)

// quadrature integrates data against the test functions.
type quadrature struct {
	// x holds the nodes, all strictly inside the interval, and xi their ξ.
	x, xi []float64
	// test has a row for each test function, with its values at the nodes times their weights.
	test *mat.Dense
}

// panelRule is the Gauss-Legendre rule of one panel.
var panelRule = sync.OnceValues(func() (nodes, weights []float64) { return gaussJacobi(32, 0, 0) })

// newQuadrature returns a rule that is split at the breaks. It is a composite Gauss rule in the angle θ of
// ξ = −cos θ, along which the polynomials oscillate evenly. Doubling the functions halves every panel, so
// an error of the rule shows as a change in the solution.
func (b *basis) newQuadrature(breaks []float64) *quadrature {
	q := &quadrature{}
	var weights []float64
	nodes, panelWeights := panelRule()
	first, last := math.Nextafter(b.origin, math.Inf(1)), math.Nextafter(b.origin+b.length, math.Inf(-1))
	// Each half of the interval measures θ from its own end, which keeps small distances accurate.
	for _, side := range []float64{-1, 1} {
		end := b.origin + b.length*(1+side)/2
		edges := []float64{0, math.Pi / 2}
		for _, x := range breaks {
			if share := side * (end - x) / b.length; share > 0 && share < 0.5 {
				edges = append(edges, 2*math.Asin(math.Sqrt(share)))
			}
		}
		edges = panelEdges(edges, len(b.test.diagonal))
		for k, to := range edges[1:] {
			from := edges[k]
			for i, node := range nodes {
				s, weight := (node+1)/2, panelWeights[i]/2*(to-from)
				if from == 0 { // Crowding the nodes at the end smooths the powers of the weight and of the data.
					s, weight = s*s*s, 3*s*s*weight
				}
				theta := from + s*(to-from)
				sin, cos := math.Sincos(theta / 2)
				below, above := 2*sin*sin, 2*cos*cos
				q.x = append(q.x, min(max(end-side*b.length*sin*sin, first), last))
				if q.xi = append(q.xi, side*(1-below)); side > 0 {
					below, above = above, below
				}
				weights = append(weights, weight*math.Sin(theta)*math.Pow(above, b.test.a)*math.Pow(below, b.test.b))
			}
		}
	}
	q.test = b.test.table(q.xi, weights)
	return q
}

// panelEdges divides the pieces between some angles into panels that resolve a product of two polynomials of degree n.
// The weight function is singular at the angle 0. So every panel but the one at 0 is at most about as wide as its
// distance from 0.
func panelEdges(angles []float64, n int) []float64 {
	const widest = 0.8 // This is for the fewest functions.
	slices.Sort(angles)
	angles = slices.Compact(angles)
	edges := []float64{0}
	for k, to := range angles[1:] {
		from := angles[k]
		count := math.Ceil((to-from)/widest) * float64(n/fewestFunctions)
		for i := 1.0; i <= count; i++ {
			edge := from + (to-from)*i/count
			if len(edges) == 1 {
				edges = append(edges, edge/4)
			}
			for last := edges[len(edges)-1]; edge > 8*last; last *= 8 {
				edges = append(edges, 8*last)
			}
			edges = append(edges, edge)
		}
	}
	return edges
}
