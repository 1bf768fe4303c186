package solver

import (
	"context"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"
)

type grid struct {
	cells, steps int
	scheme       Scheme
	method       Method
}

type solution struct {
	grid    grid
	x, u    []float64
	ran     Method
	seconds float64
}

func solveGrid(ctx context.Context, p *Problem, g grid) (solution, error) {
	start := time.Now()
	n, h, tau := g.cells-1, p.Length/float64(g.cells), p.TEnd/float64(g.steps)
	x, u, tails := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range x {
		x[i] = float64(i+1) / float64(g.cells) * p.Length
	}
	g.scheme.addTails(tails, p.Beta, tau/2*p.KBeta*math.Pow(h, -p.Beta))
	if p.KAlpha != 0 {
		g.scheme.addTails(tails, p.Alpha, tau/2*p.KAlpha*math.Pow(h, -p.Alpha))
	}
	a := mat.NewDense(n, n, nil)
	a.Apply(func(i, j int, _ float64) float64 {
		if k := max(i-j, j-i); k > 0 {
			return tails[k] - tails[k-1]
		}
		return 1 + 2*tails[0]
	}, a)
	if err := a.Inverse(a); err != nil {
		return solution{}, err
	}
	if p.Initial != nil {
		if err := sample(ctx, p.Initial, role{"the initial value", 0, "x"}, u, x); err != nil {
			return solution{}, err
		}
	}
	shapes := make([][]float64, len(p.Terms))
	for j, term := range p.Terms {
		shapes[j] = make([]float64, n)
		if err := sample(ctx, term.Space, role{"the space factor", j + 1, "x"}, shapes[j], x); err != nil {
			return solution{}, err
		}
	}
	f, last, rhs, next := make([]float64, n), make([]float64, n), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	for step := 0; step <= g.steps; step++ {
		t, weight := []float64{float64(step) / float64(g.steps) * p.TEnd}, []float64{0}
		clear(f)
		if p.Source != nil {
			if err := p.Source(f, x, t[0]); err != nil {
				return solution{}, err
			}
		}
		for j, term := range p.Terms {
			if err := sample(ctx, term.Time, role{"the time factor", j + 1, "t"}, weight, t); err != nil {
				return solution{}, err
			}
			for i := range f {
				f[i] += weight[0] * shapes[j][i]
			}
		}
		if step > 0 {
			for i := range u {
				rhs.SetVec(i, 2*u[i]+tau/2*(f[i]+last[i]))
			}
			next.MulVec(a, rhs)
			for i := range u {
				u[i] = next.AtVec(i) - u[i]
			}
		}
		f, last = last, f
		if err := ctx.Err(); err != nil {
			return solution{}, err
		}
	}
	if firstNonFinite(u) >= 0 {
		return solution{}, errOverflow
	}
	return solution{g, x, u, Dense, time.Since(start).Seconds()}, nil
}
