package solver

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// solverWeights recovers the one-sided weights, from index 3 on, from the
// solver's own matrix. It takes the first three from known, and checks them as
// far as the matrix shows them.
func solverWeights(t *rapid.T, scheme Scheme, gamma float64, known []float64) []float64 {
	tails := make(operator.Symmetric, len(known))
	tails.Add(string(scheme), gamma, 2*math.Cos(math.Pi*gamma/2))
	w := append([]float64(nil), known[:3]...)
	first, second, offset := 2*w[1], w[0]+w[2], 1
	if scheme == Grunwald && gamma < 1 { // unshifted
		first, second, offset = 2*w[0], w[1], 0
	}
	if !within(2*tails[0], first, 1e-13) || !within(tails[1]-tails[0], second, 1e-13) {
		t.Fatalf("the column starts %g, %g, want %g, %g", 2*tails[0], tails[1]-tails[0], first, second)
	}
	for k := 3; k < len(known); k++ {
		w = append(w, tails[k-offset]-tails[k-offset-1])
	}
	if !floats.EqualApprox(w, known, 1e-13) {
		t.Fatalf("the weights are %g, want %g", w, known)
	}
	return w
}

// Lemmas 1, 2, 4 and 5 of the paper.
func TestWeightsHaveThePapersSignsAndSums(t *testing.T) {
	const count = 400
	rapid.Check(t, func(t *rapid.T) {
		alpha, beta := evenly(t, "alpha", 0.01, 0.99), evenly(t, "beta", 1.01, 1.99)
		for _, c := range []struct {
			scheme      Scheme
			gamma       float64
			weights     []float64
			sign        float64 // of the weights from index tail on
			tail, whole int     // partial sums have the other sign from index whole on
		}{
			{Grunwald, alpha, grunwaldWeights(alpha, count), -1, 1, 1},
			{Grunwald, beta, grunwaldWeights(beta, count), 1, 2, 1},
			{WSGD, alpha, wsgdWeights(alpha, count), -1, 2, 1},
			{WSGD, beta, wsgdWeights(beta, count), 1, 3, 2},
		} {
			w := solverWeights(t, c.scheme, c.gamma, c.weights)
			sums := floats.CumSum(make([]float64, count), w)
			for k := c.tail; k < count-1; k++ {
				if !(1 >= c.sign*w[k] && c.sign*w[k] > c.sign*w[k+1] && c.sign*w[k+1] > 0) {
					t.Fatalf("%s, order %g: weights %d and %d are %g and %g", c.scheme, c.gamma, k, k+1, w[k], w[k+1])
				}
			}
			for k := c.whole; k < count; k++ {
				if !(c.sign*sums[k] < 0) {
					t.Fatalf("%s, order %g: partial sum %d is %g", c.scheme, c.gamma, k, sums[k])
				}
			}
			// The sums fall to 0 like k^−γ.
			if ratio := sums[count-1] / sums[count/2-1]; !within(math.Log2(ratio), -c.gamma, 0.02) {
				t.Fatalf("%s, order %g: twice the terms leave %g of the sum", c.scheme, c.gamma, ratio)
			}
		}
	})
}

func stepMatrix(t tester, p Problem, o Options) *mat.SymDense {
	s, _ := new(workspace).discretise(&p, o.mesh(0))
	matrices, err := s.symmetricMatrices()
	if err != nil {
		t.Fatal(err)
	}
	tails := matrices[0]
	sigma, _ := s.clock.Shift()
	floats.Scale(1/sigma, tails) // This gives the paper's matrix −τL/2.
	d := mat.NewSymDense(len(tails), nil)
	for i := range tails {
		d.SetSym(i, i, 2*tails[0])
		for j := range i {
			d.SetSym(i, j, tails[i-j]-tails[i-j-1])
		}
	}
	return d
}

// Theorem 1 of the paper. At β = 2 without advection the dominance is not strict.
func TestDIsDiagonallyDominantAndPositiveDefinite(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawEquation(t)
		d := stepMatrix(t, p, drawOptions(t, 150, 1000))
		for i := range d.SymmetricDim() {
			margin := d.At(i, i)
			for j := range d.SymmetricDim() {
				if j != i {
					margin -= math.Abs(d.At(i, j))
				}
				if j != i && d.At(i, j) > 0 {
					t.Fatalf("entry %d, %d is positive", i, j)
				}
			}
			if strict := p.Beta < 2 || p.KAlpha > 0; !(margin > 0 || !strict && margin == 0) {
				t.Fatalf("row %d has a margin of %g", i, margin)
			}
		}
		if !new(mat.Cholesky).Factorize(d) {
			t.Fatal("D is not positive definite")
		}
	})
}

// Theorem 2 of the paper.
func TestNoGrowthAtAnyStep(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, o := drawEquation(t), drawOptions(t, 600, 100)
		p.Initial, p.TEnd = drawShape(t, p.Length), float64(o.Steps)*logEvenly(t, "tau", 1e-12, 1e12)
		s, start := new(workspace).discretise(&p, o.mesh(0))
		if err := s.data.initial(t.Context(), start); err != nil {
			t.Fatal("cannot sample the initial value", err)
		}
		for _, o.Method = range allMethods {
			u, _ := interior(t, p, o)
			if before, after := floats.Norm(start, 2), floats.Norm(u, 2); !(after <= before*(1+1e-12)) {
				t.Fatalf("%+v: the norm grew from %g to %g", o, before, after)
			}
		}
	})
}

// Theorem 3 of the paper, and its like for the other schemes and stages.
func TestOrdersOfTheStages(t *testing.T) {
	// The solution is eᵗ x¹⁰(1−x)¹⁰, which is smooth in t and very flat at the ends.
	bump := bernstein{10: 1, 20: 0}
	p := Problem{Alpha: 0.4, Beta: 1.6, KAlpha: 0.1, KBeta: 0.1, Length: 1, TEnd: 1, Initial: bump.values}
	p.Terms = []Term{{pointwise(math.Exp), bump.balance(&p, 1)}}
	p.Exact = func(dst, x []float64, t float64) error {
		bump.scaled(dst, x, math.Exp(t))
		return nil
	}
	for _, scheme := range allSchemes {
		coarse := mustSolve(t, p, Options{Cells: 128, Steps: 128, Scheme: scheme, Richardson: true})
		fine := mustSolve(t, p, Options{Cells: 256, Steps: 256, Scheme: scheme, Richardson: true})
		ratios := []float64{coarse.CN.Max / fine.CN.Max, coarse.Rem1.Max / fine.Rem1.Max, coarse.Rem2.Max / fine.Rem2.Max}
		for stage, nominal := range scheme.Orders() {
			want := float64(nominal)
			if scheme == Centred && stage == 2 { // the h² term's boundary layer is all that is left
				want = 2 + p.Beta/2
			}
			if got := math.Log2(ratios[stage]); !within(got, want, 0.2) {
				t.Errorf("%s, stage %d: order %.2f, want %g", scheme, stage, got, want)
			}
		}
	}
}

func TestSolutionIsContinuousAsOrdersNearOne(t *testing.T) {
	o := Options{Cells: 40, Steps: 40}
	near, _ := interior(t, builtin(t, "advection-dispersion", 1-1e-9, 1+1e-9), o)
	nearer, _ := interior(t, builtin(t, "advection-dispersion", 1-1e-15, 1+1e-15), o)
	if e := distance(near, nearer) / maxAbs(near); !(e < 1e-8) {
		t.Errorf("the solutions differ by %.1e", e)
	}
}
