package evidence

import (
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/solver"
)

// visibleGrowth is the solver.Problem.Growth at which round-off reaches about 1e-7 of the solution.
const visibleGrowth = 20

// noiseGrowth returns Findings.NoiseGrowth. A derivative with only one side leaves a tail that falls
// exponentially on the other, below the round-off of an FFT. Two sides leave tails that fall only as a
// power, and at β = 2 the solver keeps tails exactly.
func noiseGrowth(p *solver.Problem) float64 {
	present := func(c *solver.Coefficient) bool { return c != nil && (c.Func != nil || c.Value != 0) }
	directions := problem.Directions(p)
	directions[0].Transport = p.Transport
	for _, d := range directions {
		if d.Beta < 2 && d.KAlpha == 0 && !present(d.Riesz) && present(d.Left) != present(d.Right) {
			if growth := p.Growth(); growth > visibleGrowth {
				return growth
			}
		}
	}
	return 0
}
