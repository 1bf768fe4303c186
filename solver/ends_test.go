package solver

import (
	"fmt"
	"math"
	"math/rand/v2"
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

// randomColumn is a problem in flux form with random coefficients, ends and switching times.
type randomColumn struct {
	Problem
	// velocity, dispersion and decay are its coefficients, and pulses holds each end's height, start and stop.
	velocity, dispersion, decay func(x, t float64) float64
	pulses                      [2][3]float64
}

func newRandomColumn(random *rand.Rand, kinds [2]EndKind, beta float64) (c randomColumn) {
	between := func(from, to float64) float64 { return from + (to-from)*random.Float64() }
	varies := []Coordinates{0, AlongX, AlongT, AlongX | AlongT}[random.IntN(4)]
	wave := func(mean float64) func(x, t float64) float64 {
		k, omega := between(1, 5)*float64(varies&AlongX), between(1, 5)*float64(varies&AlongT/AlongT)
		return func(x, t float64) float64 { return mean * (1 + 0.8*math.Sin(k*x+omega*t)) }
	}
	c.Problem = Problem{Beta: beta, KBeta: between(0.1, 1), Origin: between(-1, 1), Length: between(1, 3), TEnd: between(0.5, 2), Ends: new([2]End)}
	c.velocity, c.decay = wave(between(-1, 1)), wave(between(0, 1))
	switch kinds {
	case [2]EndKind{OutflowEnd, OutflowEnd}:
		c.velocity, varies = func(x, _ float64) float64 { return x - c.Origin - c.Length/3 }, varies|AlongX
	case [2]EndKind{OutflowEnd, kinds[1]}:
		c.velocity = wave(between(-1, 0))
	case [2]EndKind{kinds[0], OutflowEnd}:
		c.velocity = wave(between(0, 1))
	}
	left, right, riesz := wave(between(0.1, 1)), wave(float64(random.IntN(2))), wave(float64(random.IntN(2)))
	if random.IntN(2) == 0 {
		left, right = right, left
	}
	c.dispersion = func(x, t float64) float64 { return c.KBeta * (left(x, t) + right(x, t) + riesz(x, t)) }
	c.Transport = Transport{coefficientOf(varies, c.velocity), coefficientOf(varies, left), coefficientOf(varies, right), coefficientOf(varies, riesz)}
	c.Reaction = &Reaction{Linear: random.IntN(3) > 0, Varies: varies, Eval: func(dst, slope, u []float64, at Nodes, t float64) error {
		for i, x := range at.X {
			if dst[i] = -c.decay(x, t) * u[i]; slope != nil {
				slope[i] = -c.decay(x, t)
			}
		}
		return nil
	}}
	c.Initial = pointwise(math.Cos)
	for end, kind := range kinds {
		if c.Ends[end].Kind = kind; kind != OutflowEnd {
			start := between(0, c.TEnd/2)
			c.pulses[end] = [3]float64{between(-1, 2), start, start + between(0, c.TEnd)}
			c.Ends[end] = pulseEnd(kind, c.pulses[end][0], c.pulses[end][1], c.pulses[end][2])
		}
	}
	return c
}

// integral integrates an end's value or flux over a span of time.
func (c *randomColumn) integral(end int, from, to float64) float64 {
	return c.pulses[end][0] * max(0, min(to, c.pulses[end][2])-max(from, c.pulses[end][1]))
}

func TestFastSolvesInFluxFormMatchDenseOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for k := range 108 {
		c := newRandomColumn(random, [2]EndKind{EndKind(k % 3), EndKind(k / 3 % 3)}, []float64{1.15, 1.5, 1.9, 2}[k/9%4])
		o := Options{Cells: 2 + random.IntN(40), Steps: 1 + random.IntN(6), DampedSteps: random.IntN(2), Method: Dense, Profile: true,
			Scheme: []Scheme{WSGD, Grunwald}[random.IntN(2)], TimeRule: []TimeRule{Trapezoid, Midpoint, Mean, Euler}[random.IntN(4)]}
		want := solvedProfile(t, c.Problem, o)
		o.Method = March
		requireProfile(t, fmt.Sprint("case ", k), solvedProfile(t, c.Problem, o), want, 1e-10)
	}
}

// history solves the problem, and returns what a model reads at every node and time level.
func (c *randomColumn) history(t *testing.T, o Options, model *ObservationModel) func(step, node int) float64 {
	o.Observe = &Observations{}
	for step := range o.Steps + 1 {
		for node := range o.Cells + 1 {
			o.Observe.X = append(o.Observe.X, c.Origin+c.Length*float64(node)/float64(o.Cells))
			o.Observe.T = append(o.Observe.T, c.TEnd*float64(step)/float64(o.Steps))
		}
	}
	p := c.Problem
	p.Model = model
	r, err := Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	return func(step, node int) float64 { return r.Probes.CN[step*(o.Cells+1)+node] }
}

func TestMassBalances(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for k := range 180 {
		kinds, beta := [2]EndKind{EndKind(k % 3), EndKind(k / 3 % 3)}, 2.0
		// What passes an end with a given value is known to this test only if the dispersion is classical.
		if kinds[0] != ValueEnd && kinds[1] != ValueEnd && k%5 != 0 {
			beta = 1.05 + 0.95*random.Float64()
		}
		c := newRandomColumn(random, kinds, beta)
		o := Options{Cells: 4 + random.IntN(40), Steps: 2 + random.IntN(12), Method: []Method{March, Dense}[random.IntN(2)]}
		h, tau := c.Length/float64(o.Cells), c.TEnd/float64(o.Steps)
		released, place := 1+random.Float64(), c.Origin+c.Length/2
		if kinds[0] != ValueEnd && kinds[1] != ValueEnd {
			place = c.Origin + c.Length*[]float64{0, 0.01, 0.3, 1}[random.IntN(4)]
		}
		c.Forcing.Products = []Product{{Time: pointwise(func(float64) float64 { return released }), X: Factor{Point: true, At: place}}}
		u := c.history(t, o, nil)

		// total integrates f over the nodes that are unknowns.
		total := func(f func(node int, x float64) float64) (sum float64) {
			for node := range o.Cells + 1 {
				if x, end := c.Origin+float64(node)*h, node/o.Cells; node%o.Cells != 0 {
					sum += h * f(node, x)
				} else if kinds[end] != ValueEnd {
					sum += h / 2 * f(node, x)
				}
			}
			return sum
		}
		stored := total(func(node int, _ float64) float64 { return u(o.Steps, node) - u(0, node) })
		gained := released * c.TEnd
		for step := range o.Steps {
			from, to := float64(step)*tau, float64(step+1)*tau
			for _, level := range []int{step, step + 1} {
				now := float64(level) * tau
				gained -= tau / 2 * total(func(node int, x float64) float64 { return c.decay(x, now) * u(level, node) })
				for end, kind := range kinds {
					inwards, x, given := float64(1-2*end), c.Origin+float64(end)*c.Length, c.integral(end, from, to)/tau
					entering := given
					switch inner, face := u(level, 1+end*(o.Cells-2)), x+inwards*h/2; kind {
					case OutflowEnd:
						entering = inwards * c.velocity(x, now) * u(level, end*o.Cells)
					case ValueEnd:
						entering = inwards*c.velocity(face, now)*(given+inner)/2 + c.dispersion(face, now)*(given-inner)/h
					}
					gained += tau / 2 * entering
				}
			}
		}
		if !(math.Abs(stored-gained) <= 1e-10) {
			t.Errorf("case %d, with the ends %v and beta %g: %.14g is stored, but %.14g was gained", k, kinds, beta, stored, gained)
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
