package riesz

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/solver"
)

// function compiles a formula of x and p.
func function(text string, p float64) Function {
	graph := notation.Symbols.NewGraph([]string{"p", "x"})
	n, err := graph.Parse(text)
	var funcs [3]Func
	for i := range funcs {
		if err != nil {
			panic(err)
		}
		bound := graph.Program(n, formula.X).Bind([]float64{p})
		funcs[i] = func(dst, at []float64) { bound.Eval(dst, at, 0) }
		n, err = graph.Derivative(n, formula.X)
	}
	return Function{"x", funcs[0], funcs[1], funcs[2], nil}
}

func nodes(cells int, length float64) []float64 {
	x := make([]float64, cells-1)
	for i := range x {
		x[i] = length * float64(i+1) / float64(cells)
	}
	return x
}

func derivativeAt(f Function, length, order float64, x []float64) ([]float64, error) {
	d, err := Operator{Length: length, Terms: []Term{{order, 1}}}.Apply(f)
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(x))
	return values, d.Eval(values, x)
}

// expect compares a derivative with want, to a share of the largest wanted value.
// Points at which want is NaN are computed but not compared.
func expect(t *testing.T, f Function, length, order float64, x []float64, want func(float64) float64, tolerance float64) {
	t.Helper()
	got, err := derivativeAt(f, length, order, x)
	if err != nil {
		t.Fatalf("order %v: %v", order, err)
	}
	size, worst, at := 0.0, 0.0, 0.0
	for i := range x {
		if w := want(x[i]); !math.IsNaN(w) {
			if size = max(size, math.Abs(w)); !(math.Abs(got[i]-w) <= worst) {
				worst, at = math.Abs(got[i]-w), x[i]
			}
		}
	}
	t.Logf("order %v: relative error %.1e at x = %v", order, worst/size, at)
	if !(worst <= tolerance*size) || size == 0 {
		t.Errorf("order %v: off by %.2g of the size %.3g at x = %v", order, worst/size, size, at)
	}
}

var orders = []float64{0.001, 0.1, 0.5, 0.9, 1 - 1e-9, 1 + 1e-9, 1.2, 1.5, 1.8, 1.999, 2}

func TestIdentityWithSingularEnds(t *testing.T) {
	for _, order := range orders {
		for _, cells := range []int{2, 100, 1 << 16} {
			expect(t, function("(x*(1-x))^p", order/2), 1, order, nodes(cells, 1),
				func(float64) float64 { return -math.Gamma(order + 1) }, 1e-9)
		}
	}
}

func TestPolynomialsMatchTheClosedForm(t *testing.T) {
	for _, order := range orders {
		for text, coefficients := range map[string][]float64{"x^2*(3-x)": {0, 0, 3, -1}, "1 + x - x^5": {1, 1, 0, 0, 0, -1}} {
			closed := solver.RieszPolynomial(coefficients, 3, order)
			expect(t, function(text, 0), 3, order, nodes(333, 3), func(x float64) float64 {
				var v [1]float64
				if err := closed(v[:], []float64{x}); err != nil {
					t.Fatal(err)
				}
				return v[0]
			}, 1e-10)
		}
	}
}

// bump is the Riesz derivative of max(0, 1 − z²)^p, as a hypergeometric series,
// where that converges quickly. It is NaN elsewhere.
func bump(p, order, z float64) float64 {
	if math.Abs(z) > 0.97 {
		return math.NaN()
	}
	sum, term := 0.0, 1.0
	for k := 0.0; k < 1500; k++ {
		sum += term
		term *= ((1+order)/2 + k) * (order/2 - p + k) / ((0.5 + k) * (k + 1)) * z * z
	}
	return -math.Pow(2, order) * math.Gamma(p+1) * math.Gamma((1+order)/2) / (math.Gamma(p+1-order/2) * math.SqrtPi) * sum
}

func TestAnyPowerAtTheEnds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		p, order, cells := 0.1+7*random.Float64(), orders[random.IntN(len(orders))], 2+random.IntN(200)
		expect(t, function("(4*x/pi*(1 - x/pi))^p", p), math.Pi, order, nodes(cells, math.Pi),
			func(x float64) float64 { return math.Pow(2/math.Pi, order) * bump(p, order, 2*x/math.Pi-1) }, 1e-10)
	}
}

func TestBumpWithEdgesInsideTheInterval(t *testing.T) {
	for _, order := range []float64{0.5, 1.5, 1.9, 2} {
		for _, p := range []float64{3, 4, 6.5} {
			// One edge is a node, and the other is not.
			expect(t, function("max(0, 1 - ((x - 0.45)/0.2)^2)^p", p), 1, order, nodes(256, 1),
				func(x float64) float64 { return math.Pow(0.2, -order) * bump(p, order, (x-0.45)/0.2) }, 1e-10)
		}
	}
}

// gaussian is the Riesz derivative of exp(−z²) on the whole line, by Kummer's
// series near the peak and by the asymptotic one far from it.
func gaussian(order, z float64) float64 {
	a, sum, term := (1+order)/2, 0.0, 1.0
	factor := -math.Pow(2, order) * math.Gamma(a)
	if z*z > 60 {
		for k := 0.0; k < 40; k++ {
			sum += term
			term *= (a + k) * (a + 0.5 + k) / ((k + 1) * z * z)
		}
		return factor / math.Gamma(0.5-a) * math.Pow(z*z, -a) * sum
	}
	for k := 0.0; k < 300; k++ {
		sum += term
		term *= (0.5 - a + k) / ((0.5 + k) * (k + 1)) * z * z
	}
	return factor / math.SqrtPi * math.Exp(-z*z) * sum
}

func TestNarrowPulses(t *testing.T) {
	for _, order := range []float64{0.3, 1.2, 1.8} {
		for _, width := range []float64{0.03, 1e-3, 1e-4} {
			expect(t, function("exp(-((x - 0.3)/p)^2)", width), 1, order, nodes(1000, 1),
				func(x float64) float64 { return math.Pow(width, -order) * gaussian(order, (x-0.3)/width) }, 1e-10)
		}
	}
}

func TestOrderTwoIsTheSecondDerivative(t *testing.T) {
	expect(t, function("sin(p*pi*x)", 100), 1, 2, nodes(1001, 1),
		func(x float64) float64 { return -1e4 * math.Pi * math.Pi * math.Sin(100*math.Pi*x) }, 1e-10)
	// Piece by piece, the second derivative would come out as 0 at x = 0.5.
	expect(t, function("abs(x - 0.5)^2", 0), 1, 2, nodes(8, 1), func(float64) float64 { return 2 }, 1e-10)
}

// A function and its mirror image meet different rounding errors, so their
// derivatives check each other where no formula is known.
func TestAwkwardFunctionsMirror(t *testing.T) {
	for _, text := range []string{
		"1 - cos(2*pi*x)", "sin(pi*x)^4*exp(x)", "sqrt(sin(pi*x))", "x*log(x)*(1-x)", "exp(-1/(x*(1-x)))", "sin(40*pi*x)*x",
		"x^0.3*(1-x)^2.5", "x*(1 - exp((x-1)/0.001))", "abs(x-0.3)^3*x*(1-x)", "tanh(200*(x-0.4))*sin(pi*x)",
		"abs(x-0.5) < 0.3 ? exp(-1/(1 - ((x-0.5)/0.3)^2)) : 0",
	} {
		t.Run(text, func(t *testing.T) {
			mirrored := strings.NewReplacer("exp", "exp", "x", "(1-x)").Replace(text)
			for _, order := range []float64{0.4, 1.8} {
				x := nodes(512, 1)
				other, err := derivativeAt(function(mirrored, 0), 1, order, x)
				if err != nil {
					t.Fatalf("order %v: %v", order, err)
				}
				expect(t, function(text, 0), 1, order, x, func(x float64) float64 { return other[511-int(x*512)] }, 1e-10)
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"min(x, 1-x)":                                 "a kink at x = 0.5",
		"abs(x - 0.3)":                                "a kink at x = 0.3",
		"sqrt((x - 0.3)^2)":                           "a kink at x = 0.3",
		"sin(pi*x) + 1e-6*abs(x - 0.25)":              "a kink at x = 0.25",
		"x < 0.5 ? x : 0":                             "a jump or a pole at x = 0.5",
		"x*(1-x) + (x > 0.3 and x < 0.301)":           "a jump or a pole at x = 0.3",
		"x*(1-x)/(x - 0.3)":                           "x = 0.3",
		"sqrt(x - 0.5)":                               "not finite near x = ",
		"sin(1e7*x)":                                  "oscillates too fast",
		"(1e9 + sin(pi*x)) - 1e9":                     "loses too many digits",
		"sin(pi*x) + exp(-((x - 0.375)/1e-6)^2)/1000": "narrow feature or a singular point at x = 0.375",
	} {
		_, err := derivativeAt(function(text, 0), 1, 1.5, nodes(8, 1))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestWrongCurvatureIsNoticed(t *testing.T) {
	f := function("sin(pi*x)", 0)
	f.Curvature = function("1.001*sin(pi*x)", 0).Curvature
	if got, err := derivativeAt(f, 1, 1.5, []float64{0.4}); err == nil {
		t.Errorf("got %v, want a refusal", got)
	}
}

func TestValuesDoNotDependOnEarlierCalls(t *testing.T) {
	f := function("(x*(1-x))^0.7*max(0, x-0.3)^3", 0)
	x := nodes(64, 1)
	fresh, err := derivativeAt(f, 1, 1.6, x)
	if err != nil {
		t.Fatal(err)
	}
	d, err := Operator{Length: 1, Terms: []Term{{1.6, 1}}}.Apply(f)
	if err != nil {
		t.Fatal(err)
	}
	again := make([]float64, 1000)
	for _, x := range [][]float64{nodes(1001, 1), x} {
		if err := d.Eval(again, x); err != nil {
			t.Fatal(err)
		}
	}
	if !slices.Equal(fresh, again[:len(x)]) {
		t.Error("a finer grid changed the values on the coarse one")
	}
}

func TestSingularEndsOnTheFinestGrid(t *testing.T) {
	const h = 0x1p-22
	for _, text := range []string{"sqrt(sin(pi*x))", "sin(pi*x)^0.1", "1 - cos(2*pi*x)"} {
		got, err := derivativeAt(function(text, 0), 1, 1.8, []float64{h, 100 * h, 1 - 100*h, 1 - h})
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		// So close to an end, the last digit of f is worth about 1e-16·h^−1.8.
		for i, d := range []float64{h, 100 * h} {
			if gap := math.Abs(got[i] - got[3-i]); gap > 1e-7*math.Abs(got[i])+1e-13*math.Pow(d, -1.8) {
				t.Errorf("%s is symmetric, but gives %v and %v at %v from the ends", text, got[i], got[3-i], d)
			}
		}
	}
}

func TestFineGridsNeedFewIntegrals(t *testing.T) {
	f := function("(x*(1-x))^0.75*exp(x)", 0)
	calls, curvature := 0, f.Curvature
	f.Curvature = func(dst, at []float64) { calls++; curvature(dst, at) }
	if _, err := derivativeAt(f, 1, 1.8, nodes(1<<20, 1)); err != nil {
		t.Fatal(err)
	}
	if calls > 5000 {
		t.Errorf("a million nodes took %d one-sided integrals", calls)
	}
}

// The function 1 on (0, 1) has derivatives in closed form on both sides of that interval.
func TestDerivativesBeyondTheInterval(t *testing.T) {
	x, got := []float64{-2, -1e-6, 1 + 1e-3, 1.7}, make([]float64, 4)
	for _, order := range []float64{0.4, 1.3, 1.9} {
		for side, weights := range map[Side][2]float64{Left: {0, 1}, Right: {1, 0}, Both: {1, 1}} {
			d, err := Operator{Length: 1, Side: side, Terms: []Term{{order, 1}}}.Apply(function("1 + 0*x", 0))
			if err != nil {
				t.Fatal(err)
			}
			d.Beyond(got, x)
			for i, at := range x {
				near := max(-at, at-1)
				want := weights[i/2] * (math.Pow(near+1, -order) - math.Pow(near, -order)) / math.Gamma(1-order)
				if side == Both {
					want /= -2 * math.Cos(math.Pi*order/2)
				}
				if !(math.Abs(got[i]-want) <= 1e-10*math.Abs(want)) {
					t.Errorf("side %d, order %g, x = %g: got %g, want %g", side, order, at, got[i], want)
				}
			}
		}
	}
}
