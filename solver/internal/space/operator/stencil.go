package operator

import (
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// Values is a coefficient along a line. It is empty for 0, has one value if it is constant, and
// otherwise one for each unknown.
type Values []float64

// At returns the coefficient at node i.
func (v Values) At(i int) float64 {
	if len(v) == 0 {
		return 0
	}
	return v[min(i, len(v)-1)]
}

// Rows holds the coefficients that multiply the rows of a Line's matrix:
//
//	Kα ∂^α/∂|x|^α + Kβ (Riesz·∂^β/∂|x|^β + Left·D₊^β + Right·D₋^β) − Velocity·∂/∂x + Rate.
type Rows struct {
	Velocity, Left, Right, Riesz, Rate Values
	// Outflow is the speed at which the flow leaves through the lower and the upper end. Only a Flux uses it.
	Outflow [2]float64
}

// Transport returns the velocity and the coefficients of the left, right and Riesz derivative, in that order.
func (r *Rows) Transport() [4]*Values { return [4]*Values{&r.Velocity, &r.Left, &r.Right, &r.Riesz} }

// Constant reports whether every coefficient is the same at all nodes.
func (r *Rows) Constant() bool {
	for _, v := range [...]Values{r.Velocity, r.Left, r.Right, r.Riesz, r.Rate} {
		if slices.ContainsFunc(v, func(value float64) bool { return value != v[0] }) {
			return false
		}
	}
	return true
}

// row describes one row of D, by the factors of a Stencil's even and odd matrices, of the central
// difference, and of the identity.
type row struct{ even, odd, slope, diagonal float64 }

// Stencil is D = −L for a Line with any Rows. It is not safe for concurrent use.
//
// A one-sided derivative is a multiple of the Riesz derivative, which is symmetric (even), plus or
// minus an antisymmetric (odd) matrix. The term of order α has no coefficient (fixed). So D is a sum
// of three Toeplitz matrices, a central difference and the identity, each with scaled rows.
type Stencil struct {
	line Line
	n    int
	// alpha and beta are the factors K/h^γ of the two derivatives, and slope the factor 1/h of ∂/∂x.
	alpha, beta, slope float64
	// sided is the coefficient of the Riesz derivative when a one-sided derivative is split into its even and odd
	// parts.
	sided            float64
	even, odd, fixed toeplitz.Tails

	// factors holds the fields of row for every node, as last set. An empty slice means zeros.
	factors struct{ even, odd, slope, diagonal []float64 }
	// products and its result are made on first use.
	products *toeplitz.Products
	product  []float64
}

// scaledStencil returns a Stencil that has its factors, but no matrices yet.
func (l *Line) scaledStencil() *Stencil {
	s := &Stencil{line: *l, n: l.Axis.Unknowns(), slope: l.TimeUnit / l.Axis.Spacing(), sided: -0.5 / RieszFactor(l.Beta)}
	s.alpha, s.beta = l.scales()
	return s
}

// Stencil returns the line's matrices.
func (l *Line) Stencil() (*Stencil, error) {
	s, n := l.scaledStencil(), l.Axis.Unknowns()
	if !(s.beta+s.alpha < maxEntry) {
		return nil, errOverflow
	}
	even, fixed := make(Symmetric, n), make(Symmetric, n)
	even.Add(l.Scheme, l.Beta, s.beta)
	if l.KAlpha != 0 {
		fixed.Add(l.Scheme, l.Alpha, s.alpha)
	}
	s.even, s.fixed = toeplitz.Tails{Lower: even, Upper: even}, toeplitz.Tails{Lower: fixed, Upper: fixed}
	s.odd = toeplitz.NewTails(n)
	addLeft(s.odd, l.Scheme, l.Beta, s.beta/2)
	addLeft(s.odd.Transposed(), l.Scheme, l.Beta, -s.beta/2)
	return s, nil
}

func (s *Stencil) unknowns() int { return s.n }

// size is the length of the padded vectors that multiply takes.
func (s *Stencil) size() int { return toeplitz.TightSize(s.n) }

func (s *Stencil) rowOf(r *Rows, i int) row {
	left, right := r.Left.At(i), r.Right.At(i)
	return row{
		even: r.Riesz.At(i) + s.sided*(left+right), odd: left - right,
		slope: s.slope * r.Velocity.At(i), diagonal: -s.line.TimeUnit * r.Rate.At(i),
	}
}

// set copies in the coefficients of D, in O(n) time.
func (s *Stencil) set(r *Rows) {
	f := &s.factors
	resize := func(v []float64, used bool) []float64 {
		if !used {
			return v[:0]
		}
		return vector.Resize(v, s.n)
	}
	f.even, f.odd = resize(f.even, true), resize(f.odd, len(r.Left)+len(r.Right) > 0)
	f.slope, f.diagonal = resize(f.slope, len(r.Velocity) > 0), resize(f.diagonal, len(r.Rate) > 0)
	for i := range s.n {
		row := s.rowOf(r, i)
		f.even[i] = row.even
		if i < len(f.odd) {
			f.odd[i] = row.odd
		}
		if i < len(f.slope) {
			f.slope[i] = row.slope
		}
		if i < len(f.diagonal) {
			f.diagonal[i] = row.diagonal
		}
	}
}

// row returns row i as it was last set.
func (s *Stencil) row(i int) row {
	f := &s.factors
	return row{f.even[i], Values(f.odd).At(i), Values(f.slope).At(i), Values(f.diagonal).At(i)}
}

// multiply sets dst to Dv, in O(n log n) time. Both have the padded size, with zeros as padding, and
// they must not overlap.
func (s *Stencil) multiply(dst, v []float64) {
	const even, odd, fixed = 0, 1, 2
	if s.products == nil {
		matrices := []toeplitz.Tails{even: s.even, odd: s.odd, fixed: s.fixed}
		if s.alpha == 0 {
			matrices = matrices[:fixed]
		}
		s.products, s.product = toeplitz.NewProducts(matrices...), make([]float64, s.size())
	}
	f := &s.factors
	s.products.Take(v)
	if s.alpha != 0 {
		s.products.Multiply(dst, fixed)
	} else {
		clear(dst)
	}
	s.products.Multiply(s.product, even)
	addRows(dst, f.even, s.product)
	if len(f.odd) > 0 {
		s.products.Multiply(s.product, odd)
		addRows(dst, f.odd, s.product)
	}
	if len(f.slope) > 0 {
		s.product[0] = v[1] / 2 // The padding stands for the value beyond the last node.
		kernel.Axpby(s.product[1:s.n], 0.5, v[2:], -0.5, v)
		addRows(dst, f.slope, s.product)
	}
	addRows(dst, f.diagonal, v)
}

// addRows adds factors[i]·v[i] to dst[i].
func addRows(dst, factors, v []float64) {
	dst, v = dst[:len(factors)], v[:len(factors)]
	for i, f := range factors {
		dst[i] += f * v[i]
	}
}

// norm bounds the row sums of |D|, as it was last set.
func (s *Stencil) norm() (norm float64) {
	even, fixed := 4*s.even.Lower[0], 4*s.fixed.Lower[0]
	for i := range s.n {
		r := s.row(i)
		norm = max(norm, r.even*even+fixed+4*s.beta*math.Abs(r.odd)+math.Abs(r.slope)+math.Abs(r.diagonal))
	}
	return norm
}

// Ends returns the factors with which the left and the right boundary value enter du/dt at the
// neighbouring node. They enter no other row, because a boundary value must be 0 at an end where a
// fractional derivative starts.
func (s *Stencil) Ends(r *Rows) (left, right float64) {
	first, last := s.rowOf(r, 0), s.rowOf(r, s.n-1)
	left = first.even*s.even.Lower[0] + first.odd*s.odd.Lower[0] + first.slope/2
	right = last.even*s.even.Upper[0] + last.odd*s.odd.Upper[0] - last.slope/2
	return left / s.line.TimeUnit, right / s.line.TimeUnit
}

// tails returns the Toeplitz matrix whose rows are all r, without r's diagonal term.
func (s *Stencil) tails(r row) toeplitz.Tails {
	d := toeplitz.NewTails(s.n)
	kernel.Axpby(d.Lower, r.even, s.even.Lower, r.odd, s.odd.Lower)
	kernel.Axpby(d.Upper, r.even, s.even.Upper, r.odd, s.odd.Upper)
	kernel.Axpby(d.Lower, 1, d.Lower, 1, s.fixed.Lower)
	kernel.Axpby(d.Upper, 1, d.Upper, 1, s.fixed.Upper)
	d.Lower[0] += r.slope / 2 // the central difference for ∂/∂x
	d.Upper[0] -= r.slope / 2
	return d
}

// Tails returns D as a Toeplitz matrix, for coefficients that are constant. It ignores their Rate.
func (s *Stencil) Tails(constant *Rows) toeplitz.Tails { return s.tails(s.rowOf(constant, 0)) }

// Toeplitz returns the Operator for coefficients that are constant. Its solves are direct, take O(n
// log n) time, and need a σ that is at least the Rate.
func (s *Stencil) Toeplitz(constant *Rows) Operator {
	s.set(constant)
	r := s.row(0)
	return &direct{
		traits: Traits{Size: s.size(), Norm: s.norm()}, product: s.multiply,
		invert: func(ctx context.Context, sigma float64) (*toeplitz.Inverse, error) {
			return s.tails(r).Inverse(ctx, sigma+r.diagonal)
		},
	}
}

// write sets the matrix, whose columns are stride apart, to σI + D as it was last set.
func (s *Stencil) write(matrix []float64, stride int, sigma float64) {
	n := s.n
	diagonals := func(d toeplitz.Tails) []float64 {
		all := make([]float64, 2*n-1)
		for k := range n {
			all[n-1+k], all[n-1-k] = d.At(k, 0), d.At(0, k)
		}
		return all
	}
	even, odd, fixed := diagonals(s.even), diagonals(s.odd), diagonals(s.fixed)
	for j := range n {
		column := matrix[j*stride:][:n]
		copy(column, fixed[n-1-j:])
		addRows(column, s.factors.even, even[n-1-j:])
		addRows(column, s.factors.odd, odd[n-1-j:])
		column[j] += sigma + s.row(j).diagonal
		if j > 0 {
			column[j-1] += s.row(j-1).slope / 2
		}
		if j < n-1 {
			column[j+1] -= s.row(j+1).slope / 2
		}
	}
	// A one-sided derivative reaches only one node to its other side. Beyond that its even and odd part cancel, and the
	// round-off of that cancellation would replace the solution's exponential tail.
	for i := 0; i < n && s.alpha == 0; i++ {
		r := s.row(i)
		if r.even != s.sided*math.Abs(r.odd) {
			continue
		}
		from, to := 0, i-1
		if r.odd > 0 {
			from, to = i+2, n
		}
		for j := from; j < to; j++ {
			matrix[j*stride+i] = 0
		}
	}
}
