// Package riesz computes Riesz and one-sided Riemann-Liouville derivatives of a function on an
// interval, by adaptive quadrature. The function may be singular at the ends. The error of every value
// is estimated, and a value that is not accurate enough is refused.
//
// Start at Operator.Apply. It approximates the function by polynomials on panels (mesh.go,
// legendre.go). Derivative.Eval then integrates at a few points (quadrature.go) and interpolates
// between them.
package riesz

import (
	"errors"
	"fmt"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
)

// relativeError is the error allowed in the quadrature, and again in the interpolation, relative to
// the size of the derivative.
const relativeError = 3e-11

// Func sets dst[i] to a function's value at at[i].
type Func func(dst, at []float64)

// Function is a function with its first two derivatives.
type Function struct {
	// Name is the name of the coordinate, for messages.
	Name                    string
	Value, Slope, Curvature Func
	// Family is nil unless the function is one chord's part of a function of several coordinates.
	Family *Family
}

// Family describes a function of several coordinates, of which a Function is the part on one chord of a region. There
// are many chords, so each is scanned at fewer points. A short chord inherits the rounding errors of the whole
// function, which may be large relative to the values on that chord.
type Family struct {
	// Size is the magnitude of the whole function, and Extent that of the coordinates.
	Size, Extent float64
}

// Term is a weight times the derivative of an order in (0, 1) or (1, 2].
type Term struct{ Order, Weight float64 }

// Side says where a derivative starts.
type Side uint8

// Both gives the Riesz derivative, and the other sides give a Riemann-Liouville derivative.
const (
	Both Side = iota
	Left
	Right
)

// Operator is a sum of terms, for functions that are zero outside (Origin, Origin + Length).
type Operator struct {
	Origin, Length float64
	Side           Side
	Terms          []Term
}

// Derivative is an Operator applied to a Function. It is not safe for
// concurrent use.
type Derivative struct {
	f Function
	// The interval is (a, b).
	a, b    float64
	side    Side
	terms   []Term
	kernels []termKernel
	mesh    *mesh
	// size estimates the derivative's magnitude away from the ends. steepest estimates the greatest magnitude of f's
	// slope.
	size, steepest float64
	// root is the tree of pieces on which the derivative is interpolated.
	root    piece
	scratch []float64
}

// Apply prepares the derivative of f. It refuses an f that is not finite and continuously
// differentiable between the ends. Its errors call the function "it".
func (o Operator) Apply(f Function) (*Derivative, error) {
	a, b := o.Origin, o.Origin+o.Length
	m, err := resolve(f.Value, a, b, 1e-13, maxDepth, f.Family)
	if err != nil {
		return nil, f.locate(err, "it")
	}
	for _, check := range []struct {
		f           Func
		name, fault string
	}{{f.Value, "it", "a jump or a pole"}, {f.Slope, "its slope", "a kink"}} {
		switch at, found, err := findJump(check.f, a+o.Length*0x1p-22, a+o.Length*(1-0x1p-22), f.Family); {
		case err != nil:
			return nil, f.locate(err, check.name)
		case found:
			return nil, fmt.Errorf("it has %s at %s = %.6g, where the source would be infinite", check.fault, f.Name, at)
		}
	}

	d := &Derivative{f: f, a: a, b: b, side: o.Side, terms: o.Terms, mesh: m, root: piece{a: a, b: b}}
	// reach is the shortest distance over which f changes by its own size.
	reach := o.Length
	for i, n := len(m.scan)/64, len(m.scan); i < n-n/64; i++ {
		if change := math.Abs(m.scan[i] - m.scan[i-1]); change > 0 {
			reach = min(reach, m.size/change*o.Length/float64(n))
		}
	}
	d.steepest = m.size / reach
	for _, term := range o.Terms {
		d.kernels = append(d.kernels, newKernel(m.rule, term, o.Side))
		d.size += math.Abs(term.Weight) * m.size * math.Pow(reach, -term.Order)
	}
	return d, nil
}

// locate adds the subject and the name of the coordinate to a notFiniteError.
func (f Function) locate(err error, subject string) error {
	if fault, ok := errors.AsType[*notFiniteError](err); ok {
		return fmt.Errorf("%s is not finite near %s = %.6g", subject, f.Name, fault.at)
	}
	return err
}

// tolerance is the error allowed at x. It grows near an end, where the derivative amplifies the
// round-off in f and x without bound. Such an error changes the solution no more than that round-off
// does.
func (d *Derivative) tolerance(x float64) float64 {
	var slope [1]float64
	if d.f.Slope(slope[:], []float64{x}); !kernel.Finite(slope[0]) {
		return 0
	}
	rounding := epsilon * (256*d.mesh.size + 64*d.mesh.extent*max(d.steepest, math.Abs(slope[0])))
	tolerance := relativeError * d.size
	for _, term := range d.terms {
		tolerance += rounding * math.Abs(term.Weight) * math.Pow(min(x-d.a, d.b-x), -term.Order)
	}
	return tolerance
}

// piece is an interval on which the derivative is interpolated if it is smooth enough, and which is
// otherwise halved. A fine mesh thus costs a few hundred integrals instead of one for each node.
// Pieces are created on demand, but their values do not depend on the order of the requests.
type piece struct {
	a, b          float64
	tried, smooth bool
	values        vector
	halves        *[2]piece
}

// maxPieceDepth limits the halving of pieces. Below it, each point gets its own integral.
const maxPieceDepth = 30

// Eval sets dst to the derivative at the points x, which lie between the ends. Its errors are phrased
// to continue a sentence.
func (d *Derivative) Eval(dst, x []float64) error {
	d.scratch = append(d.scratch[:0], x...)
	d.f.Value(d.scratch, x)
	var leaf *panel
	var allowed float64
	for i, at := range x {
		if leaf == nil || at < leaf.a || at >= leaf.b {
			leaf = d.mesh.leafAt(at)
			allowed = 1000 * d.mesh.allowance(leaf)
		}
		if seen := d.mesh.interpolate(&leaf.values, (at-leaf.a)/(leaf.b-leaf.a)); !(math.Abs(seen-d.scratch[i]) <= allowed) {
			return fmt.Errorf("the quadrature misses a narrow feature or a singular point at %s = %g", d.f.Name, at)
		}
		var ok bool
		if d.f.Family != nil && len(x) < fewPoints {
			dst[i], ok = d.integrate(at)
		} else {
			dst[i], ok = d.at(at)
		}
		if !ok {
			return fmt.Errorf("the quadrature does not converge at %s = %g", d.f.Name, at)
		}
	}
	return nil
}

// fewPoints is about the number of integrals that it takes to set up the interpolation.
const fewPoints = 256

// Beyond sets dst to the derivative at the points x, which lie outside the interval.
func (d *Derivative) Beyond(dst, x []float64) {
	for i, at := range x {
		var sum estimate
		d.outside(&sum, &zone{x: at, a: at, b: at, tolerance: relativeError * d.size / 16}, &d.mesh.root)
		dst[i] = sum.value
	}
}

func (d *Derivative) at(x float64) (float64, bool) {
	p := &d.root
	for range maxPieceDepth {
		if !p.tried {
			p.tried, p.smooth = true, p.a > d.a && p.b < d.b && d.fit(p)
		}
		if p.smooth {
			return d.mesh.interpolate(&p.values, (x-p.a)/(p.b-p.a)), true
		}
		if p.halves == nil {
			middle := (p.a + p.b) / 2
			p.halves = &[2]piece{{a: p.a, b: middle}, {a: middle, b: p.b}}
		}
		if x < p.halves[0].b {
			p = &p.halves[0]
		} else {
			p = &p.halves[1]
		}
	}
	return d.integrate(x)
}

// fit samples the derivative on p, and reports whether a polynomial through the samples is accurate
// enough.
func (d *Derivative) fit(p *piece) bool {
	// Where f needed finer panels, so does its derivative, even if p's own nodes would miss the
	// feature.
	if !d.mesh.withinLeaf(p.a, p.b) {
		return false
	}
	converged := true
	p.values = d.mesh.sample(func(dst, at []float64) {
		for i := 0; i < len(at) && converged; i++ {
			dst[i], converged = d.integrate(at[i])
		}
	}, p.a, p.b-p.a)
	return converged && d.mesh.tail(&p.values) <= (d.tolerance((p.a+p.b)/2)+relativeError*p.values.largest())/4
}
