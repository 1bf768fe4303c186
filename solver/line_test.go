package solver

import (
	"math"
	"strings"
	"testing"
)

// stableDensity is the solution on the whole line for a unit mass at 0, by
// Simpson's rule in √k on its Fourier integral.
func stableDensity(beta, skew, velocity, kBeta, x, t float64) float64 {
	const panels = 4000
	c := kBeta * t * math.Abs(math.Cos(math.Pi*beta/2))
	step, sum := math.Pow(40/c, 0.5/beta)/panels, 0.0
	for i := 1; i < panels; i++ {
		root := float64(i) * step
		k := root * root
		decay := c * math.Pow(k, beta)
		sum += float64(2+2*(i%2)) * 2 * root * math.Exp(-decay) * math.Cos(k*(velocity*t-x)+skew*decay*math.Tan(math.Pi*beta/2))
	}
	return sum * step / 3 / math.Pi
}

func plume(skew, velocity float64) Problem {
	return Problem{
		Beta: 1.7, KBeta: 0.1, Origin: -8, Length: 16, TEnd: 1,
		Transport: Transport{
			Velocity: &Coefficient{Value: velocity}, Left: &Coefficient{Value: (1 + skew) / 2}, Right: &Coefficient{Value: (1 - skew) / 2},
		},
	}
}

func pointAt(x float64) Data { return Data{Products: []Product{{X: Factor{Point: true, At: x}}}} }

func TestAPointReleaseConvergesToTheStableDensity(t *testing.T) {
	for _, skew := range []float64{-1, 0.4, 1} {
		for _, at := range []float64{0, 0.0137} {
			p, points := plume(skew, 0.5), &Observations{}
			p.Start = pointAt(at)
			var want []float64
			for k := range 15 {
				x, when := -0.4+0.13*float64(k), 1-0.023*float64(k%4)
				points.X, points.T = append(points.X, x), append(points.T, when)
				want = append(want, stableDensity(p.Beta, skew, 0.5, p.KBeta, x-at, when))
			}
			coarse := mustSolve(t, p, Options{Cells: 512, Steps: 32, DampedSteps: 2, Observe: points, Richardson: true}).Probes
			fine := mustSolve(t, p, Options{Cells: 1024, Steps: 64, DampedSteps: 2, Observe: points}).Probes
			if order := math.Log2(distance(coarse.CN, want) / distance(fine.CN, want)); !within(order, 2, 0.1) {
				t.Errorf("skew %g, at %g: the order is %.2f", skew, at, order)
			}
			if cn, rem2 := distance(coarse.CN, want), distance(coarse.Rem2, want); !(rem2 < cn/50) {
				t.Errorf("skew %g, at %g: extrapolation takes the error from %.1e to %.1e", skew, at, cn, rem2)
			}
		}
	}
}

func TestAnInjectionKeepsItsMassAtAnyStep(t *testing.T) {
	bell := func(width float64) Func {
		return pointwise(func(t float64) float64 { return math.Exp(-(t - 0.377) * (t - 0.377) / (width * width)) })
	}
	for name, c := range map[string]struct {
		signal Func
		breaks []float64
		mass   float64
	}{
		"switch":           {box(0, 0.3141), []float64{0.3141}, 0.3141},
		"switch, no break": {box(0.1234, 0.3141), nil, 0.3141 - 0.1234},
		"short pulse":      {box(0.4, 0.4+1e-6), []float64{0.4 + 1e-6, 0.4}, 1e-6},
		"bell, no break":   {bell(1e-4), nil, 1e-4 * math.SqrtPi},
		"narrow bell":      {bell(1e-6), []float64{0.377}, 1e-6 * math.SqrtPi},
		"pole":             {pointwise(func(t float64) float64 { return 1 / math.Sqrt(t) }), nil, 2},
		"staircase":        {pointwise(func(t float64) float64 { return math.Floor(7 * t) }), nil, 3},
		"oscillation":      {cosine(500), nil, math.Sin(500) / 500},
	} {
		// Classical diffusion this slow loses nothing through the ends.
		separate := Problem{Beta: 2, KBeta: 1e-4, Origin: -1, Length: 2, TEnd: 1, Forcing: pointAt(0.013)}
		separate.Forcing.Products[0].Time, separate.Forcing.Products[0].Breaks = c.signal, c.breaks
		field := separate
		field.Forcing = Data{Breaks: c.breaks, Rest: func(dst []float64, _ Nodes, t float64) error {
			clear(dst)
			err := c.signal(dst[15:16], []float64{t})
			dst[15] *= 16
			return err
		}}
		for _, o := range []Options{{Steps: 1}, {Steps: 3, DampedSteps: 2}, {Steps: 10, Method: Projection}, {Steps: 301}} {
			o.Cells, o.TimeRule = 32, Mean
			for k, p := range []Problem{separate, field} {
				if got := mustSolve(t, p, o).Mass; !within(got, c.mass, 1e-9*math.Abs(c.mass)) {
					t.Errorf("%s, form %d, %+v: the mass is off by %.1e of itself", name, k, o, got/c.mass-1)
				}
			}
		}
	}
}

// The scheme is exact for u = x² + 2t + x at β = 2, and so is cubic interpolation.
func TestObservationsReachTheEndsOfSpaceAndTime(t *testing.T) {
	exact := plainFunc(func(x, t float64) float64 { return x*x + 2*t + x })
	p := Problem{Beta: 2, KBeta: 1, Origin: 1, Length: 2, TEnd: 3, Start: Data{Rest: exact.function()}, Solution: exact.function()}
	p.Boundary = func(dst, x []float64, t float64) error { return p.Solution(dst, Nodes{X: x}, t) }
	points := &Observations{X: []float64{3, 1, 1.01, 2.99, 2, 2.2}, T: []float64{3, 0, 2.99, 0.01, 1.5, 3}}
	for _, o := range []Options{{Cells: 2, Steps: 1}, {Cells: 3, Steps: 2}, {Cells: 9, Steps: 7}} {
		o.Observe, o.Richardson, o.PeakError = points, true, true
		r := mustSolve(t, p, o)
		for i, x := range points.X {
			want := exact(x, points.T[i])
			if r.Probes.Exact[i] != want || !within(r.Probes.CN[i], want, 1e-12) || !within(r.Probes.Rem2[i], want, 1e-12) {
				t.Errorf("%d cells, observation %d: got %+v, want %g", o.Cells, i, r.Probes, want)
			}
		}
		if !(*r.PeakError < 1e-12) {
			t.Errorf("%d cells: the peak error is %g", o.Cells, *r.PeakError)
		}
	}
}

func TestPeakErrorIsTheLargestOverTheSteps(t *testing.T) {
	p := Problem{Beta: 2, KBeta: 1, Length: math.Pi, TEnd: 5, Initial: pointwise(math.Sin)}
	p.Solution = plainFunc(func(x, t float64) float64 { return math.Exp(-t) * math.Sin(x) }).function()
	var want float64
	for steps := 1; steps <= 10; steps++ {
		shorter := p
		shorter.TEnd = float64(steps) / 2
		want = max(want, mustSolve(t, shorter, Options{Cells: 8, Steps: steps}).CN.Max)
	}
	if r := mustSolve(t, p, Options{Cells: 8, Steps: 10, PeakError: true}); !within(*r.PeakError, want, 1e-14) || r.CN.Max > want/2 {
		t.Errorf("the peak error is %g, want %g, well above the final %g", *r.PeakError, want, r.CN.Max)
	}
}

func TestAFailureNamesItsTimePlaceAndRemedy(t *testing.T) {
	reacting := func(linear bool, r func(u float64) (value, slope float64)) func(*Problem, *Options) {
		return func(p *Problem, _ *Options) {
			p.Reaction = reactionOf(func(u, _, _ float64) (float64, float64) { return r(u) })
			p.Reaction.Linear = linear
		}
	}
	for want, spoil := range map[string]func(*Problem, *Options){
		"at t = 0.195|x = 0.5|more steps|blow up": reacting(false, func(u float64) (float64, float64) { return 5 * u * u, 10 * u }),
		"too fast|t = 0.005|more steps":           reacting(false, func(u float64) (float64, float64) { return 900 * (u - u*u*u), 900 * (1 - 3*u*u) }),
		"too fast|t = 0,|more steps":              reacting(true, func(u float64) (float64, float64) { return 900 * u, 900 }),
		"blows up at t = 0.|x = |sign":            reacting(true, func(u float64) (float64, float64) { return 399 * u, 399 }),
		"not finite at t = 0,|x = 0.125|max(u, 0": reacting(false, func(u float64) (float64, float64) { return math.Sqrt(u - 0.5), 0 }),
		"does not converge at t = |x = |continuous": reacting(false, func(u float64) (float64, float64) {
			return -math.Copysign(7, u), 0
		}),
		"left is -0.0|x = 0.875, t = 0.|ill-posed": func(p *Problem, _ *Options) {
			p.Left = plainTerm{func(x, t float64) float64 { return 1 - 1.2*x*t*t*t*t }, AlongX | AlongT}.coefficient()
		},
		"right is -1|ill-posed": func(p *Problem, _ *Options) { p.Right = &Coefficient{Value: -1} },
		"no one-sided form":     func(p *Problem, o *Options) { p.Left, o.Scheme = &one, Centred },
		"is 1 at x = 1|right end|derivative starts": func(p *Problem, _ *Options) {
			p.Right, p.Boundary = &one, constantInTime(box(-1, 2))
		},
		"point mass at x = 1|inside":  func(p *Problem, _ *Options) { p.Start = pointAt(1) },
		"observation 2 has x = 1.5":   func(_ *Problem, o *Options) { o.Observe = &Observations{X: []float64{1, 1.5}, T: []float64{0, 0}} },
		"observation 1 has t = 1.01":  func(_ *Problem, o *Options) { o.Observe = &Observations{X: []float64{0}, T: []float64{1.01}} },
		"0 values of x, but need 1":   func(_ *Problem, o *Options) { o.Observe = &Observations{T: []float64{1}} },
		"needs an exact solution":     func(_ *Problem, o *Options) { o.PeakError = true },
		"unknown time rule":           func(_ *Problem, o *Options) { o.TimeRule = "leapfrog" },
		"to extrapolate with are [1 ": func(_ *Problem, o *Options) { o.Exponents = [2]float64{1, 0} },
	} {
		for _, method := range []Method{March, Dense} {
			p := Problem{Beta: 1.5, KBeta: 1e-3, Length: 1, TEnd: 1, Initial: pointwise(func(x float64) float64 { return math.Sin(math.Pi * x) })}
			o := Options{Cells: 8, Steps: 200, Method: method}
			spoil(&p, &o)
			_, err := Solve(t.Context(), p, o)
			for part := range strings.SplitSeq(want, "|") {
				if err == nil || !strings.Contains(err.Error(), part) {
					t.Errorf("%s: got %v, want an error with %q", method, err, part)
				}
			}
		}
	}
}

// hardLines have coefficients that are far from their means.
func hardLines() map[string]plainLine {
	along := func(f func(x float64) float64) plainTerm {
		return plainTerm{func(x, _ float64) float64 { return f(x) }, AlongX}
	}
	unit := plainTerm{at: func(_, _ float64) float64 { return 1 }}
	lines := map[string]plainLine{
		"vanishing": {left: along(func(x float64) float64 { return x * x }), right: along(func(x float64) float64 { return (1 - x) * (1 - x) })},
		"layers":    {riesz: along(func(x float64) float64 { return 1e-4 + math.Floor(2*x) })},
		"wide":      {left: along(func(x float64) float64 { return math.Exp(-12 * x) })},
		"shear":     {riesz: unit, velocity: along(func(x float64) float64 { return 300 * math.Sin(9*x) })},
		"fast":      {left: unit, velocity: plainTerm{at: func(_, _ float64) float64 { return 1e5 }}},
		"sink":      {riesz: unit, rate: along(func(x float64) float64 { return -1e5 * x * x * x * x })},
		"stiff":     {riesz: unit, cubic: 1e6},
	}
	for name, l := range lines {
		l.Beta, l.KBeta, l.Length, l.tEnd = 1.5, 1, 1, 1
		l.initial, l.pattern = func(x, _ float64) float64 { return math.Sin(9 * x) }, func(x, _ float64) float64 { return x }
		lines[name] = l
	}
	return lines
}

func TestMarchMatchesDenseOnHardCoefficients(t *testing.T) {
	for name, l := range hardLines() {
		for _, l.Beta = range []float64{1.1, 1.5, 1.9} {
			o := Options{Cells: 300, Steps: 6, Method: Dense}
			want, _ := interior(t, l.problem(), o)
			o.Method = March
			if got, _ := interior(t, l.problem(), o); !(distance(got, want) < 1e-10*maxAbs(want)) {
				t.Errorf("%s at β = %g is off by %.1e of max|u|", name, l.Beta, distance(got, want)/maxAbs(want))
			}
		}
	}
}

func TestEstimateBoundsTheMemoryOfTheGeneralEquation(t *testing.T) {
	for name, l := range hardLines() {
		for _, o := range []Options{{Cells: 8, Steps: 3}, {Cells: 200, Steps: 3, Method: Dense}, {Cells: 1024, Steps: 3, Profile: true}} {
			p := l.problem()
			if used, estimate := allocatedBytes(t, p, o), Estimate(o, p.Shape()).Bytes; used > estimate {
				t.Errorf("%s, %+v: allocated %d bytes, estimated %d", name, o, used, estimate)
			}
		}
	}
}
