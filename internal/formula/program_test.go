package formula

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

// parse returns a formula of a, x and t.
func parse(t *testing.T, text string) (*Graph, *Node) {
	t.Helper()
	g := spelt.NewGraph([]string{"a", "x", "t"})
	n, err := g.Parse(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return g, n
}

// plainly evaluates n by the definition of each operation, one point at a time.
func plainly(n *Node, variables ...float64) float64 {
	steps := flatten(n)
	results := make([]float64, len(steps))
	for i, s := range steps {
		switch s.op {
		case opNumber:
			results[i] = s.value
		case opVariable:
			results[i] = variables[s.variable]
		default:
			results[i] = s.apply(results[s.a], results[s.b], results[s.c])
		}
	}
	return results[len(steps)-1]
}

func near(got, want, tolerance float64) bool {
	return got == want || math.IsNaN(got) && math.IsNaN(want) || math.Abs(got-want) <= tolerance*max(1, math.Abs(want))
}

// randomFormula is well conditioned for positive x and t of size about 1.
func randomFormula(random *rand.Rand, depth int) string {
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	if depth == 0 {
		return pick("x", "t", "x", "t", "a", "2", "0.3", "x^(2-a)", "x^(3-a)", "t^a", "t^(a-1)", "x^3", "sin(x)", "exp(-t)")
	}
	form := pick("(%s + %s)", "(%s - %s)", "(%s * %s)", "(%s * %s)", "-(%s * %s)", "(%s / (2 + x))%.0s", "(%s / (a*exp(t)))%.0s",
		"(%s)^2%.0s", "sin(%s)%.0s", "cos(%s + %s)", "min(%s, %s)", "(x > 0.5 ? %s : %s)", "(t < 0.6 ? %s : %s)",
		"(a > 1 ? %s : %s)", "(x < 0.7 and t > 0.2 ? %s : 0)%.0s", "exp(x - t)*%s%.0s", "abs(%s)%.0s")
	return fmt.Sprintf(form, randomFormula(random, random.IntN(depth)), randomFormula(random, depth-1))
}

func randomPoints(random *rand.Rand, n int) []float64 {
	points := make([]float64, n)
	for i := range points {
		points[i] = 0.05 + random.Float64()
	}
	return points
}

func TestProgramsMatchPlainEvaluation(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 300 {
		text := randomFormula(random, 5)
		g, n := parse(t, text)
		a := 0.5 + random.Float64()
		bound := g.Program(n, X).Bind([]float64{a})
		x := randomPoints(random, 1+random.IntN(3*blockSize))
		got := make([]float64, len(x))
		for call := range 4 {
			switch call {
			case 2: // the same slice with other contents must not find the hoisted values
				copy(x, randomPoints(random, len(x)))
			case 3:
				x = x[:(len(x)+1)/2]
			}
			time := 0.05 + random.Float64()
			bound.Eval(got, x, time)
			for i := len(x) - 1; i >= 0; i -= 37 {
				if want := plainly(n, a, x[i], time); !near(got[i], want, 1e-10) {
					t.Fatalf("%s at a = %v, x = %v, t = %v is %v, want %v", text, a, x[i], time, got[i], want)
				}
			}
		}
	}
}

func TestPowersAtAwkwardPoints(t *testing.T) {
	x := []float64{0, 1e-300, 1e-170, 1e-9, 0.3, 1, 7, 1e170, -2, math.Inf(1), math.NaN()}
	got := make([]float64, len(x))
	for _, text := range []string{"x^a", "x^-3", "x^0", "min(x^(a-2), 0)^0 * x^(a+1)", "x^(2-a) + x^(3-a) + x^(9-a)", "a^x"} {
		g, n := parse(t, text)
		for _, a := range []float64{0, 0.5, 1.999, 3, -1.5, 40.5} {
			g.Program(n, X).Bind([]float64{a}).Eval(got, x, 0)
			for i := range x {
				if want := plainly(n, a, x[i], 0); !near(got[i], want, 0) && !(math.Abs(got[i]/want-1) < 1e-14) {
					t.Errorf("%s at a = %v, x = %v is %v, want %v", text, a, x[i], got[i], want)
				}
			}
		}
	}
}

func TestPartsInOneCoordinateAreHoisted(t *testing.T) {
	calls := map[string]int{}
	counted := func(name string) *function {
		return &function{eval: func(u float64) float64 { calls[name]++; return u }}
	}
	g, n := parse(t, "sin(cos(x)*exp(t) + tan(a))")
	p := g.Program(n, X)
	for i, s := range p.steps {
		if s.op == opCall {
			p.steps[i].function = counted(s.function.name)
		}
	}
	bound, x := p.Bind([]float64{1}), make([]float64, 1000)
	for step := range 10 {
		bound.Eval(make([]float64, len(x)), x, float64(step))
	}
	if got, want := fmt.Sprint(calls), "map[cos:1000 exp:10 sin:10000 tan:1]"; got != want {
		t.Errorf("calls: %s, want %s", got, want)
	}
}

func sumOf(g *Graph, products []Product, a, x, t float64) float64 {
	sum := 0.0
	for _, p := range products {
		sum += g.Program(p.Time, T).Bind([]float64{a}).At(t, 0) * g.Program(p.Space[0], X).Bind([]float64{a}).At(x, 0)
	}
	return sum
}

func TestSeparationFindsFewProducts(t *testing.T) {
	const none = -1
	for text, want := range map[string]int{
		"0": 0, "3": 1, "x": 1, "sin(t)": 1, "a*sin(t)*x": 1, "x + t": 2, "x*t + x^2*t - t*sin(x)/a": 1, "x*t + x*t^2 + 2*x": 1,
		"exp(-t)*t*x + x^2*2*t*exp(-t)": 1, "sin(t)*t*exp(t)*x - exp(t)*cos(x)*t/3*sin(t)": 1, "(x + t)*(x - t)": 3, "(x + t)^2": 3,
		"x/(1 + t)": 1, "(x*t)^a": 1, "exp(x - t)": 1, "2^(x - t)": 1, "sin(x - a*t)": 2, "cos(x + t)": 2, "cosh(x - t)": 2, "sinh(x + t)": 2,
		"t < 0.5 ? x : 0": 1, "t < 0.5 ? x : x^2": 2, "x < 0.5 ? t : t^2": 2, "t > 0.9 ? x/sqrt(t - 0.9) : 0": 1, "a > 1 ? x*t : x + t": 3,
		"(x > 0.2 and t < 0.5) * 3": 1, "0.2 < x < 0.4 and t < 0.5 ? 1 : 0": 1, "(x and t) * 3": 1, "sqrt(x*t)": 1,
		"sin(x*t)": none, "x^t": none, "1/(x + t)": none, "x > t": none, "x > t ? 1 : 0": none, "min(x, t)": none,
		"exp(-(x - t)^2)": none, "sqrt(x + t)": none, "((x + t + sin(x)*sin(t) + cos(x)*cos(t))^8)^8": none,
	} {
		g, n := parse(t, text)
		s, ok := g.Separate(n)
		if !ok {
			if want != none {
				t.Errorf("%s was not separated", text)
			}
			continue
		}
		if len(s.Products) != want {
			t.Errorf("%s has %d products, want %d", text, len(s.Products), want)
		}
		for _, point := range [][2]float64{{0.3, 0.4}, {0.8, 0.95}} {
			if got, want := sumOf(g, s.Products, 1.5, point[0], point[1]), plainly(n, 1.5, point[0], point[1]); !near(got, want, 1e-14) {
				t.Errorf("%s at %v adds up to %v, want %v", text, point, got, want)
			}
		}
	}
}

func TestProductsAddUpToTheFormula(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	separated := 0
	for range 1500 {
		text := randomFormula(random, 4)
		g, n := parse(t, text)
		s, ok := g.Separate(n)
		if !ok {
			continue
		}
		separated++
		for _, p := range s.Products {
			if p.Time.Varies(X) || p.Space[0].Varies(T) {
				t.Fatalf("%s has a factor in both x and t", text)
			}
		}
		for range 3 {
			at := randomPoints(random, 3)
			a, x, time := 0.5+at[0], at[1], at[2]
			if got, want := sumOf(g, s.Products, a, x, time), plainly(n, a, x, time); !near(got, want, 1e-10) {
				t.Fatalf("%s at a = %v, x = %v, t = %v adds up to %v, want %v", text, a, x, time, got, want)
			}
		}
	}
	if separated < 500 {
		t.Errorf("only %d formulas were separated", separated)
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	texts := []string{"x^x", "a^x", "x^a", "-x/(1 + x^2)", "min(x, 0.3)*max(x, 0.6)", "x > 0.5 ? x^3 : t*x", "max(0, x - 0.9)^1.5", "acosh(1 + x)"}
	for _, f := range functions {
		name := f.name
		if f.derivative != "" && name != "acosh" {
			texts = append(texts, name+"(x^2 + 0.1)")
		}
	}
	for _, text := range texts {
		g, n := parse(t, text)
		for order := 1; order <= 2; order++ {
			d, err := g.Derivative(n, X)
			if err != nil {
				t.Fatalf("%s: %v", text, err)
			}
			for _, x := range []float64{0.2, 0.45, 0.7} {
				const h = 1e-6
				want := (plainly(n, 1.5, x+h, 2) - plainly(n, 1.5, x-h, 2)) / (2 * h)
				if got := plainly(d, 1.5, x, 2); math.IsNaN(got) || !near(got, want, 1e-7) {
					t.Errorf("derivative %d of %s at %v is %v, want %v", order, text, x, got, want)
				}
			}
			n = d
		}
	}
}

func TestPolynomial(t *testing.T) {
	for text, want := range map[string]string{
		"3": "[3]", "-x^2*(1 - x)/2": "[0 0 -0.5 0.5]", "(x - 1)^a*gamma(a)": "[-2 6 -6 2]", "x^(a-1) + x^(a-2)": "[0 1 1]",
		"x^0.5": "[]", "x^-1": "[]", "1/x": "[]", "sin(x)": "[]", "a^x": "[]", "x^5": "[]", "x^2*x^3": "[]", "x*t": "[]",
	} {
		g, n := parse(t, text)
		var got []float64
		for _, c := range g.Program(n, X).Bind([]float64{3}).Polynomial(4, 0) {
			got = append(got, c.Float()+0)
		}
		if fmt.Sprint(got) != want {
			t.Errorf("%s: got %v, want %s", text, got, want)
		}
	}
}

func FuzzCompile(f *testing.F) {
	random := rand.New(rand.NewPCG(4, 4))
	for range 20 {
		f.Add(randomFormula(random, 3))
	}
	for _, text := range []string{"2x", "x.^2", "0,5", "not 1 < x <= 2 or t", "atan2(x, mod(t, 2))", "a == 'wsgd'", "-2**-π", "(x + t)^3"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		const a, x, time = 1.5, 0.375, 0.625
		scalar, err := spelt.Compile(text, []string{"a", "x", "t"})
		if err != nil {
			if err.Error() == "" {
				t.Fatal("the error is empty")
			}
			return
		}
		scalar.Eval([]float64{a, x, time})

		// Alone or among others, fresh or hoisted, a point gives the same bits.
		g, n := parse(t, text)
		bound := g.Program(n, X).Bind([]float64{a})
		alone := bound.At(x, time)
		points, values := make([]float64, blockSize+2), make([]float64, blockSize+2)
		points[blockSize+1] = x
		bound.Eval(values, points, 0)
		if bound.Eval(values, points, time); !near(values[blockSize+1], alone, 0) {
			t.Fatalf("%v alone, but %v in a vector", alone, values[blockSize+1])
		}
		bound.Polynomial(8, 0)
		if d, err := g.Derivative(n, X); err == nil {
			g.Program(d, X).Bind([]float64{a}).At(x, time)
		}
		if s, ok := g.Separate(n); ok {
			for _, p := range s.Products {
				if p.Time.Varies(X) || p.Space[0].Varies(T) {
					t.Fatal("a factor depends on both x and t")
				}
			}
			sumOf(g, s.Products, a, x, time)
		}
	})
}
