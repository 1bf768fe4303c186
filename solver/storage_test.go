package solver

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

// mittagLeffler sums the series of E_γ(z), which is accurate for a small z.
func mittagLeffler(gamma, z float64) (sum float64) {
	for k := range 150 {
		sum += math.Pow(z, float64(k)) / math.Gamma(gamma*float64(k)+1)
	}
	return sum
}

var sineFactor = Factor{Func: pointwise(func(x float64) float64 { return math.Sin(math.Pi * x) })}

// sineMode starts from the eigenvector of the discrete operator whose eigenvalue is −1, and observes it
// at its peak. Only τ is halved, so the result is that of the scalar equation.
func sineMode(dimensions int, times ...float64) (Problem, Options) {
	const cells = 4
	d := Direction{Beta: 2, KBeta: 1 / (float64(dimensions) * math.Pow(2*cells*math.Sin(math.Pi/2/cells), 2)), Length: 1}
	p, start := Problem{Beta: 2, KBeta: d.KBeta, Length: 1, TEnd: 1}, Product{X: sineFactor}
	at := &Observations{T: times}
	for range times {
		at.X = append(at.X, 0.5)
	}
	if dimensions > 1 {
		p.Y, start.Y, at.Y = &d, sineFactor, at.X
	}
	if dimensions > 2 {
		p.Z, start.Z, at.Z = &d, sineFactor, at.X
	}
	p.Start.Products = []Product{start}
	return p, Options{Cells: cells, Steps: 64, DampedSteps: 2, Richardson: true, Halve: HalveTau, Observe: at}
}

func drawStorage(t *rapid.T, p *Problem, o Options) {
	p.Switches = []float64{evenly(t, "switch", 0, p.TEnd)}
	switch kind := rapid.IntRange(0, 2).Draw(t, "storage"); {
	case kind == 0 && o.Splitting != ADI && p.Reaction == nil:
		p.TimeOrder = evenly(t, "time order", 0.1, 1)
	case kind == 1:
		p.Immobile = &Immobile{Capacity: 0.5, Order: evenly(t, "order", 0.1, 1)}
	default:
		p.Immobile = &Immobile{Capacity: 2, Rate: 3 / p.TEnd, Filled: true}
	}
	if p.Immobile != nil {
		p.Model = &ObservationModel{Immobile: true, Eval: func(s Sample) float64 { return s.U + s.Immobile }}
	}
}

func TestACaputoModeDecaysAsMittagLeffler(t *testing.T) {
	for dimensions := 1; dimensions <= 3; dimensions++ {
		for _, gamma := range []float64{0.2, 0.5, 0.9, 1 - 1e-12, 1} {
			p, o := sineMode(dimensions, 1)
			p.TimeOrder = gamma
			for _, o.Method = range allMethods {
				if got, want := mustSolve(t, p, o).Probes.Rem2[0], mittagLeffler(gamma, -1); !within(got, want, 2e-9) {
					t.Errorf("order %g in %d dimensions by %s: got %.12g, want %.12g", gamma, dimensions, o.Method, got, want)
				}
			}
		}
	}
}

func TestAReactionWithMemoryFollowsMittagLeffler(t *testing.T) {
	for _, isLinear := range []bool{true, false} {
		// The second rate is so stiff that it needs Newton's method. E(−z) is exp(z²)·erfc(z) at the order 1/2.
		for _, rate := range []float64{1.5, -19} {
			p, o := sineMode(1, 1)
			p.TimeOrder, p.Reaction = 0.5, &Reaction{Linear: isLinear, Eval: func(dst, slope, u []float64, _ Nodes, _ float64) error {
				for i := range dst {
					if dst[i] = rate * u[i]; slope != nil {
						slope[i] = rate
					}
				}
				return nil
			}}
			z := 1 - rate
			if got, want := mustSolve(t, p, o).Probes.Rem2[0], math.Exp(z*z)*math.Erfc(z); !within(got, want, 1e-7*want) {
				t.Errorf("rate %g, linear %t: got %.12g, want %.12g", rate, isLinear, got, want)
			}
		}
	}
}

func TestASingleRateZoneFollowsItsMatrixExponential(t *testing.T) {
	const capacity, rate = 1.5, 2.0
	var flow mat.Dense
	flow.Exp(mat.NewDense(2, 2, []float64{-1 - capacity*rate, capacity * rate, rate, -rate}))
	for name, change := range map[string]func(*Options){
		"trapezoid": func(*Options) {}, "midpoint": func(o *Options) { o.TimeRule = Midpoint }, "adi": func(o *Options) { o.Splitting = ADI },
		"euler": func(o *Options) { o.TimeRule, o.Steps = Euler, 256 }, "short steps": func(o *Options) { o.Steps = 1001 },
	} {
		for start, isFilled := range []bool{false, true} {
			for row, read := range []func(Sample) float64{func(s Sample) float64 { return s.U }, func(s Sample) float64 { return s.Immobile }} {
				p, o := sineMode(2, 0, 1)
				p.Immobile, p.Model = &Immobile{Capacity: capacity, Rate: rate, Filled: isFilled}, &ObservationModel{Eval: read, Immobile: row == 1}
				change(&o)
				want := []float64{[]float64{1, float64(start)}[row], flow.At(row, 0) + float64(start)*flow.At(row, 1)}
				if got := mustSolve(t, p, o).Probes.Rem2; !(distance(got, want) <= 2e-8) {
					t.Errorf("%s, filled %t, quantity %d: got %.12g, want %.12g", name, isFilled, row, got, want)
				}
			}
		}
	}
}

// pulsedMode feeds the mode from 0 until the given time.
func pulsedMode(until float64) (Problem, Options) {
	p, o := sineMode(1, 1)
	p.Start, p.Switches = Data{}, []float64{until}
	p.Forcing.Products = []Product{{Time: box(0, until), X: sineFactor, Breaks: p.Switches}}
	o.TimeRule, o.Richardson = Mean, false
	return p, o
}

func TestMemoryDoesNotRingAfterASwitch(t *testing.T) {
	const gamma = 0.3
	for _, until := range []float64{0.5, 0.37, 0.7031} {
		p, o := pulsedMode(until)
		p.TimeOrder = gamma
		want := mittagLeffler(gamma, -math.Pow(1-until, gamma)) - mittagLeffler(gamma, -1)
		if got := mustSolve(t, p, o).Probes.CN[0]; !within(got, want, 2e-4) {
			t.Errorf("until %g: got %.6g, want %.6g", until, got, want)
		}
		p.Switches = nil
		if got := mustSolve(t, p, o).Probes.CN[0]; within(got, want, 2e-3) {
			t.Errorf("until %g: the steps do not ring even undamped, so this case shows nothing", until)
		}
	}
}

func TestTheSolutionIsContinuousInTheTimeOfASwitch(t *testing.T) {
	for _, zone := range []Immobile{{Capacity: 2, Rate: 30}, {Capacity: 1, Order: 0.4}} {
		at := func(until float64) float64 {
			p, o := pulsedMode(until)
			p.Immobile, o.Steps = &zone, 10
			p.Model = &ObservationModel{Immobile: true, Eval: func(s Sample) float64 { return s.U + s.Immobile }}
			return mustSolve(t, p, o).Probes.CN[0]
		}
		if before, on, after := at(0.5-1e-9), at(0.5), at(0.5+1e-9); !within(before, on, 1e-8) || !within(after, on, 1e-8) {
			t.Errorf("%+v: %.12g, %.12g and %.12g as the switch crosses a time level", zone, before, on, after)
		}
	}
}

func TestMassBalancesWithAnImmobileZone(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for k := range 96 {
		c := newRandomColumn(random, [2]EndKind{FluxEnd, FluxEnd}, min(2, 1.1+1.2*random.Float64()))
		c.Switches = []float64{c.pulses[0][1], c.pulses[0][2], c.pulses[1][1], c.pulses[1][2]}
		c.Reaction, c.Immobile = nil, &Immobile{Capacity: 3 * random.Float64(), Filled: k%2 == 0}
		if k%4 < 2 {
			c.Immobile.Rate = math.Pow(10, 4*random.Float64()-1)
		} else {
			c.Immobile.Order = 1 - random.Float64()
		}
		o := Options{Cells: 4 + random.IntN(20), Steps: 2 + random.IntN(30), DampedSteps: random.IntN(3),
			Method: []Method{March, Dense}[random.IntN(2)], TimeRule: []TimeRule{Trapezoid, Midpoint, Mean, Euler}[k/4%4]}
		held := c.history(t, o, &ObservationModel{Immobile: true, Eval: func(s Sample) float64 { return s.U + c.Immobile.Capacity*s.Immobile }})
		var stored float64
		for cell := range o.Cells {
			stored += c.Length / float64(o.Cells) * (held(o.Steps, cell) - held(0, cell) + held(o.Steps, cell+1) - held(0, cell+1)) / 2
		}
		if entered := c.integral(0, 0, c.TEnd) + c.integral(1, 0, c.TEnd); !within(stored, entered, 1e-10) {
			t.Errorf("case %d, with %+v: %.14g is stored, but %.14g entered", k, *c.Immobile, stored, entered)
		}
	}
}

func TestEstimateBoundsTheMemoryOfZones(t *testing.T) {
	for dimensions, cells := range map[int]int{1: 20_000, 2: 150} {
		p, o := sineMode(dimensions, 1)
		p.Immobile, p.Switches = &Immobile{Capacity: 1, Order: 0.5}, []float64{0.77}
		p.Model = &ObservationModel{Immobile: true, Eval: func(s Sample) float64 { return s.Immobile }}
		o.Cells, o.Steps, o.Richardson = cells, 4, false
		if used, estimate := allocatedBytes(t, p, o), Estimate(o, p.Shape()).Bytes; used > estimate || used < estimate/3 {
			t.Errorf("%d dimensions: allocated %d bytes, estimated %d", dimensions, used, estimate)
		}
	}
}

func TestMeaninglessStorageIsRefused(t *testing.T) {
	for phrase, change := range map[string]func(*Problem, *Options){
		"time_order is 1.5":        func(p *Problem, _ *Options) { p.TimeOrder = 1.5 },
		"capacity is -1":           func(p *Problem, _ *Options) { p.Immobile = &Immobile{Capacity: -1} },
		"rate is NaN":              func(p *Problem, _ *Options) { p.Immobile = &Immobile{Rate: math.NaN()} },
		"both a rate and an order": func(p *Problem, _ *Options) { p.Immobile = &Immobile{Rate: 1, Order: 0.5} },
		"both TimeOrder and":       func(p *Problem, _ *Options) { p.TimeOrder, p.Immobile = 0.5, &Immobile{} },
		"a steady state":           func(p *Problem, o *Options) { p.TimeOrder, o.Steady = 0.5, true },
		"would lower the order":    func(p *Problem, o *Options) { p.TimeOrder, o.Splitting = 0.5, ADI },
	} {
		p, o := sineMode(2, 1)
		change(&p, &o)
		if _, err := Solve(t.Context(), p, o); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("got %v, want an error with %q", err, phrase)
		}
	}
}

// BenchmarkStorage compares a march without storage, with one zone and with a time order. It also reports
// each time as a multiple of the estimate.
func BenchmarkStorage(b *testing.B) {
	for _, c := range []struct {
		dimensions, cells int
		beta              float64
	}{{1, 64, 2}, {1, 1024, 2}, {1, 1024, 1.5}, {2, 64, 1.5}} {
		for _, kind := range []struct {
			name      string
			zone      *Immobile
			timeOrder float64
			steps     int
		}{{"plain", nil, 0, 200}, {"rate", &Immobile{Capacity: 1, Rate: 1}, 0, 200}, {"time_order", nil, 0.5, 200}, {"time_order", nil, 0.5, 2000}} {
			p, _ := sineMode(c.dimensions)
			if p.Beta, p.Immobile, p.TimeOrder = c.beta, kind.zone, kind.timeOrder; p.Y != nil {
				p.Y.Beta = c.beta
			}
			o := Options{Cells: c.cells, Steps: kind.steps, DampedSteps: 2, Method: March}
			b.Run(fmt.Sprintf("%dD/cells=%d/beta=%g/%s/steps=%d", c.dimensions, c.cells, c.beta, kind.name, kind.steps), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					mustSolve(b, p, o)
				}
				b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/Estimate(o, p.Shape()).Seconds, "×estimate")
			})
		}
	}
}
