package kernel

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

// bothWays runs a test on the plain Go versions and, if the processor has AVX2, on
// the assembly. Each is compared with the mathematical definition, not with the other.
func bothWays(t *testing.T, test func(*testing.T, source)) {
	defer func(was bool) { Vectorised = was }(Vectorised)
	for _, Vectorised = range slices.Compact([]bool{false, hasAVX2()}) {
		t.Run(fmt.Sprint("AVX2=", Vectorised), func(t *testing.T) { test(t, source{rand.New(rand.NewPCG(1, 2))}) })
	}
}

type source struct{ *rand.Rand }

const guard = 8

// vector returns n random values at a random alignment. NaNs surround them, so
// that a stray read spoils the result and check sees a stray write.
func (s source) vector(n int) []float64 {
	before := 1 + s.IntN(Lanes)
	v := slices.Repeat([]float64{math.NaN()}, before+n+guard)[before : before+n : before+n+guard]
	for i := range v {
		v[i] = s.NormFloat64()
	}
	return v
}

func check(t *testing.T, name string, got, want []float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= 1e-13) {
			t.Fatalf("%s, length %d: entry %d is %g, want %g", name, len(want), i, got[i], want[i])
		}
	}
	if slices.ContainsFunc(got[len(want):cap(got)], func(v float64) bool { return !math.IsNaN(v) }) {
		t.Fatalf("%s, length %d: wrote past the end", name, len(want))
	}
}

func TestDotAndAxpby(t *testing.T) {
	bothWays(t, func(t *testing.T, s source) {
		for n := range 140 {
			x, y, dst := s.vector(n+1), s.vector(n), s.vector(n)
			dot, sum, difference := 0.0, make([]float64, n), make([]float64, n)
			for i := range n {
				dot, sum[i], difference[i] = dot+x[i]*y[i], 2*x[i]-3*y[i], x[i]-x[i+1]
			}
			check(t, "Dot", []float64{Dot(y, x)}, []float64{dot})
			Axpby(dst, 2, x, -3, y)
			check(t, "Axpby", dst, sum)
			Axpby(x[:n], 1, x, -1, x[1:])
			check(t, "Axpby in place", x, append(difference, x[n]))
		}
	})
}

func TestCombine(t *testing.T) {
	bothWays(t, func(t *testing.T, s source) {
		for n := 0; n <= 100; n += Lanes {
			for _, count := range []int{0, 1, 2, 3, 7, 33} {
				dst, columns, weights, want := s.vector(n), s.vector(n*count), s.vector(count), make([]float64, n)
				for i := range want {
					want[i] = -0.5 * dst[i]
					for k, w := range weights {
						want[i] += w * columns[k*n+i]
					}
				}
				Combine(dst, -0.5, columns, weights)
				check(t, "Combine", dst, want)
			}
		}
	})
}

// tabulate returns the complex vector of n numbers f(k).
func tabulate(n int, f func(k int) complex128) []float64 {
	data := make([]float64, 2*n)
	for k := range n {
		Set(data, k, f(k))
	}
	return data
}

func TestProducts(t *testing.T) {
	bothWays(t, func(t *testing.T, s source) {
		for n := 0; n <= 44; n += Lanes {
			dst, a, x, b, y := s.vector(2*n), s.vector(2*n), s.vector(2*n), s.vector(2*n), s.vector(2*n)
			Mul(dst, x, y)
			check(t, "Mul", dst, tabulate(n, func(k int) complex128 { return At(x, k) * At(y, k) }))
			MulConj(dst, x, y)
			check(t, "MulConj", dst, tabulate(n, func(k int) complex128 { return At(x, k) * cmplx.Conj(At(y, k)) }))
			want := tabulate(n, func(k int) complex128 { return At(a, k)*At(x, k) + At(b, k)*At(y, k) })
			MulAdd(x, a, x, b, y)
			check(t, "MulAdd", x, want)
		}
	})
}

func TestMaps(t *testing.T) {
	m := Map{1, 2, -3, 0.5}
	mapped := func(p, q float64) complex128 { return complex(p+2*q, -3*p+0.5*q) }
	bothWays(t, func(t *testing.T, s source) {
		for n := Lanes; n <= 44; n += Lanes {
			dst, src, halves := s.vector(2*n), s.vector(2*n), make([]float64, 2*n)
			Pack(dst, src, &m)
			check(t, "Pack", dst, tabulate(n, func(k int) complex128 { return mapped(src[k], src[n+k]) }))

			want := tabulate(n, func(k int) complex128 { return mapped(real(At(src, k)), imag(At(src, k))) })
			for k := range n {
				halves[k], halves[n+k] = real(At(want, k)), imag(At(want, k))
			}
			Unpack(dst, src, &m)
			check(t, "Unpack", dst, halves)
			Remix(src, &m)
			check(t, "Remix", src, want)
		}
	})
}

// remainder returns coefficient k of a block of size numbers from first on, modulo z^degree − root.
func remainder(data []float64, first, size, degree, k int, root complex128) (sum complex128) {
	for i := size - degree + k; i >= 0; i -= degree {
		sum = sum*root + At(data, first+i)
	}
	return sum
}

func TestRadix2(t *testing.T) {
	w := cmplx.Rect(1, 0.7)
	bothWays(t, func(t *testing.T, s source) {
		for half := Lanes; half <= 28; half += Lanes {
			data := s.vector(4 * half)
			doubled := tabulate(2*half, func(k int) complex128 { return 2 * At(data, k) })
			want := tabulate(2*half, func(k int) complex128 {
				return remainder(data, 0, 2*half, half, k%half, [2]complex128{w, -w}[k/half])
			})
			Forward2(data, w)
			check(t, "Forward2", data, want)
			Inverse2(data, w)
			check(t, "Inverse2", data, doubled)
		}
	})
}

func TestRadix4(t *testing.T) {
	bothWays(t, func(t *testing.T, s source) {
		for _, c := range [][2]int{{4, 4}, {4, 12}, {16, 1}, {16, 3}, {48, 5}, {256, 2}} {
			size, blocks := c[0], c[1]
			root := func(block int) complex128 { return cmplx.Rect(1, 0.3+float64(block)) }
			data, twiddles := s.vector(2*size*blocks), s.vector(TwiddlesPerBlock*blocks)
			for block := range blocks {
				w := root(block)
				SetTwiddles(twiddles, size, block, [3]complex128{w, w * w, w * w * w})
			}
			quadrupled := tabulate(size*blocks, func(k int) complex128 { return 4 * At(data, k) })
			want := tabulate(size*blocks, func(k int) complex128 {
				if size == Lanes { // left transposed
					k = k/16*16 + k%4*4 + k/4%4
				}
				block, quarter := k/size, size/4
				turn := [4]complex128{1, -1, 1i, -1i}[k%size/quarter]
				return remainder(data, block*size, size, quarter, k%quarter, turn*root(block))
			})
			Forward4(data, twiddles, size)
			check(t, "Forward4", data, want)
			Inverse4(data, twiddles, size)
			check(t, "Inverse4", data, quadrupled)
		}
	})
}

func TestScaleDivideAndMix(t *testing.T) {
	bothWays(t, func(t *testing.T, s source) {
		for n := range 20 {
			u, v, d := s.vector(n), s.vector(n), s.vector(n)
			divided, scaled, mixed := make([]float64, n), make([]float64, n), make([]float64, n)
			for i := range n {
				divided[i], scaled[i] = 3*u[i]+v[i]/(20+2*d[i]), (4-2*d[i])*v[i]
			}
			Divide(u, 3, v, 20, 2, d)
			check(t, "Divide", u, divided)
			Scale(u, v, 4, -2, d)
			check(t, "Scale", u, scaled)
			for i := range n {
				scaled[i], mixed[i] = u[i]+2*v[i], 3*u[i]+4*v[i]
			}
			Mix(u, v, u, v, &Map{1, 2, 3, 4})
			check(t, "Mix", u, scaled)
			check(t, "Mix", v, mixed)
		}
	})
}

func TestDivideDropsOnlySubnormals(t *testing.T) {
	bothWays(t, func(t *testing.T, _ source) {
		u := make([]float64, 4)
		Divide(u, 0, []float64{-1e-310, -1e-307, math.NaN(), math.Inf(1)}, 1, 0, u)
		if slices.Compare(u, []float64{0, -1e-307, math.NaN(), math.Inf(1)}) != 0 {
			t.Errorf("got %g", u)
		}
	})
}

func TestFoldAndUnfold(t *testing.T) {
	bothWays(t, func(t *testing.T, s source) {
		for n := range 40 {
			v, folded := s.vector(n), s.vector(n)
			want, twice := slices.Clone(v), slices.Clone(v)
			for i := range n / 2 {
				want[i], want[(n+1)/2+i] = v[i]+v[n-1-i], v[i]-v[n-1-i]
				twice[i], twice[n-1-i] = 2*v[i], 2*v[n-1-i]
			}
			Fold(folded, v)
			check(t, "Fold", folded, want)
			clear(v)
			Unfold(v, folded)
			check(t, "Unfold", v, twice)
		}
	})
}

func TestRotateAndReflect(t *testing.T) {
	bothWays(t, func(t *testing.T, s source) {
		for rows := 1; rows < 7; rows++ {
			strip, w := s.vector(rows*StripCols), s.vector(rows)
			want, rotations := slices.Clone(strip), make([]Rotation, rows-1)
			for k := range rotations {
				sin, cos := math.Sincos(s.NormFloat64())
				rotations[k] = Rotation{cos, sin}
				for i := k * StripCols; i < (k+1)*StripCols; i++ {
					want[i], want[i+StripCols] = cos*want[i]+sin*want[i+StripCols], cos*want[i+StripCols]-sin*want[i]
				}
			}
			Rotate(strip, rotations)
			check(t, "Rotate", strip, want)
			for i := range want {
				for k := range w {
					want[i] -= w[i/StripCols] * w[k] * strip[k*StripCols+i%StripCols]
				}
			}
			Reflect(strip, w)
			check(t, "Reflect", strip, want)
		}
	})
}

func TestMaxAbsFindsEveryPlaceAndPassesOverNaN(t *testing.T) {
	bothWays(t, func(t *testing.T, s source) {
		for n := 2; n < 45; n++ {
			for place := range n {
				v := s.vector(n)
				v[place], v[(place+1+s.IntN(n-1))%n] = -100, math.NaN()
				if got := MaxAbs(v); got != 100 {
					t.Fatalf("length %d, place %d: got %g", n, place, got)
				}
			}
		}
	})
}

func TestOddButterflies(t *testing.T) {
	bothWays(t, func(t *testing.T, s source) {
		const turn, h = 0.625, 3 * Lanes
		for _, m := range []int{3, 5} {
			block, want := s.vector(2*m*h), make([]float64, 2*m*h)
			scaled := make([]float64, len(block))
			Axpby(scaled, float64(m), block, 0, block)
			for i := range m * h {
				var sum complex128
				for k := range m {
					sum += At(block, k*h+i%h) * cmplx.Rect(1, 2*math.Pi*(turn+float64(i/h))*float64(k)/float64(m))
				}
				Set(want, i, sum)
			}
			NewOdd(m, turn).Forward(block)
			check(t, "Forward", block, want)
			NewOdd(m, turn).Inverse(block)
			check(t, "Inverse", block, scaled)
		}
	})
}
