package toeplitz

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestGeneralInverseAndProductsMatchTheEntries(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 7, 31, 32, 200, 511} {
		for _, c := range []struct{ spread, drift float64 }{{1, 0}, {300, 5}, {0.01, -1000}, {0, 30}} {
			d := NewTails(n)
			for j := range n {
				d.Lower[j], d.Upper[j] = c.spread*math.Pow(float64(j+1), -1.5), c.spread/4*math.Pow(float64(j+1), -1.5)
			}
			d.Lower[0], d.Upper[0] = d.Lower[0]+c.drift, d.Upper[0]-c.drift
			x, b, product := make([]float64, Size(n)), make([]float64, Size(n)), make([]float64, Size(n))
			for i := range n {
				x[i] = random.NormFloat64()
			}
			products := NewProducts(d.Transposed(), d)
			products.Take(x)
			products.Multiply(product, 1)
			for i := range n {
				for j := range n {
					b[i] += d.At(i, j) * x[j]
				}
				if !(math.Abs(b[i]-product[i]) < 1e-11) {
					t.Fatalf("n = %d, %+v: row %d of the product is %g, want %g", n, c, i, product[i], b[i])
				}
				b[i] += 0.7 * x[i]
			}
			inverse, err := d.Inverse(t.Context(), 0.7)
			if err != nil {
				t.Fatalf("n = %d, %+v: %v", n, c, err)
			}
			inverse.Apply(b, b)
			for i := range x {
				if !(math.Abs(b[i]-x[i]) < 1e-10) {
					t.Fatalf("n = %d, %+v: entry %d is off by %g", n, c, i, b[i]-x[i])
				}
			}
		}
	}
}

func TestTightSizesMatchPowersOfTwo(t *testing.T) {
	for _, n := range []int{10_239, 10_240} {
		tails, tight, wide := make([]float64, n), make([]float64, TightSize(n)), make([]float64, Size(n))
		for j := range tails {
			tails[j], tight[j] = 50*math.Pow(float64(j+1), -1.5), math.Sin(float64(j*j))
		}
		copy(wide, tight)
		general, err := Tails{tails, tails}.Inverse(t.Context(), 1)
		symmetric, other := NewMatrix(tails, nil).Inverse(t.Context(), 1)
		if err != nil || other != nil || len(tight) == len(wide) {
			t.Fatal(err, other, len(tight))
		}
		general.Apply(tight, tight)
		symmetric.Apply(wide, wide)
		for i := range tight {
			if !(math.Abs(tight[i]-wide[i]) < 1e-14) {
				t.Fatalf("n = %d: entry %d is off by %g", n, i, tight[i]-wide[i])
			}
		}
	}
}
