package problem

import (
	"fmt"
	"math"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

// field is one compiled formula of x and t.
type field struct {
	key, text string
	root      *formula.Node
	program   *formula.Program
	// If it is separable, it is the sum of the products. See formula.Separation
	// for rewritten.
	separable, rewritten bool
	products             []product
}

type product struct{ time, space *formula.Program }

// separate looks for the field's products, and returns their formulas.
func (f *field) separate(graph *formula.Graph) []formula.Product {
	separation, ok := graph.Separate(f.root)
	if !ok {
		return nil
	}
	f.separable, f.rewritten = true, separation.Rewritten
	for _, p := range separation.Products {
		f.products = append(f.products, product{graph.Program(p.Time, formula.T), graph.Program(p.Space, formula.X)})
	}
	return separation.Products
}

// boundField is a field of one problem.
type boundField struct {
	*field
	bound        *formula.Bound
	values       []float64
	length, tEnd float64
}

func (f *field) bind(p *solver.Problem, values []float64) *boundField {
	return &boundField{f, f.program.Bind(values), values, p.Length, p.TEnd}
}

func (f *boundField) eval(dst, x []float64, t float64) error {
	f.bound.Eval(dst, x, t)
	if i := firstNonFinite(dst[:len(x)]); i >= 0 {
		return f.notFinite(dst[i], x[i], t)
	}
	return nil
}

func (f *boundField) atStart(dst, x []float64) error { return f.eval(dst, x, 0) }

func (f *boundField) notFinite(v, x, t float64) error {
	return fmt.Errorf("%s = %s is %g at x = %g, t = %g, but must be finite", f.key, quote(f.text), v, x, t)
}

// factor returns one factor of a product as the solver takes it.
func (f *boundField) factor(bound *formula.Bound, along formula.Coordinate) solver.Func {
	return func(dst, at []float64) error {
		bound.Eval(dst, at, 0)
		i := firstNonFinite(dst[:len(at)])
		if i < 0 {
			return nil
		}
		// A factor knows one coordinate. Find a value of the other for the message.
		for _, share := range []float64{0.5, 0, 1, 0.25, 0.75} {
			x, t := at[i], share*f.tEnd
			if along == formula.T {
				x, t = share*f.length, at[i]
			}
			if v := f.bound.At(x, t); !finite(v) && x > 0 && x < f.length {
				return f.notFinite(v, x, t)
			}
		}
		place := fmt.Sprintf("x = %g, for every t", at[i])
		if along == formula.T {
			place = fmt.Sprintf("t = %g, for every x", at[i])
		}
		return fmt.Errorf("%s = %s has a factor that is %g at %s, but must be finite", f.key, quote(f.text), dst[i], place)
	}
}

// terms returns the field as a sum of products, if it may be used as one.
func (f *boundField) terms() ([]solver.Term, bool) {
	if !f.separable {
		return nil, false
	}
	terms := make([]solver.Term, len(f.products))
	for i, p := range f.products {
		terms[i] = solver.Term{Time: f.factor(p.time.Bind(f.values), formula.T), Space: f.factor(p.space.Bind(f.values), formula.X)}
	}
	return terms, !f.rewritten || f.equals(terms)
}

// equals reports whether the terms add up to the field, all finite and without
// losing more than two digits to cancellation, on a net over the whole domain.
func (f *boundField) equals(terms []solver.Term) bool {
	const n = 33
	x, t := probes(n, f.length), probes(n, f.tEnd)
	x[0], x[n-1], t[0], t[n-1] = f.length*0x1p-24, f.length*(1-0x1p-24), 0, f.tEnd
	var whole, sum, size [n * n]float64
	var time, space [n]float64
	for _, term := range terms {
		if term.Time(time[:], t) != nil || term.Space(space[:], x) != nil {
			return false
		}
		for i := range sum {
			v := time[i/n] * space[i%n]
			sum[i] += v
			size[i] += math.Abs(v)
		}
	}
	for i := range t {
		f.bound.Eval(whole[i*n:], x, t[i])
	}
	scale := largest(whole[:])
	for i := range whole {
		if !(math.Abs(sum[i]-whole[i]) <= 1e-12*scale && size[i] <= 100*scale) {
			return false
		}
	}
	return true
}

// probes spreads n points over (0, span). They avoid simple fractions of it,
// where a sine would vanish at all of them.
func probes(n int, span float64) []float64 {
	points := make([]float64, n)
	for i := range points {
		_, jitter := math.Modf(float64(i+1) * math.Phi)
		points[i] = span * (float64(i) + 0.1 + 0.8*jitter) / float64(n)
	}
	return points
}
