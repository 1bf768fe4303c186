package solver

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// boxOracle takes the steps in a box with whole matrices, as they are defined.
// It shares no code with the solver.
type boxOracle struct {
	t          tester
	p          Problem
	o          Options
	directions []Direction
	axes       [3][]float64
}

func directionsOf(p Problem) (all []Direction) {
	for d := range p.dimensions() {
		all = append(all, p.direction(d))
	}
	return all
}

func newBoxOracle(t tester, p Problem, o Options) *boxOracle {
	b := &boxOracle{t: t, p: p, o: o, directions: directionsOf(p)}
	for k, d := range b.directions {
		cells := []int{o.Cells, o.CellsY, o.CellsZ}[k]
		for i := 1; i < cells; i++ {
			b.axes[k] = append(b.axes[k], d.Origin+float64(i)/float64(cells)*d.Length)
		}
	}
	return b
}

func (b *boxOracle) nodes() Nodes { return Nodes{b.axes[0], b.axes[1], b.axes[2]} }

func (b *boxOracle) must(err error) {
	if err != nil {
		b.t.Fatal(err)
	}
}

// place returns a node's index along direction k, and the distance to the next node along it.
func (b *boxOracle) place(node, k int) (index, stride int) {
	stride = 1
	for _, axis := range b.axes[:k] {
		stride *= len(axis)
	}
	return node / stride % len(b.axes[k]), stride
}

func (b *boxOracle) coefficient(c *Coefficient, absent, t float64) []float64 {
	values := make([]float64, b.nodes().Len())
	if c != nil && c.Func != nil {
		b.must(c.Func(values, b.nodes(), t))
		return values
	}
	if c != nil {
		absent = c.Value
	}
	for i := range values {
		values[i] = absent
	}
	return values
}

// derivatives is A for direction k alone.
func (b *boxOracle) derivatives(k int, t float64) *mat.Dense {
	d, n, size := b.directions[k], len(b.axes[k]), b.nodes().Len()
	h, plain := d.Length/float64(n+1), 0.0
	if d.Left == nil && d.Right == nil {
		plain = 1
	}
	riesz, velocity := b.coefficient(d.Riesz, plain, t), b.coefficient(d.Velocity, 0, t)
	left, right := b.coefficient(d.Left, 0, t), b.coefficient(d.Right, 0, t)
	alpha, beta, weights := oracleMatrix(b.o.Scheme, d.Alpha, n), oracleMatrix(b.o.Scheme, d.Beta, n), wsgdWeights(d.Beta, n+1)
	if b.o.Scheme == Grunwald {
		weights = grunwaldWeights(d.Beta, n+1)
	}
	oneSided := func(i, j int) float64 {
		if j > i+1 {
			return 0
		}
		return weights[i-j+1]
	}
	a := mat.NewDense(size, size, nil)
	for row := range size {
		i, stride := b.place(row, k)
		for j := range n {
			entry := d.KBeta / math.Pow(h, d.Beta) * (left[row]*oneSided(i, j) + right[row]*oneSided(j, i) - riesz[row]*beta.At(i, j))
			entry -= d.KAlpha / math.Pow(h, d.Alpha) * alpha.At(i, j)
			if j == i+1 || j == i-1 {
				entry -= velocity[row] * float64(j-i) / (2 * h)
			}
			a.Set(row, row+(j-i)*stride, entry)
		}
	}
	return a
}

// side is I + scale·A(t), or with ADI the product of such matrices in the order x, y, z.
func (b *boxOracle) side(scale, t float64) *mat.Dense {
	size := b.nodes().Len()
	whole := mat.NewDense(size, size, nil)
	for i := range size {
		whole.Set(i, i, 1)
	}
	for k := range b.directions {
		a := b.derivatives(k, t)
		if b.o.Splitting == ADI {
			a.Mul(whole, mat.DenseCopyOf(a))
		}
		a.Scale(scale, a)
		whole.Add(whole, a)
	}
	return whole
}

func (b *boxOracle) data(d Data, t float64) *mat.VecDense {
	sum := make([]float64, b.nodes().Len())
	if d.Rest != nil {
		b.must(d.Rest(sum, b.nodes(), t))
	}
	at := func(f Func, v float64) float64 {
		value := []float64{1}
		if f != nil {
			b.must(f(value, []float64{v}))
		}
		return value[0]
	}
	for _, product := range d.Products {
		for node := range sum {
			value := at(product.Time, t)
			for k := range b.directions {
				i, _ := b.place(node, k)
				value *= at([]Factor{product.X, product.Y, product.Z}[k].Func, b.axes[k][i])
			}
			sum[node] += value
		}
	}
	return mat.NewVecDense(len(sum), sum)
}

// addReaction adds weight·r(u, t) to sum.
func (b *boxOracle) addReaction(sum *mat.VecDense, weight float64, u *mat.VecDense, t float64) {
	if b.p.Reaction != nil {
		r := mat.NewVecDense(u.Len(), nil)
		b.must(b.p.Reaction.Eval(r.RawVector().Data, nil, u.RawVector().Data, b.nodes(), t))
		sum.AddScaledVec(sum, weight, r)
	}
}

// advance returns the v with side(−τ/2, t)·v = known + weight·r(share·v + (1 − share)·u, t).
// The reaction has to be mild enough for plain iteration.
func (b *boxOracle) advance(u, known *mat.VecDense, t, weight, share float64) *mat.VecDense {
	var lu mat.LU
	lu.Factorize(b.side(-b.p.TEnd/float64(2*b.o.Steps), t))
	v := mat.VecDenseCopyOf(u)
	for round := 0; round == 0 || (b.p.Reaction != nil && round < 30); round++ {
		right := mat.VecDenseCopyOf(known)
		v.ScaleVec(share, v)
		v.AddScaledVec(v, 1-share, u)
		b.addReaction(right, weight, v, t)
		b.must(lu.SolveVecTo(v, false, right))
	}
	return v
}

// addForcing adds the forcing's part in a step to sum. The rule Mean takes
// Simpson's, so it needs a forcing that is at most cubic in t.
func (b *boxOracle) addForcing(sum *mat.VecDense, from, to float64, damped bool) {
	weights := map[TimeRule][3]float64{Trapezoid: {0.5, 0, 0.5}, Midpoint: {0, 1, 0}, Mean: {1.0 / 6, 4.0 / 6, 1.0 / 6}}[b.o.TimeRule]
	if damped && b.o.TimeRule != Mean {
		weights = [3]float64{0, 0, 1}
	}
	for i, t := range []float64{from, (from + to) / 2, to} {
		sum.AddScaledVec(sum, (to-from)*weights[i], b.data(b.p.Forcing, t))
	}
}

func (b *boxOracle) solve() []float64 {
	u, tau := b.data(b.p.Start, 0), b.p.TEnd/float64(b.o.Steps)
	for step := range b.o.Steps {
		from, to := float64(step)/float64(b.o.Steps)*b.p.TEnd, float64(step+1)/float64(b.o.Steps)*b.p.TEnd
		middle, known := (from+to)/2, mat.NewVecDense(u.Len(), nil)
		switch {
		case step < b.o.DampedSteps:
			for _, half := range [][2]float64{{from, middle}, {middle, to}} {
				known.CopyVec(u)
				b.addForcing(known, half[0], half[1], true)
				u = b.advance(u, known, half[1], tau/2, 1)
			}
		case b.o.TimeRule == Midpoint:
			known.MulVec(b.side(tau/2, middle), u)
			b.addForcing(known, from, to, false)
			u = b.advance(u, known, middle, tau, 0.5)
		default:
			known.MulVec(b.side(tau/2, from), u)
			b.addForcing(known, from, to, false)
			b.addReaction(known, tau/2, u, from)
			u = b.advance(u, known, to, tau/2, 1)
		}
	}
	return u.RawVector().Data
}
