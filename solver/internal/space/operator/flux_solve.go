package operator

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/tridiagonal"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// Dense is like Stencil.Dense.
func (f *Flux) Dense(c Coefficients) (Operator, error) { return newDense(f, c) }

// Tridiagonal is like Stencil.Tridiagonal.
func (f *Flux) Tridiagonal(c Coefficients) (Operator, error) { return newLocal(f, c) }

// Toeplitz returns the Operator for coefficients that are constant. Its solves are direct, take O(n log n)
// time, and need a σ that is at least the Rate.
func (f *Flux) Toeplitz(constant *Rows) Operator {
	f.set(constant)
	return &bordered{flux: f, sigma: math.NaN()}
}

// bordered solves with a Flux whose coefficients are constant. Its interior rows and columns are the
// Toeplitz matrix T of a Stencil. Each free end adds a row and a column, and is eliminated by its Schur
// complement.
type bordered struct {
	Plain
	flux *Flux
	// inverse is that of σI + T, for the shift sigma.
	sigma   float64
	inverse *toeplitz.Inverse
	// For each free end, rows holds the part of the end's row that lies in the interior columns. responses holds
	// (σI + T)⁻¹ times the end's column. complement is the inverse of the Schur complement.
	rows, responses [2][]float64
	complement      [2][2]float64
	interior        []float64
}

func (b *bordered) Traits() Traits { return Traits{Size: kernel.Padded(b.flux.n), Norm: b.flux.norm()} }

func (b *bordered) Apply(_ context.Context, dst, v []float64, _ float64) error {
	b.flux.multiply(dst, v)
	negate(dst)
	return nil
}

func (b *bordered) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, _ float64) error {
	if err := b.factor(ctx, sigma); err != nil {
		return err
	}
	b.substitute(v)
	kernel.Axpby(u, keep, u, 1, v)
	return nil
}

func (b *bordered) factor(ctx context.Context, sigma float64) error {
	if sigma == b.sigma {
		return nil
	}
	f, inner := b.flux, b.flux.line
	inner.Axis.Free, b.sigma = [2]bool{}, math.NaN()
	stencil, err := inner.Stencil()
	if err != nil {
		return err
	}
	c, shift, n := f.faces[0], sigma+f.diagonal[0], f.cells-1
	interior := row{even: stencil.sided * (c.left + c.right) / f.beta, odd: (c.left - c.right) / f.beta, slope: c.velocity}
	if b.inverse, err = stencil.tails(interior).Inverse(ctx, shift); err != nil {
		return err
	}
	b.interior = vector.Resize(b.interior, b.inverse.Size())
	free := f.line.Axis.Free
	for end := range free {
		if !free[end] {
			continue
		}
		b.rows[end], b.responses[end] = make([]float64, n), make([]float64, len(b.interior))
		for i := range n {
			b.rows[end][i], b.responses[end][i] = f.entry(end*f.cells, i+1), f.entry(i+1, end*f.cells)
		}
		b.inverse.Apply(b.responses[end], b.responses[end])
	}
	s := [2][2]float64{{1, 0}, {0, 1}}
	for i := range s {
		for j := range s {
			if !free[i] || !free[j] {
				continue
			}
			s[i][j] = s[i][j]*shift + f.entry(i*f.cells, j*f.cells) - kernel.Dot(b.rows[i], b.responses[j])
		}
	}
	determinant := s[0][0]*s[1][1] - s[0][1]*s[1][0]
	if determinant == 0 {
		return ErrSingular
	}
	b.complement = [2][2]float64{{s[1][1] / determinant, -s[0][1] / determinant}, {-s[1][0] / determinant, s[0][0] / determinant}}
	b.sigma = sigma
	return nil
}

// substitute sets v to (σI + D)⁻¹v.
func (b *bordered) substitute(v []float64) {
	f := b.flux
	inside, free := v[1-f.first:][:f.cells-1], f.line.Axis.Free
	clear(b.interior[copy(b.interior, inside):])
	b.inverse.Apply(b.interior, b.interior)
	copy(inside, b.interior)
	var left [2]float64
	for end := range free {
		if free[end] {
			left[end] = v[end*(f.n-1)] - kernel.Dot(b.rows[end], inside)
		}
	}
	for end := range free {
		if free[end] {
			value := b.complement[end][0]*left[0] + b.complement[end][1]*left[1]
			v[end*(f.n-1)] = value
			kernel.Axpby(inside, 1, inside, -value, b.responses[end])
		}
	}
}

// iteratedFlux solves by GMRES. Its preconditioner is the bordered inverse for the mean coefficients,
// after the factor T̄·T⁻¹ that the type correction describes.
type iteratedFlux struct {
	varying
	flux *Flux
	mean bordered
	// T and T̄ are the tridiagonal matrices that the type correction describes. classical holds T, and meanClassical
	// holds T̄. wave is the wave number at which T matches the fractional terms.
	wave                     float64
	classical, meanClassical tridiagonal.Matrix
	factors                  tridiagonal.Factors
	solver                   lineGMRES
}

// Iterated is like Stencil.Iterated.
func (f *Flux) Iterated(c Coefficients) (Iterative, error) {
	mean, size := f.fork(), kernel.Padded(f.n)
	var sum face
	var diagonal float64
	share := 1 / float64(len(c.Typical))
	v, err := newVarying(f, c, size, func() {
		for _, c := range f.faces {
			sum = face{sum.velocity + c.velocity, sum.left + c.left, sum.right + c.right}
		}
		for _, d := range f.diagonal {
			diagonal += share * d / float64(f.n)
		}
		mean.outflow = [2]float64{mean.outflow[0] + share*f.outflow[0], mean.outflow[1] + share*f.outflow[1]}
	})
	if err != nil {
		return nil, err
	}
	share /= float64(f.cells)
	for i := range mean.faces {
		mean.faces[i] = face{share * sum.velocity, share * sum.left, share * sum.right}
	}
	for i := range mean.diagonal {
		mean.diagonal[i] = diagonal
	}
	return &iteratedFlux{
		varying: v, flux: f, mean: bordered{flux: mean, sigma: math.NaN()},
		classical: make(tridiagonal.Matrix, f.n), meanClassical: make(tridiagonal.Matrix, f.n),
		solver: newLineGMRES(size),
	}, nil
}

func (d *iteratedFlux) Apply(_ context.Context, dst, v []float64, t float64) error {
	if err := d.moveTo(t); err != nil {
		return err
	}
	d.flux.multiply(dst, v)
	negate(dst)
	return nil
}

func (d *iteratedFlux) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, t float64) error {
	return d.solver.solveFromZero(ctx, d, u, keep, v, sigma, t)
}

// precondition prepares the preconditioner for a shift and the current coefficients.
func (d *iteratedFlux) precondition(ctx context.Context, sigma float64) error {
	mean, beta := d.mean.flux, d.flux.line.Beta
	sin, cos := math.Sincos(math.Pi / 2 * beta)
	size := func(c face) float64 {
		even, odd := cos*(c.left+c.right), sin*(c.left-c.right)
		return math.Sqrt(even*even + odd*odd)
	}
	isNew := sigma != d.mean.sigma
	if isNew {
		if err := d.mean.factor(ctx, sigma); err != nil {
			return err
		}
		if c := mean.faces[0]; size(c) > 0 {
			crossing := max(math.Pow(max(sigma+mean.diagonal[0], 0)/size(c), 1/beta), math.Pow(math.Abs(c.velocity)/size(c), 1/(beta-1)))
			d.wave = min(1.5, max(crossing, math.Pi/float64(mean.cells)))
		} else {
			d.wave = 1.5
		}
	}
	scale := math.Pow(d.wave, beta-2)
	dispersion := func(c face) float64 { return scale * size(c) }
	if isNew {
		mean.writeClassical(d.meanClassical, dispersion)
		for i := range d.meanClassical {
			d.meanClassical[i].Sum += sigma
		}
	}
	if d.flux.writeClassical(d.classical, dispersion); d.factors.Factor(d.classical, sigma) != nil {
		return ErrSingular
	}
	return nil
}

func (d *iteratedFlux) Improve(ctx context.Context, x, b []float64, sigma, t, scale float64) error {
	if err := d.moveTo(t); err != nil {
		return err
	}
	if sigma != d.factored {
		d.factored = math.NaN()
		if err := d.precondition(ctx, sigma); err != nil {
			return err
		}
		d.factored = sigma
	}
	system := func(dst, v []float64, sign, keep float64) error {
		d.flux.multiply(dst, v)
		if kernel.Axpby(dst, sign, dst, sign*sigma, v); keep != 0 {
			kernel.Axpby(dst, keep, b, 1, dst)
		}
		d.factors.Solve(dst)
		d.meanClassical.Multiply(dst, dst)
		d.mean.substitute(dst)
		return nil
	}
	return d.solver.improve(ctx, x, system, scale)
}

// AddFluxCost adds to the cost of an operator on a line what the flux form takes besides: the
// coefficients at the faces, the border, and a second Flux for the ends and the observations. byFFT says
// that the cost is an FFTCost, whose iterations then take about twice as long.
func AddFluxCost(w *Work, c *Cost, byFFT bool) {
	if byFFT && w.Varies() {
		c.Solve *= 2
	}
	c.Vectors += 64
	c.SetUp, c.Step = c.SetUp+150*w.Nodes*Nanosecond, c.Step+(150+2*w.Nodes)*Nanosecond
}
