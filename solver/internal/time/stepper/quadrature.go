package stepper

import (
	"context"
	"math"
	"sort"

	"github.com/fracsweep/sweep/internal/kernel"
)

const (
	// A quadrature divides the whole time into at least this many panels, so that it finds most pulses
	// even if no break is listed for them.
	termPanels  = 1024
	fieldPanels = 64
	// maxPanels bounds the work on one step, and maxDepth the halvings at a singularity.
	maxPanels = 1 << 20
	maxDepth  = 600
)

// This is the seven-point Kronrod extension of Lobatto's four-point rule, on (−1, 1) (Gander and
// Gautschi, 2000). It includes the ends, so it cannot miss a jump beyond its last node. Two null rules
// estimate its error. The even one is the difference between Kronrod's and Lobatto's rule, and the odd
// one detects pairs of jumps that cancel in the even one.
var (
	outer, inner = math.Sqrt(2.0 / 3), math.Sqrt(0.2)

	abscissae = [7]float64{-1, -outer, -inner, 0, inner, outer, 1}
	kronrod   = [7]float64{77.0 / 1470, 432.0 / 1470, 625.0 / 1470, 672.0 / 1470, 625.0 / 1470, 432.0 / 1470, 77.0 / 1470}
	evenNull  = [7]float64{-168.0 / 1470, 432.0 / 1470, -600.0 / 1470, 672.0 / 1470, -600.0 / 1470, 432.0 / 1470, -168.0 / 1470}
	oddNull   = [7]float64{-7e-4, 12e-4 / outer, -5e-4 / inner, 0, 5e-4 / inner, -12e-4 / outer, 7e-4}
)

// quadrature integrates n functions of time at once, by adaptive halving.
type quadrature struct {
	// sample sets n values for each time in turn.
	sample func(values, times []float64) error
	breaks []float64
	// widest is the longest panel allowed. typical is the mean size of the functions, and sets the
	// scale of their rounding errors.
	widest, typical float64

	values []float64
	times  [7]float64
	// mass is the integral of |f| so far in this step, and panels the number of panels tried.
	mass   float64
	panels int
}

func newQuadrature(sample func(values, times []float64) error, n int, breaks []float64, end float64, panels int) (*quadrature, error) {
	q := &quadrature{sample: sample, breaks: breaks, widest: end / float64(panels), values: make([]float64, len(abscissae)*n)}
	const looks = 16
	for k := range looks {
		// An irrational offset avoids the times at which users put pulses.
		q.times[0] = (float64(k) + math.Phi - 1) / looks * end
		if err := sample(q.values[:n], q.times[:1]); err != nil {
			return nil, err
		}
		q.typical += kernel.MaxAbs(q.values[:n]) / looks
	}
	return q, nil
}

// integrate sets dst to the integrals from one time to another.
func (q *quadrature) integrate(ctx context.Context, dst []float64, from, to float64) error {
	clear(dst)
	q.mass, q.panels = 0, 0
	next := sort.Search(len(q.breaks), func(i int) bool { return q.breaks[i] > from })
	for a := from; a < to; next++ {
		b := to
		if next < len(q.breaks) {
			b = min(to, q.breaks[next])
		}
		if b > a {
			if err := q.add(ctx, dst, a, b, 0); err != nil {
				return err
			}
		}
		a = b
	}
	return nil
}

// add adds the integrals over a panel to dst.
func (q *quadrature) add(ctx context.Context, dst []float64, a, b float64, depth int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	middle := a + (b-a)/2
	if b-a <= 1.001*q.widest {
		if q.panels++; q.panels > maxPanels {
			return &Failure{Cause: RoughForcing, Time: a, Node: -1}
		}
		if done, err := q.try(dst, a, b, depth >= maxDepth); done || err != nil {
			return err
		}
	}
	// The later half goes first, because a singularity is most often at t = 0.
	if err := q.add(ctx, dst, middle, b, depth+1); err != nil {
		return err
	}
	return q.add(ctx, dst, a, middle, depth+1)
}

// try applies the rule to a panel. If the result is accurate, or last is set, it adds it to dst and
// returns true.
func (q *quadrature) try(dst []float64, a, b float64, last bool) (bool, error) {
	half, grain := (b-a)/2, 0x1p-52*b
	// The ends move inwards a little, to stay on this side of a jump or a pole.
	margin := min(2*grain, half)
	for k, x := range abscissae {
		q.times[k] = min(max(a+half*(1+x), a+margin), b-margin)
	}
	if err := q.sample(q.values, q.times[:]); err != nil {
		return false, err
	}

	var miss, size, spread float64
	for i := range dst {
		var even, odd, total float64
		for k := range abscissae {
			v := q.values[k*len(dst)+i]
			even, odd, total = even+evenNull[k]*v, odd+oddNull[k]*v, total+kronrod[k]*math.Abs(v)
			spread = max(spread, math.Abs(v-q.values[i]))
		}
		miss, size = max(miss, half*(math.Abs(even)+math.Abs(odd))), max(size, half*total)
	}
	// The term with the factor grain allows for the rounding of the sample times.
	allowed := 1e-11*size + 1e-14*(q.mass+half*q.typical) + 4*grain*spread + 1e-300
	if miss > allowed && !last {
		return false, nil
	}
	for k, w := range kronrod {
		kernel.Axpby(dst, 1, dst, half*w, q.values[k*len(dst):])
	}
	q.mass += size
	return true, nil
}

// Samplings returns about how many times a march samples a smooth term, and a smooth field.
func (c Clock) Samplings() (term, field float64) {
	if c.Rule != Mean {
		return float64(c.Steps + 1), float64(c.Steps + 1)
	}
	each := 1.5 * float64(len(abscissae))
	return each * float64(max(c.Steps, termPanels)), each * float64(max(c.Steps, fieldPanels))
}
