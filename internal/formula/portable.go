package formula

import (
	"math"
	"strconv"

	"github.com/fracsweep/sweep/internal/kernel/wide"
)

// Job ids hash the bits of axis values, so a Formula must give the same bits on every machine,
// which package math does not promise. Common functions are therefore computed with 32 digits and
// rounded once. Other functions, and extreme arguments, are rounded to 12 digits, which hides a
// difference in the last bit in all but about one case in a thousand.

func rounded(f func(float64) float64) func(float64) float64 {
	return func(u float64) float64 { return twelveDigits(f(u)) }
}

func twelveDigits(v float64) float64 {
	cut, err := strconv.ParseFloat(strconv.FormatFloat(v, 'e', 11, 64), 64)
	if err != nil {
		return v
	}
	return cut
}

// fitsWide reports whether v is far enough from underflow and overflow for a wide.Number.
func fitsWide(v float64) bool { return math.Abs(v) > 1e-280 && math.Abs(v) < 1e280 }

func portablePow(base, exponent float64) float64 {
	if exponent == 2 {
		return float64(base * base)
	}
	estimate := math.Pow(base, exponent)
	switch {
	case !fitsWide(estimate) || !fitsWide(base) || math.IsInf(exponent, 0) || math.IsNaN(exponent):
		return twelveDigits(estimate)
	case exponent == math.Trunc(exponent) && math.Abs(exponent) <= 1024:
		return wide.Of(base).PowInt(int(exponent)).Float()
	case math.Abs(base) == 1:
		return estimate
	}
	return math.Copysign(wide.Of(math.Abs(base)).Log().Mul(wide.Of(exponent)).Exp().Float(), estimate)
}

func portableExp(u float64) float64 {
	if !(math.Abs(u) < 640) {
		return twelveDigits(math.Exp(u))
	}
	return wide.Of(u).Exp().Float()
}

// portableLog returns the logarithm to a base, or the natural one for base 0.
func portableLog(base float64) func(float64) float64 {
	divisor := wide.Of(1)
	if base != 0 {
		divisor = wide.Of(base).Log()
	}
	return func(u float64) float64 {
		if u < 0 || !fitsWide(u) {
			return twelveDigits(math.Log(u) / divisor.Float())
		}
		return wide.Of(u).Log().Div(divisor).Float()
	}
}

func portableTrig(plain func(float64) float64, pick func(sin, cos wide.Number) wide.Number) func(float64) float64 {
	return func(u float64) float64 {
		if !(math.Abs(u) < 1e6) {
			return twelveDigits(plain(u))
		}
		return pick(wide.Of(u).SinCos()).Float()
	}
}

var (
	portableSin = portableTrig(math.Sin, func(sin, _ wide.Number) wide.Number { return sin })
	portableCos = portableTrig(math.Cos, func(_, cos wide.Number) wide.Number { return cos })
	portableTan = portableTrig(math.Tan, wide.Number.Div)
)
