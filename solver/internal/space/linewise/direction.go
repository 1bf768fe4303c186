package linewise

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// Direction holds the terms of the equation along one direction.
type Direction struct {
	Line operator.Line
	// Coefficients holds the velocity, and the coefficients of the left, right and Riesz derivative.
	Coefficients [4]Coefficient
	// KeepTails rules out transforms across the whole mesh, whose round-off would replace values far
	// below the largest. Solves may then take more iterations.
	KeepTails bool
}

// Coefficient is Value, unless Sample is set.
type Coefficient struct {
	Value float64
	// Sample sets dst to the coefficient at every node of the mesh, at time t.
	Sample   func(dst []float64, t float64) error
	Unsteady bool
}

// axisOperator is D = −L for one Direction: a constant Toeplitz matrix along each line, plus a term
// for each coefficient that varies.
type axisOperator struct {
	lines
	given   Direction
	stencil *operator.Stencil
	// fixed is nil if the constant matrix is zero.
	fixed lineMap
	terms []term

	// means holds each coefficient's mean over the mesh, and uniform reports whether every coefficient equals its mean
	// everywhere. mean is the matrix D with the coefficients replaced by their means, and norm bounds that matrix's
	// norm.
	means   [4]float64
	uniform bool
	mean    toeplitz.Tails
	norm    float64
	// inverses[j] inverts σ·shift(j)·I + mean, and eachLine inverts σI + D. Both are made on first use.
	sigma    float64
	inverses []lineMap
	eachLine lineMap
}

// term is the matrix for Direction.Coefficients[index], with that coefficient's values at the nodes.
type term struct {
	index        int
	product      lineMap
	diagonal     float64
	coefficients []float64
}

// constantRows returns rows that all have the given coefficients.
func constantRows(values [4]float64) *operator.Rows {
	var rows operator.Rows
	for k, value := range values {
		if value != 0 {
			*rows.Transport()[k] = operator.Values{value}
		}
	}
	return &rows
}

func newAxisOperator(l lines, given Direction) (d *axisOperator, err error) {
	d = &axisOperator{lines: l, given: given}
	if d.stencil, err = given.Line.Stencil(); err != nil {
		return nil, err
	}
	given.Line.KAlpha = 0 // No coefficient multiplies that term.
	multiplied, err := given.Line.Stencil()
	if err != nil {
		return nil, err
	}
	for k, c := range given.Coefficients {
		if c.Sample == nil {
			d.means[k] = c.Value
			continue
		}
		var unit [4]float64
		unit[k] = 1
		m := multiplied.Tails(constantRows(unit))
		d.terms = append(d.terms, term{k, d.product(m), m.At(0, 0), make([]float64, l.blocks*l.length*l.stride)})
	}
	if d.setMeans(d.means); d.norm != 0 {
		d.fixed = d.product(d.mean)
	}
	return d, nil
}

func (d *axisOperator) setMeans(means [4]float64) {
	d.means, d.mean, d.inverses, d.eachLine = means, d.stencil.Tails(constantRows(means)), nil, nil
	d.norm = math.Abs(d.mean.At(0, 0))
	for k := 1; k < d.length; k++ {
		d.norm += math.Abs(d.mean.At(k, 0)) + math.Abs(d.mean.At(0, k))
	}
}

// sample evaluates the coefficients at time t: all of them, or only those that depend on t.
func (d *axisOperator) sample(t float64, all bool) error {
	means := d.means
	d.uniform = true
	for _, term := range d.terms {
		values := term.coefficients
		if c := d.given.Coefficients[term.index]; all || c.Unsteady {
			if err := c.Sample(values, t); err != nil {
				return err
			}
		}
		var offset float64 // A sum of differences is exact for a uniform coefficient.
		for _, v := range values {
			offset += v - values[0]
			d.uniform = d.uniform && v == values[0]
		}
		means[term.index] = values[0] + offset/float64(len(values))
	}
	if means != d.means {
		d.setMeans(means)
	}
	return nil
}

// addProduct adds factor·Dv to dst. It overwrites work.
func (d *axisOperator) addProduct(ctx context.Context, dst []float64, factor float64, v, work []float64) error {
	if d.fixed != nil {
		if err := d.fixed(ctx, work, v); err != nil {
			return err
		}
		axpby(d.threads, dst, 1, dst, factor, work)
	}
	for _, t := range d.terms {
		if err := t.product(ctx, work, v); err != nil {
			return err
		}
		parallel.Spans(d.threads, len(t.coefficients), func(lo, hi int) {
			sums, products := dst[lo:hi], work[lo:hi]
			for i, c := range t.coefficients[lo:hi] {
				sums[i] += factor * c * products[i]
			}
		})
	}
	return nil
}

// setShift sets σ, and drops the inverses that were made for another shift.
func (d *axisOperator) setShift(sigma float64) {
	if sigma != d.sigma {
		d.sigma, d.inverses = sigma, nil
	}
}

// solveMean sets dst to (σ·shift(j)·I + mean)⁻¹v.
func (d *axisOperator) solveMean(ctx context.Context, j int, dst, v []float64) error {
	for len(d.inverses) <= j {
		inverse, err := d.inverse(ctx, d.mean, d.sigma*shift(len(d.inverses)))
		if err != nil {
			return err
		}
		d.inverses = append(d.inverses, inverse)
	}
	return d.inverses[j](ctx, dst, v)
}

// solve sets dst to (σI + D)⁻¹v: directly if the coefficients are uniform, and otherwise by GMRES on
// each line.
func (d *axisOperator) solve(ctx context.Context, dst, v []float64) error {
	if d.uniform {
		return d.solveMean(ctx, 0, dst, v)
	}
	if d.eachLine == nil {
		d.eachLine = d.oneByOne(d.newLineSolver)
	}
	return d.eachLine(ctx, dst, v)
}

func (d *axisOperator) newLineSolver() (transform, error) {
	stencil, err := d.given.Line.Stencil()
	if err != nil {
		return nil, err
	}
	solver, err := stencil.LineSolver(constantRows(d.means))
	if err != nil {
		return nil, err
	}
	rows := constantRows(d.means)
	for _, t := range d.terms {
		*rows.Transport()[t.index] = make(operator.Values, d.length)
	}
	return func(ctx context.Context, line []float64, first int) error {
		for _, t := range d.terms {
			for i, values := 0, *rows.Transport()[t.index]; i < len(values); i++ {
				values[i] = t.coefficients[first+i*d.stride]
			}
		}
		return solver.Solve(ctx, rows, line, d.sigma)
	}, nil
}

// axpby is kernel.Axpby on several threads.
func axpby(threads parallel.Lender, dst []float64, a float64, x []float64, b float64, y []float64) {
	parallel.Spans(threads, len(dst), func(lo, hi int) { kernel.Axpby(dst[lo:hi], a, x[lo:], b, y[lo:]) })
}
