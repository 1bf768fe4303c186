package solver

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// pulseEnd gives an end the height from one time until another, and otherwise 0.
func pulseEnd(kind EndKind, height, from, until float64) End {
	return End{Kind: kind, Breaks: []float64{until, from}, Func: pointwise(func(t float64) float64 {
		if t >= from && t < until {
			return height
		}
		return 0
	})}
}

func coefficientOf(varies Coordinates, f func(x, t float64) float64) *Coefficient {
	return &Coefficient{Varies: varies, Func: func(dst []float64, at Nodes, t float64) error {
		for i, x := range at.X {
			dst[i] = f(x, t)
		}
		return nil
	}}
}

// column is a classical column with an outflow, long enough to count as infinite.
func column(inlet End) Problem {
	return Problem{Beta: 2, KBeta: 0.25, Length: 12, TEnd: 4, Transport: Transport{Velocity: &Coefficient{Value: 1}}, Ends: &[2]End{inlet, {Kind: OutflowEnd}}}
}

// ogataBanks is u in that column after its inlet's value steps from 0 to 1 (Ogata and Banks, 1961).
func ogataBanks(x, t float64) float64 {
	if t <= 0 {
		return 0
	}
	return (math.Erfc((x-t)/math.Sqrt(t)) + math.Exp(4*x)*math.Erfc((x+t)/math.Sqrt(t))) / 2
}

// thirdType is u after its inlet's flux does (Lindstrom and others, 1967).
func thirdType(x, t float64) float64 {
	return math.Erfc((x-t)/math.Sqrt(t))/2 + math.Sqrt(4*t/math.Pi)*math.Exp(-(x-t)*(x-t)/t) -
		(1+4*x+4*t)/2*math.Exp(4*x)*math.Erfc((x+t)/math.Sqrt(t))
}

var fluxModel = &ObservationModel{Flux: true, Eval: func(s Sample) float64 { return s.Flux }}

func TestColumnsMatchClosedForms(t *testing.T) {
	at := &Observations{X: []float64{0, 0.75, 2, 2, 3.5, 5}, T: []float64{2, 1.5, 2, 3.25, 4, 4}}
	// The flux of Ogata and Banks's solution is u − u_x/4.
	valueFlux := func(x, t float64) float64 {
		return ogataBanks(x, t) - (ogataBanks(x+1e-5, t)-ogataBanks(x-1e-5, t))/8e-5
	}
	for _, c := range []struct {
		name   string
		kind   EndKind
		model  *ObservationModel
		want   func(x, t float64) float64
		within float64
	}{
		{"u from a value", ValueEnd, nil, ogataBanks, 2e-6},
		{"u from a flux", FluxEnd, nil, thirdType, 2e-6},
		{"flux from a flux", FluxEnd, fluxModel, ogataBanks, 2e-6},
		{"flux from a value", ValueEnd, fluxModel, valueFlux, 2e-5},
	} {
		p := column(pulseEnd(c.kind, 1, 0, 99))
		p.Model = c.model
		r, err := Solve(t.Context(), p, Options{Cells: 192, Steps: 64, DampedSteps: 2, Richardson: true, Observe: at})
		if err != nil {
			t.Fatal(err)
		}
		for i, got := range r.Probes.Rem2 {
			if want := c.want(at.X[i], at.T[i]); !(math.Abs(got-want) <= c.within) {
				t.Errorf("%s at x = %g, t = %g is %.9f, want %.9f", c.name, at.X[i], at.T[i], got, want)
			}
		}
	}
}

func TestPulseIsRightWhereverItEnds(t *testing.T) {
	at := &Observations{X: []float64{3, 3}, T: []float64{3, 4}}
	for _, rule := range []TimeRule{Trapezoid, Midpoint, Mean} {
		for _, until := range []float64{0.001, 0.5, 0.5001, 0.53, 0.55, 0.5999} {
			r, err := Solve(t.Context(), column(pulseEnd(ValueEnd, 1, 0, until)), Options{Cells: 120, Steps: 40, TimeRule: rule, Richardson: true, Observe: at})
			if err != nil {
				t.Fatal(err)
			}
			for i, got := range r.Probes.Rem2 {
				// A step spreads its part of the pulse evenly, which moves the first moment by up to τ²/8. The
				// finest τ is 0.025, and the response to an impulse has a slope below 0.2.
				if want := ogataBanks(3, at.T[i]) - ogataBanks(3, at.T[i]-until); !(math.Abs(got-want) <= 0.2*0.025*0.025/8) {
					t.Errorf("%s, a pulse until %g: u at t = %g is %.7f, want %.7f", rule, until, at.T[i], got, want)
				}
			}
		}
	}
}

func TestFluxFormWithZeroEndsIsTheUsualEquation(t *testing.T) {
	for _, scheme := range []Scheme{WSGD, Grunwald, Centred} {
		for _, beta := range []float64{1.1, 1.6, 2} {
			p := Problem{Beta: beta, KBeta: 0.3, Origin: -1, Length: 2, TEnd: 0.5, Initial: pointwise(func(x float64) float64 { return math.Exp(x) })}
			if p.Velocity = (&Coefficient{Value: 0.4}); scheme != Centred {
				p.Left, p.Right, p.Riesz = &Coefficient{Value: 0.7}, &Coefficient{Value: 0.1}, &Coefficient{Value: 0.2}
			}
			for _, method := range []Method{Dense, March} {
				o := Options{Cells: 23, Steps: 7, Scheme: scheme, Method: method, Profile: true}
				p.Ends = nil
				want := solvedProfile(t, p, o)
				p.Ends = new([2]End)
				requireProfile(t, fmt.Sprint(scheme, " ", beta, " ", method), solvedProfile(t, p, o), want, 1e-12)
			}
		}
	}
}

func solvedProfile(t *testing.T, p Problem, o Options) []float64 {
	t.Helper()
	r, err := Solve(t.Context(), p, o)
	if err != nil {
		t.Fatalf("%v with %+v", err, o)
	}
	return r.Profile.CN
}

func requireProfile(t *testing.T, name string, got, want []float64, within float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= within*(1+math.Abs(want[i]))) {
			t.Fatalf("%s: node %d is %.15g, want %.15g", name, i, got[i], want[i])
		}
	}
}

func TestClosedEndsKeepTheMassOnAFineMesh(t *testing.T) {
	for _, left := range []*Coefficient{{Value: 1}, coefficientOf(AlongX, func(x, _ float64) float64 { return 0.01 + x*x })} {
		for _, beta := range []float64{1.2, 1.9, 2} {
			p := Problem{Beta: beta, KBeta: 1, Length: 1, TEnd: 0.1, Ends: &[2]End{{Kind: FluxEnd}, pulseEnd(FluxEnd, 5, 0.01, 0.05)},
				Transport: Transport{Left: left, Right: &Coefficient{Value: 0.2}}, Start: Data{Products: []Product{{X: Factor{Point: true, At: 0}}}}}
			r, err := Solve(t.Context(), p, Options{Cells: 2000, Steps: 10, DampedSteps: 2})
			if err != nil || !(math.Abs(r.Mass-1.2) <= 1e-10) {
				t.Errorf("beta %g: the mass is %.15g, want 1.2; error %v", beta, r.Mass, err)
			}
		}
	}
}

func TestEqualValuesAtTheEndsKeepAConstant(t *testing.T) {
	three := pulseEnd(ValueEnd, 3, 0, 99)
	p := Problem{Beta: 1.3, KBeta: 1, Length: 2, TEnd: 1, Ends: &[2]End{three, three}, Initial: three.Func,
		Transport: Transport{Velocity: &Coefficient{Value: 2}, Left: coefficientOf(AlongX, func(x, _ float64) float64 { return 1 + x }), Riesz: &one}}
	for _, o := range []Options{{Cells: 50, Steps: 5, Method: March}, {Cells: 50, Steady: true, Method: March}, {Cells: 50, Steady: true, Method: Dense}} {
		r, err := Solve(t.Context(), p, o)
		if err != nil || math.Abs(r.UMax-3) > 1e-12 || math.Abs(r.Mass-6) > 1e-12 {
			t.Errorf("%+v gives the maximum %.15g and the mass %.15g, want 3 and 6; error %v", o, r.UMax, r.Mass, err)
		}
	}
}

func TestSteadyFluxIsTheSameEverywhere(t *testing.T) {
	for _, beta := range []float64{1.4, 2} {
		p := column(pulseEnd(FluxEnd, 0.7, 0, 99))
		p.Beta, p.Model, p.Velocity = beta, fluxModel, coefficientOf(AlongX, func(x, _ float64) float64 { return 1 + x/12 })
		r, err := Solve(t.Context(), p, Options{Cells: 200, Steady: true, Method: March, Observe: &Observations{X: []float64{0, 0.01, 5, 12}, T: []float64{4, 4, 4, 4}}})
		if err != nil {
			t.Fatal(err)
		}
		requireProfile(t, fmt.Sprint("beta ", beta), r.Probes.CN, []float64{0.7, 0.7, 0.7, 0.7}, 1e-11)
	}
}

func TestDampedStepsKeepTheMassOfAFluxThatChanges(t *testing.T) {
	for _, until := range []float64{0.1, 0.3, 0.45, 0.77, 2} {
		inlet := End{Kind: FluxEnd, Breaks: []float64{until}, Func: pointwise(func(t float64) float64 {
			if t < until {
				return math.Exp(t)
			}
			return 0
		})}
		p := Problem{Beta: 1.5, KBeta: 1, Length: 1, TEnd: 2, Ends: &[2]End{inlet, {Kind: FluxEnd}}, Switches: inlet.Breaks}
		if got := mustSolve(t, p, Options{Cells: 8, Steps: 8, DampedSteps: 2}).Mass; !within(got, math.Expm1(until), 1e-12) {
			t.Errorf("a flux until %g leaves the mass %.15g, want %.15g", until, got, math.Expm1(until))
		}
	}
}

func TestModelIsAppliedAfterExtrapolation(t *testing.T) {
	p, o := column(pulseEnd(ValueEnd, 1, 0, 99)), Options{Cells: 24, Steps: 8, Richardson: true, Observe: &Observations{X: []float64{2}, T: []float64{3}}}
	p.Exact = func(dst, x []float64, t float64) error {
		return pointwise(func(x float64) float64 { return ogataBanks(x, t) })(dst, x)
	}
	plain, err := Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	p.Model = &ObservationModel{Eval: func(s Sample) float64 { return math.Log(s.U) + 10*s.X + s.T }}
	read, err := Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	want := []float64{math.Log(plain.Probes.CN[0]) + 23, math.Log(plain.Probes.Rem2[0]) + 23, math.Log(ogataBanks(2, 3)) + 23}
	requireProfile(t, "cn, rem2 and exact", []float64{read.Probes.CN[0], read.Probes.Rem2[0], read.Probes.Exact[0]}, want, 1e-15)
}

func TestBadEndsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*Problem, *Options){
		"has no flux form":            func(p *Problem, _ *Options) { p.Alpha, p.KAlpha = 0.5, 1 },
		"both Boundary and Ends":      func(p *Problem, _ *Options) { p.Boundary = func(_, _ []float64, _ float64) error { return nil } },
		"only a problem in flux form": func(p *Problem, _ *Options) { p.Ends, p.Model = nil, fluxModel },
		"so the flow enters": func(p *Problem, _ *Options) {
			p.Velocity = coefficientOf(AlongT, func(_, t float64) float64 { return 2.9 - t })
		},
		"point mass at x = 0": func(p *Problem, _ *Options) { p.Start.Products = []Product{{X: Factor{Point: true}}} },
		"no steady state":     func(p *Problem, o *Options) { p.Beta, p.Ends[0].Kind, p.Velocity, o.Steady = 1.5, FluxEnd, nil, true },
		"model is -Inf at observation 1 (": func(p *Problem, o *Options) {
			p.Model, o.Observe = &ObservationModel{Eval: func(s Sample) float64 { return math.Log(s.U) }}, &Observations{X: []float64{6}, T: []float64{0}}
		},
	} {
		p, o := column(pulseEnd(ValueEnd, 1, 0, 99)), Options{Cells: 12, Steps: 4}
		change(&p, &o)
		if _, err := Solve(t.Context(), p, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}
