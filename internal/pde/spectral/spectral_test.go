package spectral

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/solver"
)

var (
	manufactured = flag.Int("manufactured", 3, "generated problems with a known solution")
	rough        = flag.Int("rough", 0, "generated problems that are compared with four times the functions; each takes seconds")
	seed         = flag.Uint64("seed", 1, "of the generated problems")
)

func pointwise(f func(float64) float64) solver.Func {
	return func(dst, at []float64) error {
		for i, x := range at {
			dst[i] = f(x)
		}
		return nil
	}
}

func constant(v float64) *solver.Coefficient { return &solver.Coefficient{Value: v} }

// logistic is the reaction rate·u·(1 − u).
func logistic(rate float64) *solver.Reaction {
	return &solver.Reaction{Eval: func(dst, slope, u []float64, _ solver.Nodes, _ float64) error {
		for i, v := range u {
			if dst[i] = rate * v * (1 - v); slope != nil {
				slope[i] = rate * (1 - 2*v)
			}
		}
		return nil
	}}
}

func thirdExample(beta float64) Problem {
	return Problem{Problem: solver.Problem{Alpha: 0.4, Beta: beta, KAlpha: 0.15, KBeta: 0.15, Length: math.Pi, TEnd: 0.4,
		Initial: pointwise(func(x float64) float64 { return x * x * (math.Pi - x) })}}
}

// errorOf returns the largest difference from the truth on a mesh of 1,000 cells, and closer to the ends.
func errorOf(t *testing.T, p *Problem, s *Solution, truth solver.Func) float64 {
	t.Helper()
	x := floats.Span(make([]float64, 1001), p.Origin, p.Origin+p.Length)[1:1000]
	for share := 1e-3; share > 2e-6; share /= 2 {
		x = append(x, p.Origin+share*p.Length, p.Origin+(1-share)*p.Length)
	}
	got, want := make([]float64, len(x)), make([]float64, len(x))
	if err := errors.Join(s.At(got, x, p.TEnd), truth(want, x)); err != nil {
		t.Fatal(err)
	}
	return floats.Distance(got, want, math.Inf(1))
}

// generate returns an equation with a random choice of terms, and no data.
func generate(random *rand.Rand) (p Problem, description string) {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	sometimes := func(v float64) float64 { return v * float64(random.IntN(2)) }
	p.Beta, p.KBeta, p.Alpha, p.KAlpha = min(between(1.1, 2.05), 2), math.Exp(between(-3, 0.5)), between(0.1, 0.9), sometimes(between(0, 1))
	p.Origin, p.Length, p.TEnd, p.Steady = sometimes(between(-2, 2)), between(0.5, 3), math.Exp(between(-4, 0.7)), random.IntN(5) == 0
	left, right, riesz, rate := sometimes(between(0, 1)), sometimes(between(0, 1)), sometimes(1), sometimes(between(-2, 3))
	if left+right < 0.2 {
		riesz = 1
	}
	p.Transport = solver.Transport{Left: constant(left), Right: constant(right), Riesz: constant(riesz), Velocity: constant(sometimes(p.KBeta * between(-2, 2)))}
	if p.Steady {
		rate, p.TEnd = -math.Abs(rate)*p.KBeta/20, 1 // The steady state then exists.
	}
	if rate != 0 {
		p.Reaction = logistic(rate)
	}
	return p, fmt.Sprintf("β=%.2f Kβ=%.2g Kα=%.2g left=%.2f right=%.2f riesz=%g v=%.2g rate=%.2g L=%.2g T=%.2g steady=%v",
		p.Beta, p.KBeta, p.KAlpha, left, right, riesz, p.Velocity.Value, rate, p.Length, p.TEnd, p.Steady)
}

// manufacture gives p the solution g(t)·X(s), where X is a polynomial in the share s of the interval, and
// returns that solution. The source comes from the Riemann-Liouville derivatives of powers.
func manufacture(p *Problem, random *rand.Rand) func(x, t float64) float64 {
	// These are s²(1 − s)², s²(1 − s) and s(1 − s), in powers of s and of 1 − s. The last two need a singular source.
	shape := [][2][]float64{{{0, 0, 1, -2, 1}, {0, 0, 1, -2, 1}}, {{0, 0, 1, -1}, {0, 1, -2, 1}}, {{0, 1, -1}, {0, 1, -1}}}[random.IntN(3)]
	derivative := func(side int, order, x float64) (sum float64) {
		distance := []float64{x - p.Origin, p.Origin + p.Length - x}[side]
		for k, c := range shape[side] {
			if n := float64(k); c != 0 && n+1 != order {
				sum += c * math.Gamma(n+1) / math.Gamma(n+1-order) * math.Pow(distance, n-order) / math.Pow(p.Length, n)
			}
		}
		return sum
	}
	riesz := func(order, x float64) float64 {
		return -(derivative(0, order, x) + derivative(1, order, x)) / (2 * math.Cos(math.Pi*order/2))
	}
	profile := func(x float64) float64 { return derivative(0, 0, x) }
	operator := func(x float64) float64 {
		return p.KAlpha*riesz(p.Alpha, x) - p.Velocity.Value*derivative(0, 1, x) +
			p.KBeta*(p.Riesz.Value*riesz(p.Beta, x)+p.Left.Value*derivative(0, p.Beta, x)+p.Right.Value*derivative(1, p.Beta, x))
	}
	frequency := 20 * random.Float64()
	if p.Steady {
		frequency = 0
	}
	g := func(t float64) float64 { return 1 + math.Sin(frequency*t)/2 }
	p.Initial = pointwise(profile)
	p.Terms = []solver.Term{
		{Time: pointwise(func(t float64) float64 { return frequency * math.Cos(frequency*t) / 2 }), Space: pointwise(profile)},
		{Time: pointwise(func(t float64) float64 { return -g(t) }), Space: pointwise(operator)},
	}
	if p.Reaction != nil {
		var nodes, shapes []float64
		p.Source = func(dst, x []float64, t float64) error {
			if !slices.Equal(nodes, x) {
				nodes, shapes = x, make([]float64, len(x))
				_ = p.Initial(shapes, x)
			}
			err := p.Reaction.Eval(dst, nil, floats.ScaleTo(make([]float64, len(x)), g(t), shapes), solver.Nodes{X: x}, t)
			floats.Scale(-1, dst)
			return err
		}
	}
	return func(x, t float64) float64 { return g(t) * profile(x) }
}

// checkEstimate solves a problem with at most so many functions, and compares its estimate with the true error.
// It returns their ratio, or +Inf if the problem is refused.
func checkEstimate(t *testing.T, p *Problem, most int, description string, truth func() solver.Func) float64 {
	t.Helper()
	s, err := solveWithin(t.Context(), p, most, goodEnough)
	if err != nil {
		t.Logf("%s: refused: %v", description, err)
		return math.Inf(1)
	}
	actual := errorOf(t, p, s, truth())
	if t.Logf("%s: %d functions, estimate %.1e, error %.1e", description, len(s.coefficients), s.Error, actual); !(actual <= s.Error) {
		t.Errorf("%s: the error is %.2e, above its estimate %.2e", description, actual, s.Error)
	}
	return s.Error / actual
}

func summarise(t *testing.T, ratios []float64) {
	t.Helper()
	slices.Sort(ratios)
	solved, _ := slices.BinarySearch(ratios, math.Inf(1))
	if 4*solved < 3*len(ratios) {
		t.Fatalf("only %d of %d problems were solved", solved, len(ratios))
	}
	t.Logf("%d of %d solved; estimate/error is at least %.2f, with the median %.1f", solved, len(ratios), ratios[0], ratios[solved/2])
}

func TestEstimateIsAboveTheErrorOfManufacturedSolutions(t *testing.T) {
	var ratios []float64
	for i := range *manufactured {
		random := rand.New(rand.NewPCG(*seed, uint64(i)))
		p, description := generate(random)
		exact := manufacture(&p, random)
		// Most problems stop early, which is quick, and harder on the estimate.
		most := 128
		if i%10 == 9 {
			most = mostFunctions
		}
		ratios = append(ratios, checkEstimate(t, &p, most, description, func() solver.Func {
			return pointwise(func(x float64) float64 { return exact(x, p.TEnd) })
		}))
	}
	summarise(t, ratios)
}

func TestEstimateIsAboveTheErrorWithRoughData(t *testing.T) {
	if *rough == 0 {
		t.Skip("it needs -rough")
	}
	var ratios []float64
	for i := range *rough {
		random := rand.New(rand.NewPCG(*seed, uint64(1000+i)))
		p, description := generate(random)
		at, until := p.Origin+p.Length*(0.1+0.8*random.Float64()), p.TEnd*random.Float64()
		step := func(edge float64) solver.Func {
			return pointwise(func(x float64) float64 { return (1 + math.Copysign(1, edge-x)) / 2 })
		}
		kind := random.IntN(4)
		switch {
		case kind == 0 || (p.Steady && kind < 3):
			p.Terms = []solver.Term{{Time: step(math.Inf(1)), Space: step(math.Inf(1))}}
		case p.Steady:
			p.Terms, p.SourceBreaks = []solver.Term{{Time: step(math.Inf(1)), Space: step(at)}}, []float64{at}
		case kind == 1:
			p.Initial, p.InitialBreaks = step(at), []float64{at}
		case kind == 2:
			p.Start.Products, p.Reaction = []solver.Product{{X: solver.Factor{Point: true, At: at}}}, nil
		default:
			p.Terms, p.SourceBreaks, p.TimeBreaks = []solver.Term{{Time: step(until), Space: step(at)}}, []float64{at}, []float64{until}
		}
		ratios = append(ratios, checkEstimate(t, &p, 128, fmt.Sprintf("%s data=%d", description, kind), func() solver.Func {
			finer, err := solveWithin(t.Context(), &p, mostFunctions, func(int) float64 { return 0 })
			if err != nil {
				t.Fatalf("%s: %v", description, err)
			}
			return func(dst, x []float64) error { return finer.At(dst, x, p.TEnd) }
		}))
	}
	summarise(t, ratios)
}

// With β = 2, a point mass and a source that is switched off have a sine series.
func TestPointMassAndSwitchedSourceMatchTheSineSeries(t *testing.T) {
	const at, until = 0.3, 0.02
	p := Problem{TimeBreaks: []float64{until}, Observe: &solver.Observations{X: []float64{0.5, 0.2, 0.7}, T: []float64{0.01, until, 0.03}}}
	p.Beta, p.KBeta, p.Length, p.TEnd = 2, 1, 1, 0.1
	p.Start.Products = []solver.Product{{X: solver.Factor{Point: true, At: at}}}
	p.Source = func(dst, x []float64, t float64) error {
		if clear(dst); t >= until {
			return nil
		}
		return pointwise(func(x float64) float64 { return math.Sin(math.Pi * x) })(dst, x)
	}
	exact := func(x, t float64) float64 {
		const rate = math.Pi * math.Pi
		sum := math.Sin(math.Pi*x) * (math.Exp(-rate*max(t-until, 0)) - math.Exp(-rate*t)) / rate
		for k := 1.0; k < 50; k++ {
			sum += 2 * math.Sin(k*math.Pi*at) * math.Sin(k*math.Pi*x) * math.Exp(-k*k*rate*t)
		}
		return sum
	}
	s, err := Solve(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	actual := errorOf(t, &p, s, pointwise(func(x float64) float64 { return exact(x, p.TEnd) }))
	for i, x := range p.Observe.X {
		got := []float64{0}
		if err := s.At(got, []float64{x}, p.Observe.T[i]); err != nil {
			t.Fatal(err)
		}
		actual = max(actual, math.Abs(got[0]-exact(x, p.Observe.T[i])))
	}
	if !(actual <= s.Error && s.Error < 1e-8) {
		t.Errorf("the error is %.2e, and its estimate %.2e", actual, s.Error)
	}
	if err := s.At([]float64{0}, []float64{0.5}, 0.05); err == nil {
		t.Error("it gave a value at a time that was not computed")
	}
}

func TestStrongDriftIsRefusedWithItsCause(t *testing.T) {
	p := thirdExample(1.2)
	p.KAlpha, p.KBeta, p.Velocity, p.TEnd = 0, 0.01, constant(1), 1
	if _, err := solveWithin(t.Context(), &p, 128, goodEnough); err == nil || !strings.Contains(err.Error(), "drift is too strong") {
		t.Errorf("got the error %v", err)
	}
}

func TestSolveStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Solve(ctx, thirdExample(1.5)); !errors.Is(err, context.Canceled) {
		t.Errorf("got the error %v", err)
	}
}

func BenchmarkThirdExample(b *testing.B) {
	for _, beta := range []float64{1.2, 1.5, 1.8} {
		b.Run(fmt.Sprint(beta), func(b *testing.B) {
			for b.Loop() {
				s, err := Solve(b.Context(), thirdExample(beta))
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(s.Error*1e9, "estimate×1e9")
			}
		})
	}
}
