package solver_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/fracsweep/sweep/solver"
)

// The paper's second example, before and after Richardson extrapolation.
func Example() {
	const alpha, beta, kAlpha, kBeta, tEnd = 0.1, 1.8, 2, 2, 1
	problem, err := solver.Builtin("advection-dispersion", alpha, beta, kAlpha, kBeta, tEnd)
	if err != nil {
		log.Fatal(err)
	}
	ladder := solver.NewLadder(problem)
	for cells := 8; cells <= 32; cells *= 2 {
		result, err := ladder.Solve(context.Background(), solver.Options{Cells: cells, Steps: cells, Richardson: true})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("h = 1/%-2d  cn %.4e  rem2 %.4e\n", cells, result.CN.Max, result.Rem2.Max)
	}
	// Output:
	// h = 1/8   cn 2.4212e-05  rem2 3.6152e-08
	// h = 1/16  cn 5.7905e-06  rem2 2.2511e-09
	// h = 1/32  cn 1.4386e-06  rem2 1.4241e-10
}

// A Gaussian pulse spreads, while a periodic source feeds the left of the domain.
func ExampleSolve_ownFunctions() {
	each := func(f func(float64) float64) solver.Func {
		return func(dst, at []float64) error {
			for i := range at {
				dst[i] = f(at[i])
			}
			return nil
		}
	}
	problem := solver.Problem{
		Alpha: 0.6, Beta: 1.7, KAlpha: 0.1, KBeta: 0.05, Length: 2, TEnd: 1,
		Initial: each(func(x float64) float64 { return math.Exp(-100 * (x - 1) * (x - 1)) }),
		Terms: []solver.Term{{
			Time:  each(func(t float64) float64 { return 1 + math.Sin(10*t) }),
			Space: each(func(x float64) float64 { return x * math.Exp(-5*x) }),
		}},
	}
	result, err := solver.Solve(context.Background(), problem, solver.Options{Cells: 4000, Steps: 4000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("peak %.5f, mass %.5f, by %s\n", result.UMax, result.Mass, result.Method)
	// Output:
	// peak 0.24226, mass 0.19779, by projection
}
