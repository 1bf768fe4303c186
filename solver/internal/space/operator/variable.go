package operator

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/tridiagonal"
)

// Coefficients gives a line's Rows over time.
type Coefficients struct {
	// At returns the rows at time t. They need only last until the next call.
	At       func(t float64) (*Rows, error)
	Unsteady bool
	// Typical lists one or more times whose coefficients are representative of the whole march.
	Typical []float64
}

// lineMatrix is D on a line, for the coefficients that were last set: a Stencil or a Flux.
type lineMatrix interface {
	unknowns() int
	set(*Rows)
	// norm bounds the row sums of |D|.
	norm() float64
	// write sets the matrix, whose columns are stride apart, to σI + D.
	write(matrix []float64, stride int, sigma float64)
	// writeTridiagonal sets d to D, for a Local line.
	writeTridiagonal(d tridiagonal.Matrix)
}

// varying is the state that the operators with variable coefficients share.
type varying struct {
	Plain
	line         lineMatrix
	coefficients Coefficients
	traits       Traits
	// time is the time of the line's coefficients. factored is the σ for which σI + D was factored
	// with those coefficients, or NaN.
	time, factored float64
}

// newVarying returns that state. It sets the line for each typical time in turn, and then calls visit.
func newVarying(s lineMatrix, c Coefficients, size int, visit func()) (varying, error) {
	v := varying{line: s, coefficients: c, traits: Traits{Size: size, Unsteady: c.Unsteady}, time: math.NaN()}
	for _, t := range c.Typical {
		if err := v.moveTo(t); err != nil {
			return v, err
		}
		v.traits.Norm = max(v.traits.Norm, s.norm())
		visit()
	}
	if !(v.traits.Norm < maxEntry) {
		return v, errOverflow
	}
	return v, nil
}

func (v *varying) Traits() Traits { return v.traits }

// moveTo sets the line for time t.
func (v *varying) moveTo(t float64) error {
	if t == v.time || (!v.traits.Unsteady && !math.IsNaN(v.time)) {
		return nil
	}
	rows, err := v.coefficients.At(t)
	if err != nil {
		return err
	}
	v.line.set(rows)
	v.time, v.factored = t, math.NaN()
	return nil
}

// iterated solves by GMRES. Its preconditioner is the Toeplitz inverse for the mean coefficients,
// after a correction for the local ones.
type iterated struct {
	varying
	stencil *Stencil
	// mean is the mean row. inverse, unless nil, inverts σI + D for that row and for correction.sigma.
	mean       row
	inverse    *toeplitz.Inverse
	correction correction
	solver     lineGMRES
	// iterations counts the products of all solves so far.
	iterations int
}

// Iterations returns the iterations that the solves of a Stencil.Iterated have taken so far, and 0 for
// any other Operator.
func Iterations(op Operator) int {
	if d, ok := op.(*iterated); ok {
		return d.iterations
	}
	return 0
}

// Iterated returns the Operator for coefficients that vary. A solve takes a few iterations of O(n log
// n) time each, and O(n) memory.
func (s *Stencil) Iterated(c Coefficients) (Iterative, error) {
	var mean row
	share := 1 / float64(s.n*len(c.Typical))
	v, err := newVarying(s, c, s.size(), func() {
		for i := range s.n {
			r := s.row(i)
			mean = row{mean.even + share*r.even, mean.odd + share*r.odd, mean.slope + share*r.slope, mean.diagonal + share*r.diagonal}
		}
	})
	if err != nil {
		return nil, err
	}
	return &iterated{
		varying: v, stencil: s, mean: mean, correction: newCorrection(s),
		solver: newLineGMRES(s.size()),
	}, nil
}

func (d *iterated) Apply(_ context.Context, dst, v []float64, t float64) error {
	if err := d.moveTo(t); err != nil {
		return err
	}
	d.stencil.multiply(dst, v)
	negate(dst)
	return nil
}

func (d *iterated) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, t float64) error {
	return d.solver.solveFromZero(ctx, d, u, keep, v, sigma, t)
}

func (d *iterated) Improve(ctx context.Context, x, b []float64, sigma, t, scale float64) error {
	if err := d.moveTo(t); err != nil {
		return err
	}
	if d.inverse == nil || sigma != d.correction.sigma {
		inverse, err := d.stencil.tails(d.mean).Inverse(ctx, sigma+d.mean.diagonal)
		if err != nil {
			return err
		}
		d.inverse = inverse
		d.correction.match(d.stencil, d.mean, sigma)
	}
	if sigma != d.factored {
		d.correction.factor(d.stencil)
		d.factored = sigma
	}
	system := func(dst, v []float64, sign, keep float64) error {
		d.iterations++
		d.stencil.multiply(dst, v)
		if kernel.Axpby(dst, sign, dst, sign*sigma, v); keep != 0 {
			kernel.Axpby(dst, keep, b, 1, dst)
		}
		d.correction.apply(dst)
		d.inverse.Apply(dst, dst)
		return nil
	}
	return d.solver.improve(ctx, x, system, scale)
}

// LineSolver solves the lines of a box one after another, each with its own coefficients. No solve
// depends on an earlier one. It is not safe for concurrent use.
type LineSolver struct {
	stencil *Stencil
	// line is nil if the line is Local, and then matrix and factors take its place.
	line    *iterated
	right   []float64
	matrix  tridiagonal.Matrix
	factors tridiagonal.Factors
}

// LineSolver returns a LineSolver that is preconditioned for the given mean coefficients. The caller
// must not use s afterwards.
func (s *Stencil) LineSolver(mean *Rows) (*LineSolver, error) {
	if s.line.Local() {
		return &LineSolver{stencil: s, matrix: make(tridiagonal.Matrix, s.n)}, nil
	}
	line, err := s.Iterated(Coefficients{At: func(float64) (*Rows, error) { return mean, nil }, Typical: []float64{0}})
	if err != nil {
		return nil, err
	}
	l := &LineSolver{stencil: s, line: line.(*iterated), right: make([]float64, s.size())}
	l.line.solver.longer.Restart = 0 // A long basis on every thread would exceed the memory estimate of a box.
	return l, nil
}

// Solve replaces v, of the padded size, by (σI − L)⁻¹v for the given coefficients.
func (l *LineSolver) Solve(ctx context.Context, rows *Rows, v []float64, sigma float64) error {
	if l.stencil.set(rows); l.line == nil {
		if l.stencil.writeTridiagonal(l.matrix); l.factors.Factor(l.matrix, sigma) != nil {
			return ErrSingular
		}
		l.factors.Solve(v)
		return nil
	}
	l.line.factored = math.NaN()
	copy(l.right, v)
	clear(v)
	return l.line.Improve(ctx, v, l.right, sigma, 0, 0)
}

// correction adapts a preconditioner for mean coefficients to the local ones.
//
// Replace each fractional derivative in σI + D by the classical diffusion and drift that act like it on waves of one
// chosen length, and call the result T. Let D̄ and T̄ be D and T for the mean coefficients. Then σI + D is about
// T·T̄⁻¹·(σI + D̄). This holds for long waves, where σI dominates, and for short ones, where the coefficient dominates.
// It is exact if β = 2. T is tridiagonal, so the correction T̄·T⁻¹ takes O(n) time.
type correction struct {
	// speed is the mean size of the velocity term.
	sigma, speed float64
	// diffusion and drift are the classical terms that replace the even and the odd matrix, each with the coefficient
	// 1. fixed holds a decay rate that replaces the derivative of order α, since α is nearer to 0 than to 2.
	diffusion, drift, fixed float64
	mean                    band
	// T is factored as a lower times an upper bidiagonal matrix. inverse holds the reciprocal pivots,
	// which lower and upper include.
	lower, inverse, upper []float64
	// solved has a zero before and after its n values.
	solved []float64
}

// band is a row of a tridiagonal matrix.
type band struct{ below, on, above float64 }

func newCorrection(s *Stencil) correction {
	c := correction{lower: make([]float64, s.n), inverse: make([]float64, s.n), upper: make([]float64, s.n), solved: make([]float64, s.n+2)}
	for i := range s.n {
		c.speed += math.Abs(s.row(i).slope) / float64(s.n)
	}
	return c
}

// match chooses the classical terms for a shift. They match the fractional ones at the wave number
// above which dispersion outweighs both σ and the velocity.
func (c *correction) match(s *Stencil, mean row, sigma float64) {
	beta, wave := s.line.Beta, 1.5
	if spread := mean.even * s.beta; spread > 0 {
		crossing := max(math.Pow((sigma+mean.diagonal)/spread, 1/beta), math.Pow(c.speed/spread, 1/(beta-1)))
		wave = min(wave, max(crossing, math.Pi/float64(s.n+1)))
	}
	c.sigma, c.fixed = sigma, s.alpha*math.Pow(wave, s.line.Alpha)
	c.diffusion, c.drift = s.beta*math.Pow(wave, beta-2), -s.beta*math.Sin(math.Pi/2*beta)*math.Pow(wave, beta-1)
	c.mean = c.band(mean)
}

func (c *correction) band(r row) band {
	diffusion, drift := r.even*c.diffusion, (r.slope+r.odd*c.drift)/2
	return band{-diffusion - drift, c.sigma + r.diagonal + c.fixed + 2*diffusion, -diffusion + drift}
}

// factor builds and factors T for the stencil's current rows.
func (c *correction) factor(s *Stencil) {
	var upper float64
	for i := range c.inverse {
		r := s.row(i)
		b := c.band(r)
		// A pivot could vanish where the velocity changes sign. A preconditioner may use a larger pivot.
		c.inverse[i] = 1 / max(b.on-b.below*upper, (c.sigma+r.diagonal)/2)
		upper = b.above * c.inverse[i]
		c.lower[i], c.upper[i] = -b.below*c.inverse[i], -upper
	}
}

// apply sets v to T̄·T⁻¹v.
func (c *correction) apply(v []float64) {
	n := len(c.inverse)
	v = v[:n]
	y, lower, upper := c.solved[1:][:n], c.lower[:n], c.upper[:n]
	var last float64
	for i, inverse := range c.inverse {
		last = math.FMA(lower[i], last, inverse*v[i])
		y[i] = last
	}
	last = 0
	for i := n - 1; i >= 0; i-- {
		last = math.FMA(upper[i], last, y[i])
		y[i] = last
	}
	kernel.Axpby(v, c.mean.below, c.solved, c.mean.above, c.solved[2:])
	kernel.Axpby(v, 1, v, c.mean.on, y)
}
