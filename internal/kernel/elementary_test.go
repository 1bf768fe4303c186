package kernel

import (
	"math"
	"math/big"
	"slices"
	"testing"
)

// exactExp sums Taylor's series for x/2¹², in far more digits than float64 has, and squares that 12 times.
func exactExp(x float64) *big.Float {
	number := func(v float64) *big.Float { return big.NewFloat(v).SetPrec(256) }
	sum, term := number(1), number(1)
	for k := 1.0; k < 36; k++ {
		sum.Add(sum, term.Quo(term.Mul(term, number(x/4096)), number(k)))
	}
	for range 12 {
		sum.Mul(sum, sum)
	}
	return sum
}

func ulp(v float64) float64 { return math.Nextafter(math.Abs(v), math.Inf(1)) - math.Abs(v) }

// over returns (a − b)/unit.
func over(a, b *big.Float, unit float64) float64 {
	difference := new(big.Float).SetPrec(256).Sub(a, b)
	ratio, _ := difference.Quo(difference, big.NewFloat(unit)).Float64()
	return math.Abs(ratio)
}

func TestExpAndLogAreAccurate(t *testing.T) {
	bothWays(t, func(t *testing.T, s source) {
		if !Vectorised {
			t.Skip("the twins are those of package math")
		}
		for _, spread := range []float64{1e-17, 1e-8, 0.3, 1, 10, 150} {
			x, powers, less, logs := s.vector(400), s.vector(400), s.vector(400), s.vector(400)
			Exp(powers, spread, x)
			Expm1(less, spread, x)
			Log(logs, powers)
			for i, v := range x {
				want := exactExp(spread * v)
				if miss := over(want, big.NewFloat(powers[i]), ulp(powers[i])); !(miss <= 1) {
					t.Errorf("Exp(%g) is %g, off by %.2f ulp", spread*v, powers[i], miss)
				}
				if miss := over(want.Sub(want, big.NewFloat(1)), big.NewFloat(less[i]), ulp(less[i])); !(miss <= 2) {
					t.Errorf("Expm1(%g) is %g, off by %.2f ulp", spread*v, less[i], miss)
				}
				if miss := over(exactExp(logs[i]), big.NewFloat(powers[i]), powers[i]*max(ulp(logs[i]), 1e-40)); !(miss <= 1) {
					t.Errorf("Log(%g) is %g, off by %.2f ulp", powers[i], logs[i], miss)
				}
			}
		}
	})
}

func TestExpAndLogTakeEveryValueInEveryPlace(t *testing.T) {
	values := []float64{0, 1, -1, 0.5, 2, math.Sqrt2, math.Sqrt2 / 2, 5e-324, 1e-310, smallestNormal, 700, -700, 701, -709, -740, -746, 710,
		1e300, -1e300, math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN()}
	bothWays(t, func(t *testing.T, s source) {
		for name, f := range map[string]struct {
			kernel func(dst, x []float64)
			want   func(float64) float64
		}{
			"Exp":   {func(dst, x []float64) { Exp(dst, 1, x) }, math.Exp},
			"Expm1": {func(dst, x []float64) { Expm1(dst, 1, x) }, math.Expm1},
			"Log":   {Log, math.Log},
		} {
			usual := s.vector(2 * Lanes)
			f.kernel(usual, slices.Repeat([]float64{0.3}, len(usual)))
			for _, v := range values {
				for place := range usual {
					x, got := slices.Repeat([]float64{0.3}, len(usual)), s.vector(len(usual))
					x[place] = v
					f.kernel(got, x)
					if g, w := got[place], f.want(v); g != w && !(math.IsNaN(g) && math.IsNaN(w)) && !(math.Abs(g-w) <= 2*ulp(w)) {
						t.Errorf("%s(%g) is %g, want %g", name, v, g, w)
					}
					if got[place] = usual[place]; !slices.Equal(got, usual) {
						t.Errorf("%s(%g) changes its neighbours", name, v)
					}
					check(t, name, got, usual)
				}
			}
		}
	})
}

func TestHomogeneous(t *testing.T) {
	bothWays(t, func(t *testing.T, s source) {
		for n := 0; n <= 44; n += Lanes {
			for _, count := range []int{0, 1, 2, 13} {
				dst, c, x, y, want := s.vector(n), s.vector(count), s.vector(n), s.vector(n), make([]float64, n)
				for i := range want {
					x[i], y[i] = math.Sin(x[i]), math.Sin(y[i])
					for j := range c {
						want[i] += c[j] * math.Pow(x[i], float64(j)) * math.Pow(y[i], float64(count-1-j))
					}
				}
				Homogeneous(dst, c, x, y)
				check(t, "Homogeneous", dst, want)
			}
		}
	})
}
