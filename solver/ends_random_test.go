package solver

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

// randomColumn is a problem in flux form with random coefficients, ends and switching times.
type randomColumn struct {
	Problem
	// velocity and decay are its coefficients, and sides returns P and Q.
	velocity, decay func(x, t float64) float64
	sides           func(x, t float64) (p, q float64)
	// pulses holds each end's height, start and stop.
	pulses [2][3]float64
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
	c.sides = func(x, t float64) (p, q float64) {
		both := -riesz(x, t) / (2 * math.Cos(math.Pi*beta/2))
		return c.KBeta * (left(x, t) + both), c.KBeta * (right(x, t) + both)
	}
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

// flux is F at the face after a node, for the values u at all nodes. It follows the definition, with the
// weights of WSGD summed cumulatively twice.
func (c *randomColumn) flux(u []float64, face int, t float64) float64 {
	h := c.Length / float64(len(u)-1)
	x := c.Origin + (float64(face)+0.5)*h
	flux := c.velocity(x, t) * (u[face] + u[face+1]) / 2
	p, q := c.sides(x, t)
	var before, once, twice float64
	for k, grunwald := 0, 1.0; k < len(u); k++ {
		once += c.Beta/2*grunwald + (1-c.Beta/2)*before
		twice += once
		before, grunwald = grunwald, grunwald*(1-(c.Beta+1)/float64(k+1))
		if j := face - k; j >= 0 {
			flux -= p * twice * math.Pow(h, 1-c.Beta) * (u[j+1] - u[j])
		}
		if j := face + k; j+1 < len(u) {
			flux -= q * twice * math.Pow(h, 1-c.Beta) * (u[j+1] - u[j])
		}
	}
	return flux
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
		if k%5 != 0 {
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
		w, capacity := func(_, _ int) float64 { return 0 }, 2*random.Float64()
		if zone := random.IntN(3); zone > 0 {
			c.Immobile = &Immobile{Capacity: capacity, Rate: 10 * random.Float64(), Filled: random.IntN(2) == 0}
			if zone == 2 {
				c.Immobile.Rate, c.Immobile.Order = 0, 0.1+0.8*random.Float64()
			}
			w = c.history(t, o, &ObservationModel{Immobile: true, Eval: func(s Sample) float64 { return s.Immobile }})
		}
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
		stored := total(func(node int, _ float64) float64 {
			return u(o.Steps, node) - u(0, node) + capacity*(w(o.Steps, node)-w(0, node))
		})
		gained := released * c.TEnd
		for step := range o.Steps {
			from, to := float64(step)*tau, float64(step+1)*tau
			for _, level := range []int{step, step + 1} {
				now := float64(level) * tau
				gained -= tau / 2 * total(func(node int, x float64) float64 { return c.decay(x, now) * u(level, node) })
				nodal := make([]float64, o.Cells+1)
				for node := range nodal {
					if nodal[node] = u(level, node); node%o.Cells == 0 && kinds[node/o.Cells] == ValueEnd {
						nodal[node] = c.integral(node/o.Cells, from, to) / tau
					}
				}
				for end, kind := range kinds {
					inwards, x, entering := float64(1-2*end), c.Origin+float64(end)*c.Length, c.integral(end, from, to)/tau
					switch kind {
					case OutflowEnd:
						entering = inwards * c.velocity(x, now) * u(level, end*o.Cells)
					case ValueEnd:
						entering = inwards * c.flux(nodal, end*(o.Cells-1), now)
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

func TestFluxFormResumesToTheSameBits(t *testing.T) {
	pauseAtEveryStep(t)
	random := rand.New(rand.NewPCG(5, 6))
	for k := range 36 {
		c := newRandomColumn(random, [2]EndKind{EndKind(k % 3), EndKind(k / 3 % 3)}, []float64{1.4, 2}[k/9%2])
		c.Switches = []float64{c.pulses[0][1]}
		c.Model = &ObservationModel{Flux: true, Eval: func(s Sample) float64 { return s.Flux + s.U }}
		o := Options{Cells: 6, Steps: 4, DampedSteps: random.IntN(3), Method: []Method{March, Dense}[k/18], Richardson: true, Profile: true,
			Observe: &Observations{X: []float64{c.Origin, c.Origin + 0.9*c.Length}, T: []float64{0.3 * c.TEnd, 0.8 * c.TEnd}}}
		want, all, err := saveAtEveryPause(t, NewLadder(c.Problem), o)
		if err != nil {
			t.Fatal(err)
		}
		wantResumed(t, c.Problem, o, all[random.IntN(len(all))], want)
	}
}

// fluxBenchmarks has a problem for each operator of the flux form.
func fluxBenchmarks() map[string]Problem {
	classical := column(pulseEnd(ValueEnd, 1, 0, 0.55))
	constant := classical
	constant.Beta, constant.Left, constant.Right = 1.5, &Coefficient{Value: 0.8}, &Coefficient{Value: 0.2}
	variable := constant
	variable.Left = coefficientOf(AlongX, func(x, _ float64) float64 { return 1 + 0.9*math.Sin(x) })
	return map[string]Problem{"classical": classical, "constant": constant, "variable": variable}
}

func TestEstimateBoundsTheMemoryOfTheFluxForm(t *testing.T) {
	for name, p := range fluxBenchmarks() {
		p.Model = fluxModel
		for _, o := range []Options{{Cells: 2}, {Cells: 256, Method: Dense}, {Cells: 1024, Method: March}, {Cells: 8191}} {
			o.Steps, o.Observe = 3, &Observations{X: []float64{1}, T: []float64{1}}
			if used, estimate := allocatedBytes(t, p, o), Estimate(o, p.Shape()).Bytes; used > estimate {
				t.Errorf("%s on %d cells: allocated %d bytes, estimated %d", name, o.Cells, used, estimate)
			}
		}
	}
}

func BenchmarkFluxForm(b *testing.B) {
	for name, p := range fluxBenchmarks() {
		for _, cells := range []int{100, 1000, 10_000} {
			b.Run(fmt.Sprint(name, "/", cells), func(b *testing.B) {
				o := Options{Cells: cells, Steps: 200}
				for b.Loop() {
					if _, err := Solve(b.Context(), p, o); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(1e9*Estimate(o, p.Shape()).Seconds, "estimated-ns/op")
			})
		}
	}
}
