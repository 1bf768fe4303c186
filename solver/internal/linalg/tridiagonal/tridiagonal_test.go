package tridiagonal

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSolveInvertsMultiplyForEntriesOfAnySign(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var f Factors
	for range 500 {
		d, sigma := make(Matrix, 1+random.IntN(12)), random.Float64()
		right := make([]float64, len(d))
		for i := range d {
			d[i], right[i] = Row{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}, random.NormFloat64()
		}
		if len(d) > 1 { // The first pivot is 0, so the rows must be exchanged.
			d[0].Sum = d[0].Below + d[0].Above - sigma
		}
		if err := f.Factor(d, sigma); err != nil {
			t.Fatal(err)
		}
		x, product := slices.Clone(right), make([]float64, len(d))
		f.Solve(x)
		d.Multiply(product, x)
		size := max(slices.Max(x), -slices.Min(x))
		for i := range d {
			if residual := product[i] + sigma*x[i] - right[i]; !(math.Abs(residual) <= 1e-13*size) {
				t.Fatalf("row %d of %v has the residual %g", i, d, residual)
			}
		}
	}
}

func TestAShiftFarBelowTheDiagonalKeepsItsDigits(t *testing.T) {
	const n, sigma = 1000, 0.3
	d := slices.Repeat(Matrix{{Below: -1e15, Above: -1e15}}, n)
	d[0].Below, d[n-1].Above = 0, 0 // With closed ends, D maps a constant to 0.
	var f Factors
	if err := f.Factor(d, 0); !errors.Is(err, ErrSingular) {
		t.Fatalf("without a shift the error is %v", err)
	}
	if err := f.Factor(d, sigma); err != nil {
		t.Fatal(err)
	}
	v := slices.Repeat([]float64{sigma}, n)
	if f.Solve(v); !(slices.Min(v) > 1-1e-12 && slices.Max(v) < 1+1e-12) {
		t.Errorf("the solution lies between %v and %v, and should be 1", slices.Min(v), slices.Max(v))
	}
}
