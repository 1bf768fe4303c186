package formula

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/fracsweep/sweep/internal/kernel/wide"
)

// function is a function of one argument.
type function struct {
	name string
	eval func(float64) float64
	// portable is eval with the same result on every machine.
	portable func(float64) float64
	// derivative is the function's derivative, as a formula in which u is the argument. It is empty if there is none.
	derivative string
	// curve is set if the function is a measured curve.
	curve *Curve
}

var functions = []*function{
	{"sin", math.Sin, portableSin, "cos(u)", nil},
	{"cos", math.Cos, portableCos, "-sin(u)", nil},
	{"tan", math.Tan, portableTan, "1 + tan(u)^2", nil},
	{"asin", math.Asin, rounded(math.Asin), "1/sqrt((1-u)*(1+u))", nil},
	{"acos", math.Acos, rounded(math.Acos), "-1/sqrt((1-u)*(1+u))", nil},
	{"atan", math.Atan, rounded(math.Atan), "1/(1 + u^2)", nil},
	{"sinh", math.Sinh, rounded(math.Sinh), "cosh(u)", nil},
	{"cosh", math.Cosh, rounded(math.Cosh), "sinh(u)", nil},
	{"tanh", math.Tanh, rounded(math.Tanh), "sech(u)^2", nil},
	{"sech", sech, rounded(sech), "-sech(u)*tanh(u)", nil},
	{"asinh", math.Asinh, rounded(math.Asinh), "1/sqrt(u^2 + 1)", nil},
	{"acosh", math.Acosh, rounded(math.Acosh), "1/sqrt((u-1)*(u+1))", nil},
	{"atanh", math.Atanh, rounded(math.Atanh), "1/((1-u)*(1+u))", nil},
	{"exp", math.Exp, portableExp, "exp(u)", nil},
	{"expm1", math.Expm1, rounded(math.Expm1), "exp(u)", nil},
	{"log", math.Log, portableLog(0), "1/u", nil},
	{"log2", math.Log2, portableLog(2), "1/(u*log(2))", nil},
	{"log10", math.Log10, portableLog(10), "1/(u*log(10))", nil},
	{"log1p", math.Log1p, rounded(math.Log1p), "1/(1 + u)", nil},
	{"sqrt", math.Sqrt, math.Sqrt, "0.5/sqrt(u)", nil},
	{"cbrt", math.Cbrt, rounded(math.Cbrt), "1/(3*cbrt(u)^2)", nil},
	{"erf", math.Erf, rounded(math.Erf), "2/sqrt(pi)*exp(-u^2)", nil},
	{"erfc", math.Erfc, rounded(math.Erfc), "-2/sqrt(pi)*exp(-u^2)", nil},
	{"gamma", math.Gamma, rounded(math.Gamma), "", nil},
	{"lgamma", lgamma, rounded(lgamma), "", nil},
	{"abs", math.Abs, math.Abs, "sign(u)", nil},
	{"sign", sign, sign, "0", nil},
	{"floor", math.Floor, math.Floor, "0", nil},
	{"ceil", math.Ceil, math.Ceil, "0", nil},
	{"round", math.Round, math.Round, "0", nil},
}

// shorthands are functions defined by a formula of their arguments u and v.
var shorthands = map[string]struct {
	arguments int
	formula   string
}{
	"ln":    {1, "log(u)"},
	"sec":   {1, "1/cos(u)"},
	"csc":   {1, "1/sin(u)"},
	"cot":   {1, "cos(u)/sin(u)"},
	"pow":   {2, "u^v"},
	"mod":   {2, "u - v*floor(u/v)"},
	"hypot": {2, "sqrt(u^2 + v^2)"},
	"atan2": {2, "v == 0 ? sign(u)*pi/2 : atan(u/v) + (v > 0 ? 0 : u < 0 ? -pi : pi)"},
}

var constants = map[string]float64{"pi": math.Pi, "e": math.E, "true": 1, "false": 0}

// functionNames lists the names of all functions but dirac, sorted.
var functionNames = func() []string {
	names := slices.AppendSeq([]string{"min", "max"}, maps.Keys(shorthands))
	for _, f := range functions {
		names = append(names, f.name)
	}
	slices.Sort(names)
	return names
}()

func isFunction(name string) bool { return slices.Contains(functionNames, name) }

func sech(u float64) float64 { return 1 / math.Cosh(u) }

func lgamma(u float64) float64 {
	v, _ := math.Lgamma(u)
	return v
}

func sign(u float64) float64 { return choose(u, math.Copysign(1, u), 0) }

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
