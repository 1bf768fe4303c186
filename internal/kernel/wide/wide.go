// Package wide is double-double arithmetic (Dekker, 1971), with about 32 significant digits. It is for results
// that must round to the same float64 on every machine, which package math cannot promise: its functions differ in
// the last bit between architectures. Convert with Of, compute, and round with Float.
//
// Every product is wrapped in float64(), which forbids the compiler to fuse it with an addition.
package wide

import (
	"math"
	"math/big"
)

// Number is hi + lo, where lo is at most half a unit in the last place of hi.
type Number struct{ hi, lo float64 }

var (
	ln2    = Number{0.6931471805599453, 2.3190468138462996e-17}
	halfPi = Number{1.5707963267948966, 6.123233995736766e-17}
)

// Of returns v exactly.
func Of(v float64) Number { return Number{hi: v} }

// OfRat rounds r, which must be within the range of float64.
func OfRat(r *big.Rat) Number {
	hi, _ := r.Float64()
	lo, _ := new(big.Rat).Sub(r, new(big.Rat).SetFloat64(hi)).Float64()
	return Number{hi, lo}
}

// Float rounds a to float64.
func (a Number) Float() float64 { return a.hi }

// twoSum returns a + b exactly, as the rounded sum and its rounding error.
func twoSum(a, b float64) Number {
	s := a + b
	part := s - a
	return Number{s, (a - (s - part)) + (b - part)}
}

// Add returns a + b.
func (a Number) Add(b Number) Number {
	high, low := twoSum(a.hi, b.hi), twoSum(a.lo, b.lo)
	high = twoSum(high.hi, high.lo+low.hi)
	return twoSum(high.hi, high.lo+low.lo)
}

// Sub returns a − b.
func (a Number) Sub(b Number) Number { return a.Add(Number{-b.hi, -b.lo}) }

// Mul returns a·b.
func (a Number) Mul(b Number) Number {
	p := float64(a.hi * b.hi)
	return twoSum(p, math.FMA(a.hi, b.hi, -p)+(float64(a.hi*b.lo)+float64(a.lo*b.hi)))
}

// Div returns a/b.
func (a Number) Div(b Number) Number {
	q := a.hi / b.hi
	return twoSum(q, a.Sub(b.Mul(Of(q))).hi/b.hi)
}

// PowInt returns aⁿ.
func (a Number) PowInt(n int) Number {
	if n < 0 {
		return Of(1).Div(a.PowInt(-n))
	}
	result := Of(1)
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			result = result.Mul(a)
		}
		a = a.Mul(a)
	}
	return result
}

// inverseFactorials holds 1/k!, with enough terms for Taylor series on [−π/4, π/4].
var inverseFactorials = func() (table [28]Number) {
	table[0] = Of(1)
	for k := 1; k < len(table); k++ {
		table[k] = table[k-1].Div(Of(float64(k)))
	}
	return table
}()

// Exp returns eᵃ for |a| < 700.
func (a Number) Exp() Number {
	k := math.Round(a.hi / ln2.hi)
	r := a.Sub(ln2.Mul(Of(k)))
	var series Number
	for i := 22; i >= 0; i-- {
		series = series.Mul(r).Add(inverseFactorials[i])
	}
	return Number{math.Ldexp(series.hi, int(k)), math.Ldexp(series.lo, int(k))}
}

// Log returns the natural logarithm of a > 0.
func (a Number) Log() Number {
	// math.Log depends on the machine in its last bit. One Newton step squares that error, so it no longer shows.
	guess := math.Log(a.hi)
	residual := a.Mul(Of(-guess).Exp()).Sub(Of(1))
	return Of(guess).Add(residual).Sub(Of(float64(residual.hi*residual.hi) / 2))
}

// SinCos returns the sine and cosine of a, for |a| < 1e6.
func (a Number) SinCos() (sin, cos Number) {
	quarters := math.Round(a.hi / halfPi.hi)
	r := a.Sub(Of(halfPi.hi).Mul(Of(quarters))).Sub(Of(halfPi.lo).Mul(Of(quarters)))
	minusSquare := Number{}.Sub(r.Mul(r))
	for i := len(inverseFactorials) - 2; i >= 0; i -= 2 {
		cos = cos.Mul(minusSquare).Add(inverseFactorials[i])
		sin = sin.Mul(minusSquare).Add(inverseFactorials[i+1])
	}
	sin = sin.Mul(r)
	for range int(quarters) & 3 {
		sin, cos = cos, Number{}.Sub(sin)
	}
	return sin, cos
}
