package fading

import (
	"errors"
	"math"
	"testing"
)

func pointwise(f func(float64) float64) func(dst, times []float64) {
	return func(dst, times []float64) {
		for i, t := range times {
			dst[i] = f(t)
		}
	}
}

func expect(t *testing.T, c Convolution, at, want, within float64) {
	t.Helper()
	if got, err := c.At(at); err != nil || !(math.Abs(got-want) <= within) {
		t.Errorf("at t = %g got %.16g, want %.16g; error %v", at, got, want, err)
	}
}

func TestCaputoDerivativesOfPowers(t *testing.T) {
	for _, order := range []float64{0.01, 0.3, 0.5, 0.99, 1} {
		for _, power := range []float64{0.1, 0.5, 1, 2, 7.3} {
			c := Convolution{Kernel: PowerLaw(order), Func: pointwise(func(t float64) float64 { return power * math.Pow(t, power-1) })}
			for _, at := range []float64{1e-9, 0.7, 1e5} {
				want := math.Gamma(power+1) / math.Gamma(power+1-order) * math.Pow(at, power-order)
				expect(t, c, at, want, 1e-12*want)
			}
		}
	}
}

func TestUptakeOfAWaveAtASingleRate(t *testing.T) {
	for _, rate := range []float64{0, 1e-3, 2, 1e4, 1e9} {
		for _, omega := range []float64{1, 300} {
			c := Convolution{Kernel: Exponential(rate), Func: pointwise(func(t float64) float64 { return math.Cos(omega * t) })}
			want := rate * (rate*math.Cos(omega) + omega*math.Sin(omega) - rate*math.Exp(-rate)) / (rate*rate + omega*omega)
			expect(t, c, 1, want, 1e-12)
		}
	}
}

func TestAJumpNeedsItsBreak(t *testing.T) {
	c := Convolution{Kernel: PowerLaw(0.5), Func: pointwise(func(t float64) float64 { return math.Floor(t / 0.6) })}
	if _, err := c.At(1); !errors.Is(err, ErrRough) {
		t.Errorf("got the error %v without the break", err)
	}
	c.Breaks = []float64{0.6}
	expect(t, c, 0.6, 0, 1e-12)
	expect(t, c, 1, math.Sqrt(0.4)/math.Gamma(1.5), 1e-12)
}
