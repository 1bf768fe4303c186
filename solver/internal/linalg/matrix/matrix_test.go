package matrix

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fracsweep/sweep/internal/kernel"
)

// eachKernel runs f with plain Go, AVX2 and AVX-512, as far as the processor goes.
func eachKernel(f func(name string)) {
	vectorised, wide := kernel.Vectorised, kernel.Wide
	defer func() { kernel.Vectorised, kernel.Wide = vectorised, wide }()
	kernel.Vectorised, kernel.Wide = false, false
	f("Go")
	if kernel.Vectorised = vectorised; vectorised {
		f("AVX2")
	}
	if kernel.Wide = wide; wide {
		f("AVX-512")
	}
}

// random returns a matrix in a frame of NaNs, which show stray reads and writes.
func random(r *rand.Rand, rows, cols int, transposed bool) Matrix {
	if transposed {
		return random(r, cols, rows, false).T()
	}
	m := Of(slices.Repeat([]float64{math.NaN()}, (rows+2)*(cols+3)), rows+2, cols+3).Part(1, 1, rows, cols)
	for i := range rows {
		for j := range cols {
			m.Row(i)[j] = r.NormFloat64()
		}
	}
	return m
}

func TestProductsMatchTheirDefinition(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var s Scratch
	for trial := range 300 {
		size := [3]int{r.IntN(20), r.IntN(20), r.IntN(70)}
		if trial%10 == 0 {
			size[trial%3] = 250 + r.IntN(300)
		}
		rows, depth, cols, add := size[0], size[1], size[2], r.IntN(2) == 0
		a, b := random(r, rows, depth, r.IntN(2) == 0), random(r, depth, cols, r.IntN(2) == 0)
		before := random(r, rows, cols, false)
		want := slices.Clone(before.Data)
		for i := range rows {
			for j := range cols {
				if !add {
					want[i*before.RowStep+j] = 0
				}
				for k := range depth {
					want[i*before.RowStep+j] += a.At(i, k) * b.At(k, j)
				}
			}
		}
		got := map[string][]float64{}
		eachKernel(func(name string) {
			c := before
			c.Data = slices.Clone(before.Data)
			if add {
				var packed Packed
				packed.Pack(b)
				packed.MulAdd(c, a)
			} else {
				s.Mul(c, a, b)
			}
			got[name] = c.Data
			for i, v := range c.Data {
				if math.IsNaN(v) != math.IsNaN(want[i]) || math.Abs(v-want[i]) > 1e-12 {
					t.Fatalf("%s, sizes %v: entry %d is %g, want %g", name, size, i, v, want[i])
				}
			}
		})
		if wide, ok := got["AVX-512"]; ok && slices.Compare(wide, got["AVX2"]) != 0 {
			t.Fatalf("sizes %v: AVX2 and AVX-512 differ", size)
		}
	}
}

func TestAPartOfAProductHasTheBitsOfTheWhole(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	a, b := random(r, 23, 300, false), random(r, 300, 77, false)
	eachKernel(func(name string) {
		whole, part := New(23, 77), New(11, 41)
		new(Scratch).Mul(whole, a, b)
		var p Packed
		p.Pack(b.Part(0, 5, 300, 41))
		p.Mul(part, a.Part(7, 0, 11, 300))
		for i := range part.Rows {
			if !slices.Equal(part.Row(i), whole.Row(7 + i)[5:46]) {
				t.Fatalf("%s: row %d differs", name, i)
			}
		}
	})
}

func BenchmarkMul(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{64, 256, 511, 1024} {
		x, y, c := random(r, n, n, false), random(r, n, n, false), New(n, n)
		var s Scratch
		eachKernel(func(name string) {
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) {
				for b.Loop() {
					s.Mul(c, x, y)
				}
				b.ReportMetric(2*float64(n*n*n)*float64(b.N)/float64(b.Elapsed()), "GFLOP/s")
			})
		})
	}
}
