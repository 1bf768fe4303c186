package linewise

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// edgeCorrection is the diagonal that fits one direction's terms of order β to the edge of a region.
//
// Write those terms as −c·Kβ·(cos θ·E + sin θ·O), where E is minus the Riesz derivative and O is
// antisymmetric. On a chord (l, r) a solution behaves like
//
//	φ = (x − l)^(β/2 − θ/π) · (r − x)^(β/2 + θ/π),
//
// which the terms map to the constant −c·Kβ·Γ(1 + β). The correction makes the chord's own block of the
// matrix do the same, with the c and θ of each row's node.
type edgeCorrection struct {
	axis   *axisOperator
	window *window
	chords []mesh.Chord
	beta   float64
	// exact is the constant to which the discrete E should map φ if θ = 0, with lengths measured in cells.
	exact float64
	// products multiplies by the discrete E and by the discrete D₋^β − D₊^β, which is 2·sin(πβ/2)·O.
	products *toeplitz.Products
	threads  [parallel.MaxThreads]*chordWork
}

// angles is the number of values of θ at which the correction is computed, on a chord along which θ varies. The
// correction is interpolated between them. Computing a φ for each node would take time quadratic in the chord's length.
const angles = 9

// chordWork is one thread's memory.
type chordWork struct {
	products *toeplitz.Products
	// These have the padded length of a line.
	phi, even, odd []float64
	nodes          []chordNode
}

type chordNode struct {
	size, angle float64
	// The logarithm of φ is β/2·sum + θ/π·difference. The smooth φ is the same function with both ends of the chord
	// moved one cell outwards. Its logarithm is formed likewise from smoothSum and smoothDifference.
	sum, difference, smoothSum, smoothDifference float64
	// defect is the exact value minus the discrete one, divided by the smooth φ. Unlike the correction
	// itself, it changes slowly with θ even at a node that almost touches the edge.
	defect float64
}

func newEdgeCorrection(axis *axisOperator, w *window, chords []mesh.Chord) (*edgeCorrection, error) {
	line := axis.given.Line
	line.KAlpha = 0
	stencil, err := line.Stencil()
	if err != nil {
		return nil, err
	}
	return &edgeCorrection{
		axis: axis, window: w, chords: chords, beta: line.Beta,
		exact: line.TimeUnit * line.KBeta * math.Pow(line.Axis.Spacing(), -line.Beta) * math.Gamma(1+line.Beta),
		products: toeplitz.NewProducts(
			stencil.Tails(&operator.Rows{Riesz: operator.Values{1}}),
			stencil.Tails(&operator.Rows{Left: operator.Values{1}, Right: operator.Values{-1}})),
	}, nil
}

// add adds the correction of D = −L to diagonal, for the axis's current coefficients.
func (e *edgeCorrection) add(ctx context.Context, diagonal []float64) error {
	return parallel.For(e.axis.threads, len(e.chords), func(thread, k int) error {
		if e.threads[thread] == nil {
			line := func() []float64 { return vector.Floats(toeplitz.TightSize(e.axis.length)) }
			e.threads[thread] = &chordWork{products: e.products.Fork(), phi: line(), even: line(), odd: line()}
		}
		e.addChord(e.threads[thread], &e.chords[k], diagonal)
		return ctx.Err()
	})
}

// sine is sin(πβ/2), which is exactly 0 at β = 2.
func (e *edgeCorrection) sine() float64 { return math.Sin(math.Pi / 2 * (2 - e.beta)) }

// polar returns the modulus c and the angle θ of the terms of order β (see edgeCorrection), at a node of the window.
func (e *edgeCorrection) polar(node int) (size, angle float64) {
	values := e.axis.means
	for _, t := range e.axis.terms {
		values[t.index] = t.coefficients[node]
	}
	left, right, riesz := values[1], values[2], values[3]
	even, odd := riesz-(left+right)*0.5/operator.RieszFactor(e.beta), (left-right)*e.sine()
	if odd == 0 {
		return even, 0
	}
	return math.Hypot(even, odd), math.Atan2(odd, even)
}

func (e *edgeCorrection) addChord(w *chordWork, c *mesh.Chord, diagonal []float64) {
	first, stride := e.window.index(c.Start), e.axis.stride
	w.nodes = slices.Grow(w.nodes[:0], c.Count)[:c.Count]
	low, high := math.Inf(1), math.Inf(-1)
	for i := range w.nodes {
		before, after := c.Before+float64(i), c.After+float64(c.Count-1-i)
		l, r, smoothL, smoothR := math.Log(before), math.Log(after), math.Log(before+1), math.Log(after+1)
		n := chordNode{sum: l + r, difference: r - l, smoothSum: smoothL + smoothR, smoothDifference: smoothR - smoothL}
		if i > 0 && len(e.axis.terms) == 0 {
			n.size, n.angle = w.nodes[0].size, w.nodes[0].angle
		} else {
			n.size, n.angle = e.polar(first + i*stride)
		}
		if w.nodes[i] = n; n.size > 0 {
			low, high = min(low, n.angle), max(high, n.angle)
		}
	}
	if low > high { // The chord has no term of order β.
		return
	}
	samples := []float64{low}
	if high-low > 1e-12 {
		samples = make([]float64, angles)
		for k := range samples { // These are Chebyshev points.
			samples[k] = (low+high)/2 + (high-low)/2*math.Cos(math.Pi*float64(k)/(angles-1))
		}
	}
	for k := range samples {
		e.addDefects(w, samples, k)
	}
	for i, n := range w.nodes {
		if n.size > 0 {
			diagonal[first+i*stride] += n.size * n.defect * e.power(n.smoothSum-n.sum, n.smoothDifference-n.difference, n.angle)
		}
	}
}

func (e *edgeCorrection) power(sum, difference, angle float64) float64 {
	return math.Exp(e.beta/2*sum + angle/math.Pi*difference)
}

// addDefects adds to each node's defect the term of sample k in Lagrange's interpolation in θ.
func (e *edgeCorrection) addDefects(w *chordWork, samples []float64, k int) {
	angle := samples[k]
	clear(w.phi)
	for i, n := range w.nodes {
		w.phi[i] = e.power(n.sum, n.difference, angle)
	}
	w.products.Take(w.phi)
	w.products.Multiply(w.even, 0)
	sin, cos := math.Sincos(angle)
	if angle != 0 {
		w.products.Multiply(w.odd, 1)
		sin /= 2 * e.sine()
	}
	for i := range w.nodes {
		n, weight := &w.nodes[i], 1.0
		for j, other := range samples {
			if j != k {
				weight *= (n.angle - other) / (angle - other)
			}
		}
		n.defect += weight * (e.exact - cos*w.even[i] - sin*w.odd[i]) / e.power(n.smoothSum, n.smoothDifference, angle)
	}
}
