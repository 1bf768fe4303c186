package toeplitz

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// powerTails are those of a matrix like that of a derivative of order gamma.
func powerTails(n int, gamma, scale float64) []float64 {
	tails := make([]float64, n)
	for j := range tails {
		tails[j] = scale * math.Pow(float64(j+1), -gamma)
	}
	return tails
}

type layout interface {
	Size() int
	Load(dst, v []float64)
	Store(dst, v []float64)
	Multiplier(context.Context) (func(dst, v []float64), error)
}

// padded gives a Matrix the methods of a layout.
type padded struct{ *Matrix }

func (p padded) Size() int            { return p.size }
func (padded) Load(dst, v []float64)  { copy(dst, v) }
func (padded) Store(dst, v []float64) { copy(dst, v) }

func multiplied(t *testing.T, kind layout, v []float64) []float64 {
	t.Helper()
	multiply, err := kind.Multiplier(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	in, out, product := make([]float64, kind.Size()), make([]float64, kind.Size()), make([]float64, len(v))
	kind.Load(in, v)
	multiply(out, in)
	kind.Store(product, out)
	return product
}

func TestInversesMatchGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 3, 7, 8, 9, 31, 32, 33, 63, 100, LevinsonUpTo, LevinsonUpTo + 1, 255, 256, 257, 509} {
		tails := powerTails(n, 0.1+1.9*random.Float64(), math.Pow(10, 8*random.Float64()-4))
		sigma := math.Pow(10, 2*random.Float64()-1)
		full := mat.NewDense(n, n, nil)
		full.Apply(func(i, j int, _ float64) float64 {
			if k := max(i-j, j-i); k > 0 {
				return tails[k] - tails[k-1]
			}
			return sigma + 2*tails[0]
		}, full)
		v := make([]float64, Size(n))
		for i := range n {
			v[i] = random.NormFloat64()
		}
		var want mat.VecDense
		if err := want.SolveVec(full, mat.NewVecDense(n, v[:n])); err != nil {
			t.Fatal(err)
		}

		fast, err := NewMatrix(tails, nil).Inverse(t.Context(), sigma)
		if err != nil {
			t.Fatal(err)
		}
		byFFT := make([]float64, Size(n))
		fast.Apply(byFFT, v)

		dense := NewDense(tails, nil)
		if err := dense.Invert(t.Context(), sigma); err != nil {
			t.Fatal(err)
		}
		in, out, byDense := make([]float64, dense.Size()), make([]float64, dense.Size()), make([]float64, n)
		dense.Load(in, v)
		dense.Accumulate(out, 0, in)
		dense.Store(byDense, out)

		// (σI + D)v, by each kind's product with D.
		var product mat.VecDense
		product.MulVec(full, mat.NewVecDense(n, v[:n]))
		for name, kind := range map[string]layout{"FFT": padded{fast.matrix}, "dense": &dense} {
			got := multiplied(t, kind, v[:n])
			floats.AddScaled(got, sigma, v[:n])
			if e := floats.Distance(got, product.RawVector().Data, 2) / product.Norm(2); math.IsNaN(e) || e > 1e-14 {
				t.Errorf("%s, order %d: the product's relative error is %.1e", name, n, e)
			}
		}

		for name, got := range map[string][]float64{"FFT": byFFT[:n], "dense": byDense} {
			if e := floats.Distance(got, want.RawVector().Data, 2) / want.Norm(2); math.IsNaN(e) || e > 1e-12 {
				t.Errorf("%s, order %d: relative error %.1e", name, n, e)
			}
		}
	}
}

func BenchmarkApply(b *testing.B) {
	for _, size := range []int{32, 64, 128, 256, 512, 2048, 8192, 1 << 17, 1 << 20} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			inverse, err := NewMatrix(powerTails(size-1, 1.8, 1e3), nil).Inverse(b.Context(), 1)
			if err != nil {
				b.Fatal(err)
			}
			dst, v := make([]float64, size), append(powerTails(size-1, 1, 1), 0)
			for b.Loop() {
				inverse.Apply(dst, v)
			}
		})
	}
}

func BenchmarkInverse(b *testing.B) {
	for _, n := range []int{63, LevinsonUpTo, 255, 511, 8191, 1<<20 - 1} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			tails := powerTails(n, 2.8, float64(n))
			for b.Loop() {
				if _, err := NewMatrix(tails, nil).Inverse(b.Context(), 1); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkDense(b *testing.B) {
	for _, n := range []int{7, 15, 31, 63, 99, 127, 159, 255, 1023} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			dense := NewDense(powerTails(n, 1.8, 1e3), nil)
			if err := dense.Invert(b.Context(), 1); err != nil {
				b.Fatal(err)
			}
			u, v := make([]float64, dense.Size()), powerTails(dense.Size(), 1, 1)
			for b.Loop() {
				dense.Accumulate(u, 0, v)
			}
		})
	}
}
