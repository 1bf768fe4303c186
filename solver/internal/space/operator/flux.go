package operator

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/toeplitz"
	"github.com/fracsweep/sweep/solver/internal/linalg/tridiagonal"
)

// Flux is D = −L for a Line in flux form, which has no term of order α:
//
//	Lu = −∂F/∂x + Rate·u,   F = Velocity·u − P·I₊^(2−β) u_x − Q·I₋^(2−β) u_x.
//
// I₊ and I₋ are the fractional integrals from the lower and the upper end, and P and Q collect the
// coefficients of the left, the right and the Riesz derivative. Each node holds the mass of its share
// of a cell, and F is taken at the faces between nodes, so what leaves one node enters the next. In
// the Rows of a Flux, the coefficients of transport belong to the faces and Rate to the unknowns.
//
// It is not safe for concurrent use.
type Flux struct {
	line Line
	// first is the node index of the first of the n unknowns.
	cells, first, n int
	// slope and beta are the factors 1/h and Kβ/h^β. With them, a flux is measured in units of h.
	slope, beta float64
	// weights holds the cₖ of I₊ u_x = Σ cₖ·(u[f−k+1] − u[f−k]) at face f, followed by a zero.
	weights []float64

	// These are the coefficients as last set, with those factors.
	faces    []face
	diagonal []float64
	outflow  [2]float64
	// sides says whether any face has a P, and a Q.
	sides [2]bool
	// feeds holds the column of −D for an end with a given value. It is empty until it is needed.
	feeds [2][]float64

	// The rest is scratch, which is made on first use.
	integrals             *toeplitz.Products
	steps, integral, flux []float64
}

// face holds the velocity, P and Q at one face.
type face struct{ velocity, left, right float64 }

// Flux returns the line's matrix in flux form.
func (l *Line) Flux() (*Flux, error) {
	a := l.Axis
	f := &Flux{line: *l, cells: a.Cells, first: a.First(), n: a.Unknowns(), slope: l.TimeUnit / a.Spacing()}
	if _, f.beta = l.scales(); !(f.beta < maxEntry) {
		return nil, errOverflow
	}
	f.weights = integralWeights(l.Scheme, l.Beta, f.cells)
	f.faces, f.diagonal = make([]face, f.cells), make([]float64, f.n)
	return f, nil
}

// integralWeights returns the scheme's weights for D₊^β, summed cumulatively twice, and then a zero.
// The centred scheme has only a symmetric sum of both sides, which it shares equally between them.
func integralWeights(scheme string, beta float64, n int) []float64 {
	c := make([]float64, n+1)
	if scheme == "centred" {
		half := math.Gamma(beta / 2)
		weight := math.Gamma(beta-1) / (half * half) / -RieszFactor(beta)
		for k := range n {
			c[k] = weight
			weight *= (float64(k) + 1 - beta/2) / (float64(k) + beta/2)
		}
		c[0] /= 2
		return c
	}
	newer := beta / 2
	if scheme == "grunwald" {
		newer = 1
	}
	// The weights of Grünwald's integral of order 2 − β follow from their ratio.
	before, weight := 0.0, 1.0
	for k := range n {
		c[k] = newer*weight + (1-newer)*before
		before, weight = weight, weight*(float64(k)+2-beta)/float64(k+1)
	}
	return c
}

// fork returns a Flux on the same line, with coefficients of its own that are all 0.
func (f *Flux) fork() *Flux {
	return &Flux{
		line: f.line, cells: f.cells, first: f.first, n: f.n, slope: f.slope, beta: f.beta, weights: f.weights,
		faces: make([]face, f.cells), diagonal: make([]float64, f.n),
	}
}

func (f *Flux) unknowns() int { return f.n }

// Set copies in the coefficients, in O(n) time.
func (f *Flux) Set(r *Rows) { f.set(r) }

func (f *Flux) set(r *Rows) {
	riesz := -RieszFactor(f.line.Beta)
	f.sides = [2]bool{}
	for i := range f.faces {
		both := riesz * r.Riesz.At(i)
		c := face{f.slope * r.Velocity.At(i), f.beta * (both + r.Left.At(i)), f.beta * (both + r.Right.At(i))}
		f.faces[i], f.sides = c, [2]bool{f.sides[0] || c.left != 0, f.sides[1] || c.right != 0}
	}
	for i := range f.diagonal {
		f.diagonal[i] = -f.line.TimeUnit * r.Rate.At(i)
	}
	for end := range f.outflow {
		f.outflow[end], f.feeds[end] = f.slope*r.Outflow[end], f.feeds[end][:0]
	}
}

// norm bounds the row sums of |D|, as it was last set.
func (f *Flux) norm() float64 {
	return 2*(f.faceNorm()+max(f.outflow[0], f.outflow[1])) + kernel.MaxAbs(f.diagonal)
}

// faceNorm bounds the sum of |transport| over the nodes, for every face between two nodes.
func (f *Flux) faceNorm() (norm float64) {
	for _, c := range f.faces {
		norm = max(norm, math.Abs(c.velocity)+2*slices.Max(f.weights[:2])*(c.left+c.right))
	}
	return norm
}

// Gain bounds the factor by which an error in u enters the flux through a face.
func (f *Flux) Gain() float64 { return f.faceNorm() / f.slope }

// transport returns the factor of a node's value in the flux through face i. The ends count as faces too: i = −1 is the
// lower end, and i = cells the upper.
func (f *Flux) transport(i, node int) (factor float64) {
	switch {
	case i < 0 && node == 0:
		return -f.outflow[0]
	case i == f.cells && node == f.cells:
		return f.outflow[1]
	case i < 0 || i == f.cells:
		return 0
	}
	c := f.faces[i]
	if node == i || node == i+1 {
		factor = c.velocity / 2
	}
	// The node enters two differences: as the upper value across face node − 1, and as the lower value across the next
	// face.
	across := func(j int) (weight float64) {
		if j < 0 || j == f.cells {
			return 0
		}
		if j <= i {
			weight = c.left * f.weights[i-j]
		}
		if j >= i {
			weight += c.right * f.weights[j-i]
		}
		return weight
	}
	return factor + across(node) - across(node-1)
}

// entry returns the entry of D in the row and the column of two nodes, without the Rate.
func (f *Flux) entry(row, column int) float64 {
	return (f.transport(row, column) - f.transport(row-1, column)) / f.line.Axis.Share(row)
}

func (f *Flux) write(matrix []float64, stride int, sigma float64) {
	for j := range f.n {
		column := matrix[j*stride:][:f.n]
		for i := range column {
			column[i] = f.entry(f.first+i, f.first+j)
		}
		column[j] += sigma + f.diagonal[j]
	}
}

func (f *Flux) writeTridiagonal(d tridiagonal.Matrix) {
	f.writeClassical(d, func(c face) float64 { return c.left + c.right })
}

// writeClassical sets d to D with a classical dispersion at each face in place of the fractional one.
func (f *Flux) writeClassical(d tridiagonal.Matrix, dispersion func(face) float64) {
	for i := range d {
		node, row := f.first+i, tridiagonal.Row{}
		in, out := -f.outflow[0], f.outflow[1]
		if node > 0 {
			c := f.faces[node-1]
			in, row.Below = c.velocity, -dispersion(c)-c.velocity/2
		}
		if node < f.cells {
			c := f.faces[node]
			out, row.Above = c.velocity, -dispersion(c)+c.velocity/2
		}
		scale := 1 / f.line.Axis.Share(node)
		d[i] = tridiagonal.Row{Below: scale * row.Below, Above: scale * row.Above, Sum: scale*(out-in) + f.diagonal[i]}
	}
}

// fluxes returns the flux at the lower end, the faces and the upper end, for the unknowns u and the
// values at ends that are not free. At an end it holds only the outflow.
func (f *Flux) fluxes(u []float64, ends [2]float64) []float64 {
	if f.flux == nil {
		size := toeplitz.TightSize(f.cells)
		f.steps, f.integral, f.flux = make([]float64, size), make([]float64, size), make([]float64, f.cells+2)
	}
	// flux first holds the value at each node.
	flux, isLocal := f.flux, f.line.Local()
	flux[0], flux[f.cells] = ends[0], ends[1]
	copy(flux[f.first:], u[:f.n])
	flux[f.cells+1] = f.outflow[1] * flux[f.cells]
	for i := f.cells - 1; i >= 0; i-- {
		c, step := f.faces[i], flux[i+1]-flux[i]
		f.steps[i], flux[i+1] = step, c.velocity*(flux[i]+flux[i+1])/2
		if isLocal {
			flux[i+1] -= (c.left + c.right) * step
		}
	}
	if flux[0] *= -f.outflow[0]; !isLocal {
		f.addDispersion(flux[1:])
	}
	return flux
}

// addDispersion adds the fractional part of the flux at each face, for the differences in f.steps.
func (f *Flux) addDispersion(flux []float64) {
	if f.integrals == nil {
		c, zero := f.weights[:f.cells], make([]float64, f.cells)
		f.integrals = toeplitz.NewProducts(toeplitz.Tails{Lower: c, Upper: zero}, toeplitz.Tails{Lower: zero, Upper: c})
	}
	f.integrals.Take(f.steps)
	if f.sides[0] {
		f.integrals.Convolve(f.integral, 0)
		for i, c := range f.faces {
			flux[i] += c.left * f.integral[i+1]
		}
	}
	if f.sides[1] {
		f.integrals.Convolve(f.integral, 1)
		for i, c := range f.faces {
			flux[i] -= c.right * f.integral[i]
		}
	}
}

// Fluxes returns F at the points of mesh.Axis.FaceCubic, for the unknowns u and the values at ends that
// are not free. At an end it holds only the outflow. The result lasts until the next call.
func (f *Flux) Fluxes(u []float64, ends [2]float64) []float64 {
	flux := f.fluxes(u, ends)
	kernel.Axpby(flux, 1/f.slope, flux, 0, flux)
	return flux
}

// multiply sets dst to Dv, in O(n log n) time.
func (f *Flux) multiply(dst, v []float64) {
	flux := f.fluxes(v, [2]float64{})[f.first:]
	kernel.Axpby(dst[:f.n], 1, flux[1:], -1, flux)
	dst[0] /= f.line.Axis.Share(f.first)
	if last := f.n - 1; last > 0 {
		dst[last] /= f.line.Axis.Share(f.first + last)
	}
	addRows(dst, f.diagonal, v)
	clear(dst[f.n:])
}

// Feed adds to du/dt, in dst, what is given at the lower (0) or the upper (1) end: the flux that
// enters at a free end, and otherwise the value.
func (f *Flux) Feed(dst []float64, end int, given float64) {
	a := f.line.Axis
	if a.Free[end] {
		dst[end*(f.n-1)] += 2 * given / a.Spacing()
		return
	}
	reach := f.n
	if f.line.Local() {
		reach = 1
	}
	from := end * (f.n - reach)
	for i := len(f.feeds[end]); i < reach; i++ {
		f.feeds[end] = append(f.feeds[end], -f.entry(f.first+from+i, end*f.cells)/f.line.TimeUnit)
	}
	kernel.Axpby(dst[from:][:reach], 1, dst[from:], given, f.feeds[end])
}
