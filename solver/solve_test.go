package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/pde/equation"
)

func withSource(p Problem) Problem {
	p.Source = func(dst, x []float64, t float64) error {
		for i := range x {
			dst[i] = x[i] * t
		}
		return nil
	}
	return p
}

func TestTheSolverKnowsEveryListedName(t *testing.T) {
	if got, want := fmt.Sprint(allSchemes, allMethods), fmt.Sprint(equation.Schemes, equation.Methods); got != want {
		t.Errorf("the solver has %s, and the lists have %s", got, want)
	}
}

func TestMethodSaysWhatRan(t *testing.T) {
	p := builtin(t, "advection-dispersion", 0.5, 1.8)
	for _, c := range []struct {
		p    Problem
		o    Options
		want string
	}{
		{p, Options{Cells: 8, Steps: 8}, "dense"},
		{p, Options{Cells: 4096, Steps: 4}, "march"},
		{p, Options{Cells: 4096, Steps: 4096}, "projection"},
		{p, Options{Cells: 32, Steps: 200, Richardson: true}, "dense+projection"},
		{p, Options{Cells: 8, Steps: 8, Method: March}, "march"},
		{p, Options{Cells: 8, Steps: 8, Method: Projection}, "projection"},
		{withSource(p), Options{Cells: 500, Steps: 500, Method: Projection}, "march"},
	} {
		if got := mustSolve(t, c.p, c.o).Method; got != c.want {
			t.Errorf("%+v ran %s, want %s", c.o, got, c.want)
		}
	}
}

func sameValues(a, b Result) bool {
	a.Seconds, b.Seconds = 0, 0
	return reflect.DeepEqual(a, b)
}

func TestLadderSolvesEachMeshOnceAndGivesTheSameBits(t *testing.T) {
	for _, method := range allMethods {
		p, meshes := roughProblem(), 0
		counted := p
		counted.Initial = func(dst, x []float64) error {
			meshes++
			return p.Initial(dst, x)
		}
		ladder := NewLadder(counted)
		for _, cells := range []int{8, 32, 16, 8} {
			o := Options{Cells: cells, Steps: cells, Method: method, Richardson: true, Profile: true}
			got, err := ladder.Solve(t.Context(), o)
			if want := mustSolve(t, p, o); err != nil || !sameValues(got, want) {
				t.Fatalf("%+v: got %+v, %v; want %+v", o, got, err, want)
			}
			clear(got.Profile.CN) // which must not reach the ladder's own copy
		}
		if meshes != 5 {
			t.Errorf("%s: solved %d meshes, want 5", method, meshes)
		}
	}
}

func TestLadderForgetsOldMeshes(t *testing.T) {
	ladder := NewLadder(builtin(t, "free-decay", 0.5, 1.8))
	for steps := 1; steps < cachedMeshes+50; steps++ {
		if _, err := ladder.Solve(t.Context(), Options{Cells: 2, Steps: steps}); err != nil {
			t.Fatal(err)
		}
	}
	if kept := len(ladder.solved); kept > cachedMeshes+1 {
		t.Errorf("it keeps %d meshes", kept)
	}
}

// fuse is a context that is cancelled once it has been asked so many times.
type fuse struct {
	context.Context
	left int
}

func (f *fuse) Err() error {
	if f.left--; f.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancelStopsASolveWhereverItIs(t *testing.T) {
	p := roughProblem()
	for _, method := range allMethods {
		o := Options{Cells: 200, Steps: 60, Method: method, Profile: true}
		want, ladder := mustSolve(t, p, o), NewLadder(p)
		for checks := 0; ; checks++ {
			ctx := &fuse{t.Context(), checks}
			got, err := ladder.Solve(ctx, o)
			if ctx.left >= 0 {
				if err != nil || !sameValues(got, want) || checks < o.Steps {
					t.Errorf("%s: after %d cancels: got %+v, %v; want %+v", method, checks, got, err, want)
				}
				break
			}
			if !errors.Is(err, context.Canceled) || ctx.left != -1 {
				t.Fatalf("%s: cancelled at check %d, it made %d more and returned %v", method, checks, -1-ctx.left, err)
			}
		}
	}
}

func TestCancelStopsABillionSteps(t *testing.T) {
	for _, method := range allMethods {
		ctx, cancel := context.WithCancel(t.Context())
		p, calls := roughProblem(), 0
		p.Terms[0].Time = func(dst, _ []float64) error {
			if calls++; calls == 3 {
				cancel()
			}
			clear(dst)
			return nil
		}
		_, err := Solve(ctx, p, Options{Cells: 100, Steps: equation.MaxSteps, Method: method})
		cancel()
		if !errors.Is(err, context.Canceled) || calls != 3 {
			t.Errorf("%s: returned %v after %d calls", method, err, calls)
		}
	}
}

func TestBadInputIsRefusedWithItsCause(t *testing.T) {
	nan := pointwise(func(v float64) float64 { return math.Sqrt(0.5 - v) })
	for want, spoil := range map[string]func(*Problem, *Options){
		"alpha is 1,":                 func(p *Problem, _ *Options) { p.Alpha = 1 },
		"alpha is missing":            func(p *Problem, _ *Options) { p.Alpha = 0 },
		"beta is 1,":                  func(p *Problem, _ *Options) { p.Beta = 1 },
		"beta is NaN":                 func(p *Problem, _ *Options) { p.Beta = math.NaN() },
		"k_alpha is -1":               func(p *Problem, _ *Options) { p.KAlpha = -1 },
		"k_beta is 0":                 func(p *Problem, _ *Options) { p.KBeta = 0 },
		"length is +Inf":              func(p *Problem, _ *Options) { p.Length = math.Inf(1) },
		"t_end is 0":                  func(p *Problem, _ *Options) { p.TEnd = 0 },
		"needs both":                  func(p *Problem, _ *Options) { p.Terms[0].Time = nil },
		"cells is 1,":                 func(_ *Problem, o *Options) { o.Cells = 1 },
		"steps is 0":                  func(_ *Problem, o *Options) { o.Steps = 0 },
		"limit is 1048576 with":       func(_ *Problem, o *Options) { o.Cells, o.Richardson = 1<<20+1, true },
		"limit is 1000000000":         func(_ *Problem, o *Options) { o.Steps = equation.MaxSteps + 1 },
		`limit of method "dense"`:     func(_ *Problem, o *Options) { o.Cells, o.Method = 9000, Dense },
		"unknown scheme":              func(_ *Problem, o *Options) { o.Scheme = "upwind" },
		"unknown method":              func(_ *Problem, o *Options) { o.Method = "guess" },
		"too large for float64":       func(p *Problem, _ *Options) { p.Length = 1e-200 },
		"value is NaN at x = 0.625":   func(p *Problem, _ *Options) { p.Initial = nan },
		"term 1 is NaN at x = 0.625":  func(p *Problem, _ *Options) { p.Terms[0].Space = nan },
		"term 1 is NaN at t = 0.75":   func(p *Problem, _ *Options) { p.Terms[0].Time = nan },
		"is NaN at x = 0.625, t = 0,": func(p *Problem, _ *Options) { p.Source = constantInTime(nan) },
		"exact solution is NaN":       func(p *Problem, _ *Options) { p.Exact = constantInTime(nan) },
		"values overflow": func(p *Problem, _ *Options) {
			huge := pointwise(func(float64) float64 { return 1e200 })
			p.Terms[0] = Term{huge, huge}
		},
	} {
		for _, method := range allMethods {
			p, o := roughProblem(), Options{Cells: 8, Steps: 4, Method: method}
			spoil(&p, &o)
			if _, err := Solve(t.Context(), p, o); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want an error with %q", method, err, want)
			}
		}
	}
}

func constantInTime(f Func) Field {
	return func(dst, x []float64, _ float64) error { return f(dst, x) }
}

func TestAFunctionsErrorIsWrapped(t *testing.T) {
	errOwn := errors.New("own")
	fail := func(_, _ []float64) error { return errOwn }
	problems := []Problem{roughProblem(), roughProblem(), roughProblem(), roughProblem()}
	problems[0].Initial, problems[1].Terms[0].Time, problems[2].Terms[0].Space, problems[3].Source = fail, fail, fail, constantInTime(fail)
	for i, p := range problems {
		for _, method := range allMethods {
			if _, err := Solve(t.Context(), p, Options{Cells: 8, Steps: 4, Method: method}); !errors.Is(err, errOwn) {
				t.Errorf("problem %d, %s: got %v", i, method, err)
			}
		}
	}
}

func TestExtremeScalesAgree(t *testing.T) {
	for _, k := range []float64{5e-324, 1e-200, 1e-30, 1e30, 1e140} {
		p := roughProblem()
		p.KAlpha, p.KBeta = k, k
		o := Options{Cells: 200, Steps: 21, Method: Dense}
		want, _ := interior(t, p, o)
		for _, o.Method = range allMethods {
			// With no diffusion or no damping, the box stays at height 1.
			if got, _ := interior(t, p, o); !(distance(got, want) < 1e-12) || !within(maxAbs(got), 1, 0.1) {
				t.Errorf("K = %g, %s: max|u| is %g, off by %g", k, o.Method, maxAbs(got), distance(got, want))
			}
		}
	}
}

func TestZeroDataGivesZero(t *testing.T) {
	empty, zeros := Problem{Beta: 1.5, KBeta: 1, Length: 1, TEnd: 1}, roughProblem()
	zeros.Initial, zeros.Terms[0].Time = box(2, 3), box(2, 3)
	for _, p := range []Problem{empty, zeros} {
		for _, method := range []Method{March, Dense, Projection} {
			if r := mustSolve(t, p, Options{Cells: 50, Steps: 50, Method: method}); r.UMax != 0 || r.Method != string(method) {
				t.Errorf("%s: ran %s, and max|u| is %g", method, r.Method, r.UMax)
			}
		}
	}
}

func TestRoundOffDoesNotPileUpOverShortSteps(t *testing.T) {
	// The one sine is an eigenvector, and the time error is about 1e-15.
	const cells, steps = 20, 1_000_000
	p := Problem{Beta: 2, KBeta: 1, Length: math.Pi, TEnd: 0.2, Initial: pointwise(math.Sin)}
	want := math.Exp(-p.TEnd * math.Pow(2*cells/math.Pi*math.Sin(math.Pi/(2*cells)), 2))
	for _, method := range []Method{March, Dense, Projection} {
		if got := mustSolve(t, p, Options{Cells: cells, Steps: steps, Method: method}).UMax; !within(got, want, 1e-12) {
			t.Errorf("%s is off by %.1e", method, got-want)
		}
	}
}
