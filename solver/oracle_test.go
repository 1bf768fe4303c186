package solver

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/fracsweep/sweep/internal/kernel"
)

// The oracle writes the schemes out as they are defined, and shares no code with the solver.

// grunwaldWeights returns gₖ = (−1)ᵏ binomial(γ, k).
func grunwaldWeights(gamma float64, count int) []float64 {
	g := []float64{1}
	for k := 1; k < count; k++ {
		g = append(g, g[k-1]*(1-(gamma+1)/float64(k)))
	}
	return g
}

// wsgdWeights returns the paper's wₖ.
func wsgdWeights(gamma float64, count int) []float64 {
	g, w := grunwaldWeights(gamma, count), []float64{gamma / 2}
	for k := 1; k < count; k++ {
		w = append(w, gamma/2*g[k]+(2-gamma)/2*g[k-1])
	}
	return w
}

// oracleMatrix is the scheme's matrix for −∂^γ/∂|x|^γ at h = 1.
func oracleMatrix(scheme Scheme, gamma float64, n int) *mat.Dense {
	a := mat.NewDense(n, n, nil)
	if scheme == Centred {
		c := []float64{math.Gamma(gamma+1) / math.Pow(math.Gamma(gamma/2+1), 2)}
		for k := range n {
			c = append(c, c[k]*(1-(gamma+1)/(gamma/2+float64(k)+1)))
		}
		a.Apply(func(i, j int, _ float64) float64 { return c[max(i-j, j-i)] }, a)
		return a
	}
	weights, shift := wsgdWeights(gamma, n+1), 1
	if scheme == Grunwald {
		weights, shift = grunwaldWeights(gamma, n+1), int(min(gamma, 1))
	}
	left := func(i, j int) float64 {
		if i-j+shift < 0 {
			return 0
		}
		return weights[i-j+shift]
	}
	a.Apply(func(i, j int, _ float64) float64 { return (left(i, j) + left(j, i)) / (2 * math.Cos(math.Pi*gamma/2)) }, a)
	return a
}

func oracleSolve(t tester, p Problem, o Options) []float64 {
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	n, h, tau := o.Cells-1, p.Length/float64(o.Cells), p.TEnd/float64(o.Steps)
	d := mat.NewDense(n, n, nil)
	for gamma, k := range map[float64]float64{p.Alpha: p.KAlpha, p.Beta: p.KBeta} {
		a := oracleMatrix(o.Scheme, gamma, n)
		a.Scale(tau/2*k/math.Pow(h, gamma), a)
		d.Add(d, a)
	}
	implicit, x := mat.DenseCopyOf(d), make([]float64, n)
	for i := range n {
		implicit.Set(i, i, 1+d.At(i, i))
		x[i] = float64(i+1) / float64(o.Cells) * p.Length
	}
	var lu mat.LU
	lu.Factorize(implicit)

	source := func(step int) *mat.VecDense {
		at, g := []float64{float64(step) / float64(o.Steps) * p.TEnd}, []float64{0}
		f, shape := mat.NewVecDense(n, nil), make([]float64, n)
		if p.Source != nil {
			must(p.Source(f.RawVector().Data, x, at[0]))
		}
		for _, term := range p.Terms {
			must(term.Time(g, at))
			must(term.Space(shape, x))
			f.AddScaledVec(f, g[0], mat.NewVecDense(n, shape))
		}
		return f
	}
	u, rhs := mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	if p.Initial != nil {
		must(p.Initial(u.RawVector().Data, x))
	}
	for step := range o.Steps {
		rhs.MulVec(d, u)
		rhs.SubVec(u, rhs)
		rhs.AddScaledVec(rhs, tau/2, source(step))
		rhs.AddScaledVec(rhs, tau/2, source(step+1))
		must(lu.SolveVecTo(u, false, rhs))
	}
	return u.RawVector().Data
}

func checkAgainstOracle(t *rapid.T) {
	p, o := drawProblem(t), drawOptions(t, 300, 300)
	if rapid.Bool().Draw(t, "general") {
		p.Source = func(dst, x []float64, t float64) error {
			return cosine(1+7*t/p.TEnd)(dst, x)
		}
	}
	want := oracleSolve(t, p, o)
	for _, o.Method = range allMethods {
		got, ran := interior(t, p, o)
		if e := distance(got, want); !(e <= roundOff(p, want)) {
			t.Fatalf("%+v ran %s: off by %.1e where max|u| is %.1e", o, ran, e, maxAbs(want))
		}
	}
}

func TestEveryMethodMatchesADenseGonumSolver(t *testing.T) { rapid.Check(t, checkAgainstOracle) }

func TestPlainGoMatchesADenseGonumSolver(t *testing.T) {
	defer func(was bool) { kernel.Vectorised = was }(kernel.Vectorised)
	kernel.Vectorised = false
	rapid.Check(t, checkAgainstOracle)
}
