package problem

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

// oneSided has no Riesz derivative of order alpha, so an end may have a value.
var oneSided = solver.Problem{Beta: 1.7, KBeta: 2, Length: 1, TEnd: 1}

// inBox gives p further directions, which differ from x in everything.
func inBox(p solver.Problem, dimensions int) solver.Problem {
	if dimensions > 1 {
		p.Y = &solver.Direction{Alpha: 0.6, Beta: 1.3, KAlpha: 0.2, KBeta: 0.7, Origin: -1, Length: 2}
	}
	if dimensions > 2 {
		p.Z = &solver.Direction{Beta: 2, KBeta: 3, Origin: 2, Length: 0.5}
	}
	return p
}

func interior(p solver.Problem, cells int) (nodes solver.Nodes) {
	axis := func(d *solver.Direction) (x []float64) {
		for i := 1; d != nil && i < cells; i++ {
			x = append(x, d.Origin+d.Length*float64(i)/float64(cells))
		}
		return x
	}
	return solver.Nodes{X: axis(&solver.Direction{Origin: p.Origin, Length: p.Length}), Y: axis(p.Y), Z: axis(p.Z)}
}

// valuesOf adds up data without point masses.
func valuesOf(t *testing.T, d solver.Data, at solver.Nodes, time float64) []float64 {
	t.Helper()
	total := make([]float64, at.Len())
	var err error
	if d.Rest != nil {
		err = d.Rest(total, at, time)
	}
	for _, p := range d.Products {
		var g [1]float64
		var factors formula.Nodes
		err = errors.Join(err, p.Time(g[:], []float64{time}))
		for i, axis := range nodesOf(at) {
			if axis != nil {
				factors[i] = make([]float64, len(axis))
				err = errors.Join(err, []solver.Factor{p.X, p.Y, p.Z}[i].Func(factors[i], axis))
			}
		}
		factors.AddProducts(total, g[0])
	}
	if err != nil {
		t.Fatal(err)
	}
	return total
}

// forcing returns the whole source as data.
func forcing(p solver.Problem) solver.Data {
	d := p.Forcing
	for _, term := range p.Terms {
		d.Products = append(slices.Clip(d.Products), solver.Product{Time: term.Time, X: solver.Factor{Func: term.Space}})
	}
	if p.Source != nil {
		d.Rest = func(dst []float64, at solver.Nodes, t float64) error { return p.Source(dst, at.X, t) }
	}
	return d
}

func sourceOf(t *testing.T, text Text, p solver.Problem) []float64 {
	t.Helper()
	return valuesOf(t, forcing(bind(t, text, p, 0)), interior(p, 12), 0.7)
}

func TestOneSidedDerivativesOfPowers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 60 {
		p := oneSided
		p.Beta = []float64{1 + random.Float64(), 1.000001, 1.999999, 2}[max(i%7-3, 0)]
		p.Origin, p.Length = []float64{0, -3, 0.7, 100}[i%4], 0.5+2*random.Float64()
		power := []float64{0.6 + 4*random.Float64(), float64(1 + random.IntN(9))}[random.IntN(2)]
		for side, s := range map[string]string{"left": fmt.Sprintf("(x - %v)", p.Origin), "right": fmt.Sprintf("(%v - x)", p.Origin+p.Length)} {
			derived := sourceOf(t, Text{"exact": fmt.Sprintf("t*%s^%v", s, power), "source": Auto, side: "0.3"}, p)
			typed := fmt.Sprintf("%s^%v - 0.6*t*%v*%[1]s^%[4]v", s, power, math.Gamma(power+1)/math.Gamma(power+1-p.Beta), power-p.Beta)
			expectClose(t, fmt.Sprintf("%s at beta = %v: %s", side, p.Beta, typed), derived, sourceOf(t, Text{"source": typed}, p), 1e-9)
		}
	}
}

func TestBothSidesMakeTheRieszDerivative(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, exact := range []string{"((x + 2)*(1 - x))^8", "sin(pi*(x + 2)/3)*exp(x)", "((x + 2)*(1 - x))^0.8", "exp(-200*x^2)"} {
		p := base
		p.Origin, p.Length, p.Beta = -2, 3, 1.1+0.85*random.Float64()
		half := fmt.Sprint(-1 / (2 * math.Cos(math.Pi*p.Beta/2)))
		expectClose(t, exact, sourceOf(t, Text{"exact": exact, "source": Auto, "left": half, "right": half}, p),
			sourceOf(t, Text{"exact": exact, "source": Auto}, p), 1e-9)
	}
}

// The source is linear in each coefficient, node by node, whatever form it has.
func TestVariableCoefficientsMultiplyTheirTerms(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for dimensions := 1; dimensions <= 3; dimensions++ {
		p := inBox(base, dimensions)
		last := formula.Space[dimensions-1].String()
		others := strings.Join([]string{"", "*(1 - y^2)*exp(y)", "*(z - 2)*(2.5 - z)"}[:dimensions], "")
		for _, key := range kindKeys {
			key = keyAlong(random.IntN(dimensions), key)
			source := func(coefficient string) ([]float64, solver.Problem) {
				text := Text{"dimensions": fmt.Sprint(dimensions), "source": Auto, key: coefficient,
					"exact": "(exp(-t)*sin(pi*x) + t*x^2*(1 - x))" + others}
				return sourceOf(t, text, p), bind(t, text, p, 0)
			}
			without, _ := source("0")
			with, _ := source("1")
			for coefficient, separable := range map[string]bool{"2 + x*t + " + last: true, "1 + t": true, "2 + sin(x*t*" + last + ")": false} {
				got, bound := source(coefficient)
				want := sourceOf(t, Text{"dimensions": fmt.Sprint(dimensions), "source": coefficient}, p)
				for i := range want {
					want[i] = without[i] + want[i]*(with[i]-without[i])
				}
				expectClose(t, key+" = "+coefficient, got, want, 1e-9)
				if (bound.Forcing.Rest == nil) != separable {
					t.Errorf("%s = %s: separable is %v", key, coefficient, !separable)
				}
			}
		}
	}
}

func TestDerivedSourceInABoxMatchesItsClosedForm(t *testing.T) {
	p := inBox(oneSided, 3)
	p.Beta, p.Y.KAlpha = 2, 0
	// The Riesz derivative of order γ of (1 − y²)^(γ/2) is −Γ(γ+1).
	const x, y, z, u = "sin(pi*x)", "(1 - y^2)^0.65", "sin(2*pi*z)", "(exp(-t)*sin(pi*x)*(1 - y^2)^0.65*sin(2*pi*z))"
	for reaction, typed := range map[string]string{"u - u^3": u + " - " + u + "^3", "sin(u)*x": "sin(" + u + ")*x"} {
		derived := Text{"dimensions": "3", "exact": u, "source": Auto, "reaction": reaction, "velocity": "y", "z.riesz": "0.5"}
		source := fmt.Sprintf("(-1 + 2*pi^2 + 6*pi^2)*%s + exp(-t)*%s*(0.7*gamma(2.3)*%s + y*pi*cos(pi*x)*%s) - (%s)", u, z, x, y, typed)
		expectClose(t, reaction, sourceOf(t, derived, p), sourceOf(t, Text{"dimensions": "3", "source": source}, p), 1e-9)
	}
}

func TestARestGivesTheSameBitsOnAnyThreads(t *testing.T) {
	p := bind(t, Text{"dimensions": "2", "exact": "t*sin(pi*x)*(1 - y^2)", "source": Auto,
		"left": "2 + sin(x*y)", "y.right": "2 + cos(x*y*t)", "reaction": "sin(u)"}, inBox(base, 2), 0)
	at := interior(p, 16)
	rows := make([]float64, at.Len())
	var threads sync.WaitGroup
	for j := range at.Y {
		threads.Go(func() {
			if err := p.Forcing.Rest(rows[j*len(at.X):], solver.Nodes{X: at.X, Y: at.Y[j : j+1]}, 0.7); err != nil {
				t.Error(err)
			}
		})
	}
	if threads.Wait(); !slices.Equal(rows, valuesOf(t, solver.Data{Rest: p.Forcing.Rest}, at, 0.7)) {
		t.Error("the rows differ from the whole")
	}
}

func TestPointMasses(t *testing.T) {
	for _, c := range [][2]string{
		{"dirac(x - a)", "1 at 0.25"},
		{"3*dirac(a - x)/2", "1.5 at 0.25"},
		{"dirac(2*x - 1)", "0.5 at 0.5"},
		{"x^2*dirac((x - 0.5)/4)", "1 at 0.5"},
		{"2*(dirac(x - a) - (1 + t)*dirac(x - 0.5) + x)", "2 at 0.25, -2 at 0.5"},
		{"t < 1 ? 5*dirac(x - a) : 0", "5 at 0.25"},
		{"4*x*dirac(y)*dirac(x - a)", "1 at 0.25 0"},
		{"7*dirac(y - 0.5)", "7 at 0.5"},
	} {
		for _, key := range []string{"initial", "source"} {
			dimensions := 1 + strings.Count(c[0], "y")
			p := bind(t, Text{key: c[0], "dimensions": fmt.Sprint(dimensions)}, inBox(base, dimensions), 0.25)
			var got []string
			for _, product := range slices.Concat(p.Start.Products, p.Forcing.Products) {
				mass, at := 1.0, ""
				for _, factor := range []solver.Factor{{Func: product.Time}, product.X, product.Y} {
					if v := []float64{1}; factor.Point {
						at += fmt.Sprint(" ", factor.At)
					} else if factor.Func != nil && factor.Func(v, []float64{0}) == nil {
						mass *= v[0]
					}
				}
				got = append(got, fmt.Sprint(mass, " at", at))
			}
			if strings.Join(got, ", ") != c[1] {
				t.Errorf("%s = %s: got %v, want %s", key, c[0], got, c[1])
			}
		}
	}
	expectClose(t, "beside a dirac", sourceAt(t, bind(t, Text{"source": "2*(dirac(x - 0.5) + x*t)"}, base, 0), 0.3),
		sourceAt(t, bind(t, Text{"source": "2*x*t"}, base, 0), 0.3), 0)
}

func TestRefusalsNameTheKeyAndTheReason(t *testing.T) {
	for want, text := range map[string]Text{
		"source: a dirac in t":                                                            {"source": "dirac(t - 1)"},
		"source: the point of a dirac cannot":                                             {"source": "dirac(x - t)"},
		"initial: a dirac stands inside":                                                  {"initial": "dirac(x - 0.5)^2"},
		"initial: two diracs in x":                                                        {"initial": "dirac(x - 0.5)*dirac(x - 0.2)"},
		"initial: the argument of a dirac":                                                {"initial": "dirac(x^2 - 0.5)"},
		"initial: it has a dirac at x = 0, wh":                                            {"initial": "dirac(x)"},
		"initial: it has a dirac at y = 3, wh":                                            {"initial": "dirac(y - 3)", "dimensions": "2"},
		"source: what multiplies a dirac":                                                 {"source": "dirac(x - 0.5)*sin(y*t)", "dimensions": "2"},
		"did you mean dirac?":                                                             {"initial": "delta(x - 0.5)"},
		"velocity: dirac has no value":                                                    {"initial": "x", "velocity": "dirac(x)"},
		"velocity: unknown name u":                                                        {"initial": "x", "velocity": "u", "reaction": "u"},
		"initial: unknown name y":                                                         {"initial": "y"},
		"initial: unknown name z":                                                         {"initial": "z", "dimensions": "2"},
		"initial: the problem has neither":                                                {"reaction": "u - u^3"},
		"reaction: each step needs":                                                       {"initial": "x", "reaction": "gamma(u)"},
		"boundary: it is for one dimension":                                               {"boundary": "1", "dimensions": "2"},
		"boundary: it is 1 at x = 0, t = 0, but the Riesz derivative starts":              {"boundary": "1"},
		"boundary: it is 0.2137 at x = 1, t = 0.2137, but the right derivative":           {"boundary": "t*x", "right": "1"},
		"boundary: it is 1 at x = 0, t = 0.300005, but the left derivative":               {"boundary": "0.3 <= t < 0.30001", "left": "1"},
		"boundary: it is 2 at x = 1, t = 0, but exact is 1":                               {"boundary": "2*x", "exact": "x^2", "left": "1"},
		"exact: it is 1 at x = 0, t = 0, but the left derivative starts":                  {"exact": "1 - x", "left": "1 + x"},
		"but sweep has no boundary values other than 0 on a rectangle or a box; multiply": {"exact": "x*(1 - x)*(1 + y)", "dimensions": "2"},
		"should not be at z = 2, correct z.origin":                                        {"exact": "x*(1 - x)*(1 - y^2)*(2.5 - z)", "dimensions": "3"},
		"but exact is":             {"exact": "x*(1 - x)*(1 - y^2)", "initial": "x*(1 - x)", "dimensions": "2"},
		"it has a kink at y = 0.2": {"exact": "x*(1 - x)*(1 - y^2)*abs(y - 0.2)", "source": Auto, "dimensions": "2"},
		"g(t)*X(x)*Y(y), and this": {"exact": "sin(x*y)", "source": Auto, "dimensions": "2"},
	} {
		template, err := Compile(text, nil)
		if err == nil {
			_, err = template.Bind(inBox(oneSided, template.dimensions), nil)
		}
		if _, ok := errors.AsType[*DefinitionError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", text, err, want)
		}
	}
}

func TestNewNamesStayFreeForParameters(t *testing.T) {
	template, err := Compile(Text{"initial": "u*y*z*dirac*x"}, []string{"u", "y", "z", "dirac"})
	if err != nil {
		t.Fatal(err)
	}
	p, err := template.Bind(base, []float64{2, 3, 5, 7})
	got := []float64{0}
	if err != nil || p.Initial(got, []float64{0.5}) != nil || got[0] != 105 {
		t.Errorf("got %v and %v, want 105", got, err)
	}
}

func TestBoundaryFollowsExactWhereNoDerivativeStarts(t *testing.T) {
	heat := oneSided
	heat.Beta = 2
	for _, c := range []struct {
		text Text
		p    solver.Problem
		want []float64
	}{
		{Text{"exact": "t*x^2.7", "left": "1", "right": "a"}, oneSided, []float64{0, 0.5}},
		{Text{"boundary": "t*cos(pi*x/2)", "right": "1"}, oneSided, []float64{0.5, 0}},
		{Text{"exact": "t + x"}, heat, []float64{0.5, 1.5}},
		{Text{"exact": "sin(pi*x)"}, heat, nil},
		{Text{"initial": "x", "boundary": "a"}, oneSided, nil},
	} {
		var got []float64
		if p := bind(t, c.text, c.p, 0); p.Boundary != nil {
			got = make([]float64, 2)
			if err := p.Boundary(got, []float64{0, 1}, 0.5); err != nil {
				t.Fatal(err)
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%v: got %v, want %v", c.text, got, c.want)
		}
	}
}

func TestReactionHasItsSlope(t *testing.T) {
	r := bind(t, Text{"initial": "x", "reaction": "x*u - u^3 + sqrt(u)"}, base, 0).Reaction
	value, slope, at := make([]float64, 2), make([]float64, 2), solver.Nodes{X: []float64{0.5, 0.25}}
	if err := r.Eval(value, slope, []float64{4, 1}, at, 0); err != nil || fmt.Sprint(value, slope) != "[-60 0.25] [-47.25 -2.25]" {
		t.Errorf("got %v, %v and %v", value, slope, err)
	}
	if err := r.Eval(value, nil, []float64{4, -1}, at, 2); err != nil || !math.IsNaN(value[1]) {
		t.Errorf("got %v and %v, want NaN passed on", value, err)
	}
}

func TestShapeIsThatOfTheBoundProblem(t *testing.T) {
	const bump = "exp(-t)*x*(1 - x)*(1 - y^2)"
	for _, text := range []Text{
		{"initial": "dirac(x - 0.5) + x", "velocity": "2", "reaction": "-u*t"},
		{"boundary": "t*x", "left": "1 + x*t", "source": "t*dirac(x - 0.5) + sin(x*t)"},
		{"dimensions": "2", "initial": "cos(x*y)", "reaction": "u - u^3", "y.riesz": "2 + y"},
		{"dimensions": "2", "exact": bump, "source": Auto},
		{"dimensions": "2", "exact": bump, "source": Auto, "y.left": "2 + x + y", "velocity": "sin(x*y)", "reaction": "u^2"},
	} {
		template, err := Compile(text, []string{"a"})
		if err != nil {
			t.Fatal(err)
		}
		got := template.Shape()
		got.SpaceSeconds, got.TimeSeconds, got.FieldSeconds, got.ReactionSeconds = 0, 0, 0, 0
		if p := bind(t, text, inBox(oneSided, template.dimensions), 0); got != p.Shape() {
			t.Errorf("%v: got %+v, want %+v", text, got, p.Shape())
		}
	}
}

func TestBreaksReachEveryPartOfTheSource(t *testing.T) {
	template, err := Compile(Text{"source": "0.3 < t < 0.3001 ? dirac(x - 0.5) + sin(x*t) : 0"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	p, err := template.WithBreaks().Bind(base, nil)
	want := []float64{0.3, 0.3001}
	if err != nil || p.Forcing.Rest == nil || !slices.Equal(p.Forcing.Breaks, want) || !slices.Equal(p.Forcing.Products[0].Breaks, want) {
		t.Errorf("got %+v and %v", p.Forcing, err)
	}
}
