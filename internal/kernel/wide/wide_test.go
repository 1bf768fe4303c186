package wide

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func exactly(a Number) *big.Rat {
	return new(big.Rat).Add(new(big.Rat).SetFloat64(a.hi), new(big.Rat).SetFloat64(a.lo))
}

func decimal(text string) *big.Rat {
	r, _ := new(big.Rat).SetString(text)
	return r
}

func wantDigits(t *testing.T, what string, got Number, want *big.Rat) {
	t.Helper()
	residual := new(big.Rat).Sub(exactly(got), want)
	if relative, _ := residual.Quo(residual, want).Float64(); !(math.Abs(relative) < 1e-29) {
		t.Errorf("%s is off by %.1e of its value", what, relative)
	}
}

func TestArithmeticAgreesWithExactFractions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() Number { return OfRat(big.NewRat(random.Int64()-1<<62, 1+random.Int64N(1<<50))) }
	for range 500 {
		a, b := draw(), draw()
		x, y := exactly(a), exactly(b)
		wantDigits(t, "a + b", a.Add(b), new(big.Rat).Add(x, y))
		wantDigits(t, "a − b", a.Sub(b), new(big.Rat).Sub(x, y))
		wantDigits(t, "a·b", a.Mul(b), new(big.Rat).Mul(x, y))
		wantDigits(t, "a/b", a.Div(b), new(big.Rat).Quo(x, y))
	}
	wantDigits(t, "0.1⁻⁷", OfRat(decimal("0.1")).PowInt(-7), decimal("1e7"))
}

func TestFunctionsMatchKnownConstants(t *testing.T) {
	sin, cos := Of(1).SinCos()
	wantDigits(t, "e", Of(1).Exp(), decimal("2.718281828459045235360287471352662497757"))
	wantDigits(t, "log 10", Of(10).Log(), decimal("2.302585092994045684017991454684364207601"))
	wantDigits(t, "sin 1", sin, decimal("0.841470984807896506652502321630298999623"))
	wantDigits(t, "cos 1", cos, decimal("0.540302305868139717400936607442976603732"))
}

func TestSineAndCosineHoldInEveryQuadrant(t *testing.T) {
	for x := -20.3; x < 20; x += 0.7 {
		sin, cos := Of(x).SinCos()
		wantDigits(t, "sin² + cos²", sin.Mul(sin).Add(cos.Mul(cos)), decimal("1"))
		if math.Abs(sin.Float()-math.Sin(x)) > 1e-14 || math.Abs(cos.Float()-math.Cos(x)) > 1e-14 {
			t.Errorf("SinCos(%g) = %g, %g", x, sin.Float(), cos.Float())
		}
	}
}
