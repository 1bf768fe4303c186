package formula

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func mustCompile(t *testing.T, text string, variables ...string) *Formula {
	t.Helper()
	f, err := spelt.Compile(text, variables)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return f
}

func TestValues(t *testing.T) {
	for text, want := range map[string]float64{
		"1/8": 0.125, "7/2": 3.5, "1 + 2*3": 7, "(1 + 2)*3": 9, "8/4/2": 1, "8 - 4 - 2": 2, "1/2*x": 1.5,
		"-x^2": -9, "-x**2": -9, "(-x)^2": 9, "2^3^2": 512, "2**3**2": 512, "2^-1": 0.5, "2^-1*4": 2, "2^-x^2": 1.0 / 512,
		"-2^2": -4, "2*-x": -6, "--x": 3, "+x": 3, "1 - -x": 4, "6/-x*2": -4, "2^-1 + 1": 1.5, "-x + 1": -2,
		"2.*x": 6, "3./x": 1, ".5": 0.5, "5.": 5, "1e3": 1000, "1E-3": 0.001, "1_000": 1000, "010": 10, "9007199254740993 * 1024": 0x1p63,
		"pi": math.Pi, "π": math.Pi, "PI": math.Pi, "e": math.E, "α + Alpha": 1, "2 × x − 1": 5,
		"x > 2": 1, "x >= 3": 1, "x < 3": 0, "x <= 3": 1, "x == 3": 1, "x != 3": 0, "x ≤ 2": 0,
		"1 < x < 2": 0, "1 < x <= 3": 1, "5 > x > 1": 1, "(x > 1) * 5": 5, "1 + 1 < x": 1,
		"x > 1 and x > 5": 0, "x > 1 or x > 5": 1, "x > 1 && x < 5": 1, "x > 5 || x > 4": 0, "1 or 0 and 0": 1,
		"not x > 5": 1, "not x > 1 or x > 2": 1, "!(x > 1)": 0, "not not x": 1, "x > 1 AND NOT x > 5": 1,
		"x > 1 ? 10 : 20": 10, "x > 5 ? 1 : x > 2 ? 2 : 3": 2, "x > 1 ? x > 5 ? 1 : 2 : 3": 2, "x > 5 ? 1/0 : 1 + 1": 2,
		"min(x, 2, 5)": 2, "max(x, 2)": 3, "abs(-x)": 3, "sqrt(x^2)": 3, "gamma(5)": 24, "sign(-x)": -1, "sign(0)": 0,
		"floor(2.7) + ceil(2.2) + round(2.5)": 8, "mod(-1, x)": 2, "pow(2, x)": 8, "hypot(x, 4)": 5, "SIN(pi/2)": 1,
		"log(e)": 1, "ln(1)": 0, "log10(1000)": 3, "log2(8)": 3, "10^-3": 0.001, "8^(1/3)": 2, "(-2)^x": -8, "0^0": 1,
	} {
		if got := mustCompile(t, text, "x", "alpha").Eval([]float64{3, 0.5}); got != want {
			t.Errorf("%s = %v, want %v", text, got, want)
		}
	}
}

func TestFunctionsMatchPackageMath(t *testing.T) {
	for text, want := range map[string]func(float64) float64{
		"sin(u)": math.Sin, "cos(u)": math.Cos, "tan(u)": math.Tan, "asin(u)": math.Asin, "acos(u)": math.Acos, "atan(u)": math.Atan,
		"sinh(u)": math.Sinh, "cosh(u)": math.Cosh, "tanh(u)": math.Tanh, "asinh(u)": math.Asinh, "atanh(u)": math.Atanh,
		"exp(u)": math.Exp, "expm1(u)": math.Expm1, "log(u)": math.Log, "log1p(u)": math.Log1p, "cbrt(u)": math.Cbrt,
		"erf(u)": math.Erf, "erfc(u)": math.Erfc, "gamma(u)": math.Gamma, "exp(lgamma(u))": math.Gamma,
		"1/sec(u)": math.Cos, "1/csc(u)": math.Sin, "1/cot(u)": math.Tan, "1/sech(u)": math.Cosh,
		"acosh(1 + u)":      func(u float64) float64 { return math.Acosh(1 + u) },
		"atan2(u, u - 0.5)": func(u float64) float64 { return math.Atan2(u, u-0.5) },
		"atan2(-u, -1)":     func(u float64) float64 { return math.Atan2(-u, -1) },
	} {
		for _, u := range []float64{0.1, 0.5, 0.9} {
			if got := mustCompile(t, text, "u").Eval([]float64{u}); !(math.Abs(got/want(u)-1) < 1e-11) {
				t.Errorf("%s at %v = %v, want %v", text, u, got, want(u))
			}
		}
	}
}

// The compiler rounds its constants correctly, whatever the machine.
func TestCommonFunctionsRoundCorrectly(t *testing.T) {
	for text, want := range map[string]float64{
		"exp(1)": math.E, "log(2)": math.Ln2, "log(10)": math.Ln10, "2^0.5": math.Sqrt2, "exp(0.5)": math.SqrtE,
		"sin(1)": 0.84147098480789650665, "cos(1)": 0.54030230586813971740, "tan(1)": 1.55740772465490223051,
		"10^-22": 1e-22, "10^23": 1e23, "3^-30": 1.0 / 205891132094649,
	} {
		if got := mustCompile(t, text).Eval(nil); got != want {
			t.Errorf("%s = %v, want %v", text, got, want)
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		u := 40 * random.Float64()
		for name, pair := range map[string][2]float64{
			"exp": {portableExp(u), math.Exp(u)}, "log": {portableLog(0)(u), math.Log(u)},
			"sin": {2 + portableSin(u), 2 + math.Sin(u)}, "pow": {portablePow(u, 1.7), math.Pow(u, 1.7)},
		} {
			if !(math.Abs(pair[0]/pair[1]-1) < 2e-15) {
				t.Fatalf("%s(%v) = %v, want about %v", name, u, pair[0], pair[1])
			}
		}
	}
}

func TestMistakesGetTheirRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"":              "is empty",
		"2x":            `write "2*x"`,
		"2 pi x":        `write "2 * pi * x"`,
		"x(1-x)":        `write "x*(1-x)"`,
		"(1+x)(1-x)":    `write "(1+x)*(1-x)"`,
		"3sin(x)":       `write "3*sin(x)"`,
		"x.^2 .* (1-x)": `MATLAB's notation, and every operator here works on each point already; write "x^2 * (1-x)"`,
		"0,5*x":         `decimal comma is not allowed; write "0.5*x"`,
		"exp(0,5*x)":    "decimal comma",
		"x²":            `write "x^2"`,
		"np.sin(x)":     `write "sin(x)"`,
		"x = 1":         `write "x == 1"`,
		"[x + 1]*2":     `write "(x + 1)*2"`,
		"7//2":          "floor(a/b)",
		"x % 2":         "mod(a, b)",
		"|x|":           "abs(a)",
		"x!":            "gamma(n + 1)",
		"sin x":         "sin(x)",
		"sin^2(x)":      "sin(x)^2",
		"sin":           "is a function",
		"sqr(x)":        "did you mean sqrt?",
		"arctan(x)":     "did you mean atan?",
		"heaviside(x)":  "x > 0.5 ? 1 : 0",
		"alpah":         "did you mean alpha?",
		"y":             "unknown name y",
		"min(x)":        "two or more",
		"pow(x)":        "two arguments",
		"sin()":         "a value is missing",
		"(x":            "never closed",
		"x)":            "closes nothing",
		"x +":           "missing at the end",
		"x ? 1":         "do not pair up",
		"1:2":           "do not pair up",
		"1 if x else 2": "condition ? a : b",
		"1 000":         "two numbers",
		"1e999":         "too large",
		"x $ 2":         "has no meaning",
		"x /* 2 */":     "a value is missing",
		"x > 1, x < 2":  "the word and",
	} {
		if _, err := spelt.Compile(text, []string{"x", "alpha"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	_, err := spelt.Compile("dt", []string{"tau"})
	if unknown, ok := errors.AsType[*UnknownNameError](err); !ok || unknown.Name != "dt" || unknown.Suggestion != "tau" {
		t.Errorf("got %v, want tau suggested for dt", err)
	}
}

func TestLimits(t *testing.T) {
	nested := func(open, closing string, n int) string {
		return strings.Repeat(open, n) + "x" + strings.Repeat(closing, n)
	}
	for _, form := range [][2]string{{"(", ")"}, {"abs(", ")"}, {"-", ""}, {"1^", ""}, {"not ", ""}, {"0 ? 1 : ", ""}, {"1*(", ")"}} {
		if got := mustCompile(t, nested(form[0], form[1], MaxLevels), "x").Eval([]float64{1}); got != 1 {
			t.Errorf("%s at the limit = %v, want 1", form[0], got)
		}
		for _, n := range []int{MaxLevels + 1, 7000} {
			if _, err := spelt.Compile(nested(form[0], form[1], n), []string{"x"}); err == nil || !strings.Contains(err.Error(), "200 levels") {
				t.Errorf("%d times %s: got %v, want the limit named", n, form[0], err)
			}
		}
	}
	longest := "x" + strings.Repeat("+x", MaxBytes/2-1) + " "
	if got := mustCompile(t, longest, "x").Eval([]float64{1}); got != MaxBytes/2 {
		t.Errorf("the longest sum = %v, want %d", got, MaxBytes/2)
	}
	if _, err := spelt.Compile(longest+" ", []string{"x"}); err == nil || !strings.Contains(err.Error(), "64 KiB") {
		t.Errorf("got %v, want the limit named", err)
	}
}

func TestUsesAndConditions(t *testing.T) {
	f := mustCompile(t, `scheme == 'WSGD' and β > 1`, "scheme", `"wsgd"`, "alpha", "beta")
	if !f.Uses("beta") || f.Uses("alpha") || f.Eval([]float64{4, 4, 0, 2}) != 1 || f.Eval([]float64{3, 4, 0, 2}) != 0 {
		t.Errorf("uses %v", f.uses)
	}
	if _, err := compileCondition(`scheme == 'WSGD' and β > 1`); err != nil {
		t.Error(err)
	}
	if _, err := compileCondition("beta - 1"); err == nil {
		t.Error("a difference passed for a condition")
	}
}

func TestBlankVariablesAreNeitherListedNorSuggested(t *testing.T) {
	for text, want := range map[string]string{"nn": "did you mean nu?", "unheard_of": "the names here are nu, pi, e"} {
		if _, err := spelt.Compile(text, []string{"", "", "nu"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
