package problem

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/solver"
)

var base = solver.Problem{Alpha: 0.4, Beta: 1.7, KAlpha: 0.5, KBeta: 2, Length: 1, TEnd: 1}

// bind completes p with formulas that may use a parameter a.
func bind(t *testing.T, text Text, p solver.Problem, a float64) solver.Problem {
	t.Helper()
	template, err := Compile(text, []string{"a"})
	if err == nil {
		p, err = template.Bind(p, []float64{a})
	}
	if err != nil {
		t.Fatalf("%+v: %v", text, err)
	}
	return p
}

// sourceAt returns the whole source on 63 interior nodes.
func sourceAt(t *testing.T, p solver.Problem, time float64) []float64 {
	t.Helper()
	x, sum, space := make([]float64, 63), make([]float64, 63), make([]float64, 63)
	for i := range x {
		x[i] = p.Length * float64(i+1) / 64
	}
	var err error
	if p.Source != nil {
		err = p.Source(sum, x, time)
	}
	for _, term := range p.Terms {
		var g [1]float64
		err = errors.Join(err, term.Time(g[:], []float64{time}), term.Space(space, x))
		for i := range sum {
			sum[i] += g[0] * space[i]
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return sum
}

func expectClose(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	for i := range want {
		if gap := math.Abs(got[i]-want[i]) / largest(want); !(gap <= tolerance) {
			t.Fatalf("%s: node %d is %v, want %v, which is off by %.1e", what, i+1, got[i], want[i], gap)
		}
	}
}

func TestDerivedSourcesMatchTheBuiltins(t *testing.T) {
	for name, exact := range map[string]string{"diffusion": "exp(-t)*x^2*(1-x)^2", "advection-dispersion": "t^1.7*exp(0.4*t)*x^6*(1-x)^6"} {
		e := base
		builtin, err := solver.Builtin(name, e.Alpha, e.Beta, e.KAlpha, e.KBeta, e.TEnd)
		if err != nil {
			t.Fatal(err)
		}
		want := sourceAt(t, builtin, 0.7)
		expectClose(t, "closed form", sourceAt(t, bind(t, Text{"exact": exact, "source": Auto}, e, 0), 0.7), want, 1e-14)
		disguised := exact + "*(sin(x)^2 + cos(x)^2)"
		expectClose(t, "quadrature", sourceAt(t, bind(t, Text{"exact": disguised, "source": Auto}, e, 0), 0.7), want, 1e-11)
	}
}

// On (0, π) the coefficients are not whole numbers, and their terms cancel.
func TestClosedFormKeepsItsDigitsOnAnyInterval(t *testing.T) {
	text := Text{"exact": "(x/a*(1 - x/a))^8", "source": Auto}
	unit, stretched := base, base
	stretched.Length = math.Pi
	stretched.KAlpha *= math.Pow(math.Pi, unit.Alpha)
	stretched.KBeta *= math.Pow(math.Pi, unit.Beta)
	expectClose(t, "stretched", sourceAt(t, bind(t, text, stretched, math.Pi), 0), sourceAt(t, bind(t, text, unit, 1), 0), 1e-14)
}

func TestRateAtTheFirstAndLastTimeIsTheOneFromInside(t *testing.T) {
	for awkward, plain := range map[string]string{
		"t*sqrt(t)": "t^1.5", "max(0, t)": "t", "min(1, t)": "t", "sqrt(t^2)": "t", "abs(t - 1)": "(1 - t)",
	} {
		got := bind(t, Text{"exact": "(1 + " + awkward + ")*x*(1-x)", "source": Auto}, base, 0)
		want := bind(t, Text{"exact": "(1 + " + plain + ")*x*(1-x)", "source": Auto}, base, 0)
		for _, time := range []float64{0, 0.5, 1} {
			expectClose(t, awkward, sourceAt(t, got, time), sourceAt(t, want, time), 1e-13)
		}
	}
	// This one is still 0.03 at t = 1e-150, but 0 in the limit.
	var rate [1]float64
	if err := bind(t, Text{"exact": "t^1.01*x*(1-x)", "source": Auto}, base, 0).Terms[1].Time(rate[:], []float64{0}); err != nil || rate[0] != 0 {
		t.Errorf("got %v and %v, want 0", rate[0], err)
	}
}

// Only the sum has to vanish at the ends.
func TestProductsNeedNotVanishAtTheEnds(t *testing.T) {
	apart := bind(t, Text{"exact": "exp(t)*exp(x) - exp(t/2)^2*(1 + (e-1)*x)", "source": Auto}, base, 0)
	whole := bind(t, Text{"exact": "exp(t)*(exp(x) - 1 - (e-1)*x)", "source": Auto}, base, 0)
	if len(apart.Terms) != 4 {
		t.Fatalf("got %d terms, want 4", len(apart.Terms))
	}
	expectClose(t, "apart", sourceAt(t, apart, 0.3), sourceAt(t, whole, 0.3), 1e-10)
}

func TestIdentitiesAreUsedOnlyWhereTheyHold(t *testing.T) {
	for _, c := range []struct {
		source   string
		a        float64
		separate bool
	}{
		{"exp(a*(t - x - 1))", 2, true},
		{"exp(a*(t - x - 1))", 900, false}, // exp(900·t) overflows
		{"((x - a)*(t - a))^0.5", 0, true},
		{"((x - a)*(t - a))^0.5", 2, false}, // both factors are negative
		{"(a + x - (a + t))*(a + x - (a + t))", 1, true},
		{"(a + x - (a + t))*(a + x - (a + t))", 1e6, false}, // its terms cancel
		{"(x - a*t)^8", 1, false},
	} {
		text := Text{"initial": "0", "source": c.source}
		p := bind(t, text, base, c.a)
		if (p.Source == nil) != c.separate {
			t.Errorf("%s at a = %v has %d terms", c.source, c.a, len(p.Terms))
		}
		text["source"] = "min(" + c.source + ", 1e9 + x*t)"
		expectClose(t, c.source, sourceAt(t, p, 0.9), sourceAt(t, bind(t, text, base, c.a), 0.9), 1e-13)
	}
}

func TestEndsThatRoundingBlursAreAccepted(t *testing.T) {
	for _, exact := range []string{"sqrt(sin(pi*x))", "sin(pi*x)^0.1", "x*log(x)", "exp(-1/(x*(1-x)))", "1e20*sin(pi*x)", "exp(-((x - 0.5)/0.1)^2)"} {
		if p := bind(t, Text{"exact": exact, "source": Auto}, base, 0); largest(sourceAt(t, p, 0)) == 0 {
			t.Errorf("%s has no source", exact)
		}
	}
}

func TestInitialIsComparedWithExactAtEveryNode(t *testing.T) {
	p := bind(t, Text{"exact": "sin(pi*x)", "initial": "sin(pi*x) + (x == 0.25)/1e6"}, base, 0)
	if err := p.Initial(make([]float64, 2), []float64{0.5, 0.75}); err != nil {
		t.Error(err)
	}
	if err := p.Initial(make([]float64, 2), []float64{0.5, 0.25}); err == nil || !strings.Contains(err.Error(), "at x = 0.25, but exact is") {
		t.Errorf("got %v, want the disagreement named", err)
	}
}

func TestShapeFollowsTheFormulas(t *testing.T) {
	shape := func(source string) solver.Shape {
		template, err := Compile(Text{"exact": "t*sin(pi*x)", "source": source}, nil)
		if err != nil {
			t.Fatal(err)
		}
		return template.Shape()
	}
	if s := shape("0"); s.Terms != 0 || s.General {
		t.Errorf("no source: %+v", s)
	}
	if typed, derived := shape("t*x + x^2"), shape(Auto); typed.Terms != 2 || derived.Terms != 2 || typed.SpaceSeconds >= derived.SpaceSeconds {
		t.Errorf("typed %+v, derived %+v", typed, derived)
	}
	// What is hoisted costs a step nothing.
	light, hoisted, heavy := shape("sin(x*t)"), shape("sin(exp(x)*exp(t))"), shape("exp(sin(x*t))")
	if !light.General || hoisted.FieldSeconds > light.FieldSeconds || heavy.FieldSeconds <= light.FieldSeconds {
		t.Errorf("light %+v, hoisted %+v, heavy %+v", light, hoisted, heavy)
	}
}
