package solver

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Each kind of operator is given one σ after another, including 0 and one that it had before.
func TestOperatorsSolveForAnyShift(t *testing.T) {
	varying := &Coefficient{Varies: AlongX, Func: func(dst []float64, at Nodes, _ float64) error {
		for i := range dst {
			dst[i] = 1 + at.X[i%len(at.X)]
		}
		return nil
	}}
	transports := map[string]Transport{
		"symmetric": {},
		"one-sided": {Left: &Coefficient{Value: 1}, Velocity: &Coefficient{Value: 0.5}},
		"varying":   {Riesz: varying, Velocity: varying},
	}
	y := &Direction{Beta: 1.3, KBeta: 2, Length: 3}
	for name, transport := range transports {
		for _, c := range []struct {
			y      *Direction
			cells  int
			method Method
		}{{nil, 40, Dense}, {nil, 40, March}, {nil, 200, Dense}, {nil, 200, March}, {y, 20, Dense}, {y, 20, March}} {
			if c.y != nil && c.method == Dense && name != "symmetric" {
				continue
			}
			p := Problem{Alpha: 0.4, Beta: 1.7, KAlpha: 0.3, KBeta: 1, Length: 1, TEnd: 1, Transport: transport, Y: c.y}
			s, f := new(workspace).discretise(&p, (&Options{Cells: c.cells, Steps: 3}).mesh(0))
			op, err := s.operator(t.Context(), c.method)
			if err != nil {
				t.Fatal(err)
			}
			for i := range f {
				f[i] = 1 + math.Sin(float64(i*i))
			}
			var first []float64
			for _, sigma := range []float64{0.3, 0, 5e3, 0.3} {
				size := op.Traits().Size
				u, v, got := make([]float64, size), make([]float64, size), make([]float64, len(f))
				op.Load(v, f)
				if err := errors.Join(op.Solve(t.Context(), u, 0, v, sigma, 0), op.Apply(t.Context(), v, u, 0)); err != nil {
					t.Fatalf("%s, %+v, σ = %g: %v", name, c, sigma, err)
				}
				floats.Scale(-1, v)
				floats.AddScaled(v, sigma, u)
				op.Store(got, v)
				if miss := floats.Distance(got, f, math.Inf(1)); !(miss < 1e-9) {
					t.Errorf("%s, %+v, σ = %g: (σI − L)u differs from f by %g", name, c, sigma, miss)
				}
				if first == nil {
					first = u
				} else if sigma == 0.3 && !slices.Equal(u, first) {
					t.Errorf("%s, %+v: the solution depends on earlier shifts", name, c)
				}
			}
		}
	}
}
