package solver

import (
	"errors"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/fracsweep/sweep/solver/internal/time/projection"
)

func TestAutoAndProjectionMatchMarch(t *testing.T) {
	for name, sizes := range map[string][4]float64{
		"any size": {2, 2000, 1, 2000}, "both fine": {300, 3000, 300, 3000},
		"tau far above h": {2000, 20_000, 1, 40}, "tau far below h": {4, 100, 3000, 70_000},
	} {
		t.Run(name, func(t *testing.T) {
			drawn, projected := 0, 0
			rapid.Check(t, func(t *rapid.T) {
				p := drawProblem(t)
				o := Options{
					Cells: int(logEvenly(t, "cells", sizes[0], sizes[1])), Steps: int(logEvenly(t, "steps", sizes[2], sizes[3])),
					Scheme: rapid.SampledFrom(allSchemes).Draw(t, "scheme"), Method: March,
				}
				want, _ := interior(t, p, o)
				var got []float64
				var ran Method
				for _, o.Method = range []Method{Auto, Projection} {
					got, ran = interior(t, p, o)
					if e := distance(got, want); !(e <= roundOff(p, want)) {
						t.Fatalf("%+v ran %s: off by %.1e where max|u| is %.1e", o, ran, e, maxAbs(want))
					}
				}
				if drawn++; ran == Projection {
					projected++
				}
			})
			// A projection that always gave way would pass the comparison.
			if 10*projected < 9*drawn {
				t.Errorf("only %d of %d projections were verified", projected, drawn)
			}
		})
	}
}

func TestProjectionKeepsItsRelativeAccuracy(t *testing.T) {
	gentle := Problem{Alpha: 0.5, Beta: 1.3, KAlpha: 1, KBeta: 1, Length: 1, TEnd: 20}
	decayed, switchedOff, hidden, huge, small := gentle, gentle, gentle, roughProblem(), roughProblem()
	decayed.Initial = box(0.2, 0.5)
	switchedOff.Terms = []Term{{box(0, 1), box(0.2, 0.5)}}
	// The first few vectors see only the ripple, which dies, so they agree on a result of about 0.
	hidden.TEnd, hidden.Initial = 1, pointwise(func(x float64) float64 {
		return math.Sin(300*x)*math.Exp(-300*(x-0.5)*(x-0.5)) + 1e-4*x*(1-x)
	})
	huge.Initial = pointwise(func(x float64) float64 { return 1e200 * x })
	small.Terms, small.Initial = nil, pointwise(func(x float64) float64 { return 1e-200 * x })
	for name, p := range map[string]Problem{
		"decayed": decayed, "switched off": switchedOff, "hidden": hidden, "huge": huge, "small": small,
	} {
		o := Options{Cells: 300, Steps: 3000, Method: March}
		want, _ := interior(t, p, o)
		o.Method = Projection
		got, ran := interior(t, p, o)
		if e := distance(got, want) / maxAbs(want); ran != Projection || !(e < 1e-10) {
			t.Errorf("%s: ran %s, off by %.1e of max|u| = %.1e", name, ran, e, maxAbs(want))
		}
	}
}

func TestUnverifiedProjectionGivesWayToMarch(t *testing.T) {
	p, o := roughProblem(), Options{Cells: 512, Steps: 512}
	s, u := new(workspace).discretise(&p, o.mesh(0))
	var w workload
	if w.init(&s.spec, &Shape{Terms: 1}); w.choose() != Projection {
		t.Fatal("auto does not try a projection")
	}
	if err := s.project(t.Context(), u, false); !errors.Is(err, projection.ErrUnverified) {
		t.Fatalf("one shift gave %v, want it unverified", err)
	}
	got, ran := interior(t, p, o)
	o.Method = March
	if want, _ := interior(t, p, o); ran != March || distance(got, want) != 0 {
		t.Errorf("ran %s, and differs from marching by %g", ran, distance(got, want))
	}
}

// At β = 2 the sines are D's eigenvectors, which gives the discrete solution of any size.
func TestProjectionOnMeshesTooLargeToMarch(t *testing.T) {
	for _, o := range []Options{{Cells: 65_537, Steps: 1_000_000_000}, {Cells: 30_011, Steps: 2001}} {
		waves := []float64{1, 2, 5, float64(o.Cells - 3)}
		sum := func(amplitude func(wave float64) float64) Func {
			return pointwise(func(x float64) (u float64) {
				node := math.Round(x * float64(o.Cells))
				for _, k := range waves {
					u += amplitude(k) * math.Sin(math.Pi*math.Mod(k*node, 2*float64(o.Cells))/float64(o.Cells))
				}
				return u
			})
		}
		p := Problem{Beta: 2, KBeta: 1, Length: 1, TEnd: 0.05, Initial: sum(func(float64) float64 { return 1 })}
		p.Exact = func(dst, x []float64, _ float64) error {
			return sum(func(k float64) float64 {
				cells, steps := float64(o.Cells), float64(o.Steps)
				d := 2 * p.TEnd / steps * math.Pow(cells*math.Sin(math.Pi*k/(2*cells)), 2)
				if d > 1 { // the number of steps is odd where this matters
					return -math.Exp(steps * math.Log1p(-2/(1+d)))
				}
				return math.Exp(steps * math.Log1p(-2*d/(1+d)))
			})(dst, x)
		}
		if r := mustSolve(t, p, o); r.Method != "projection" || !(r.CN.Max < 1e-10) {
			t.Errorf("%+v ran %s, and is off by %.1e", o, r.Method, r.CN.Max)
		}
	}
}
