package search_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/fracsweep/sweep/internal/search"
)

// release is a mass of 50 that drifts at the velocity 1 on an endless line, and is measured at two stations.
type release struct{ beta, kBeta float64 }

func (r release) truth() map[string]float64 {
	return map[string]float64{"beta": r.beta, "k_beta": r.kBeta, "m": 50}
}

// at evaluates the stable density by its Fourier integral. The substitution k = s² smooths the integrand at 0.
func (r release) at(x, t float64) float64 {
	integrand := func(s float64) float64 {
		return 2 * s * math.Exp(-r.kBeta*t*math.Pow(s*s, r.beta)) * math.Cos(s*s*(t-x))
	}
	return 50 / math.Pi * quad.Fixed(integrand, 0, math.Pow(40/(r.kBeta*t), 0.5/r.beta), 200, nil, 0)
}

// measured returns a data file. noisy gets each true value and a standard normal number.
func (r release) measured(seed uint64, noisy func(u, normal float64) float64) string {
	random, data := rand.New(rand.NewPCG(seed, 5)), "x,t,c\n"
	for _, x := range []float64{3, 6} {
		for t := 2.0; t <= 10; t += 0.5 {
			data += fmt.Sprintf("%g,%g,%g\n", x, t, noisy(r.at(x, t), random.NormFloat64()))
		}
	}
	return data
}

func evenNoise(size float64) func(u, normal float64) float64 {
	return func(u, normal float64) float64 { return u + size*normal }
}

func proportionalNoise(u, normal float64) float64 { return u * (1 + 0.1*normal) }

const releaseGrid = `
[problem]
origin = -13
length = 32
velocity = 1
initial = "m * dirac(x)"
[observe]
file = "data.csv"
u = "c"
[grid]
t_end = 10
cells = 64
steps = 20
beta = { from = 1.1, to = 2, fit = true }
k_beta = { from = 0.1, to = 3, log = true, fit = true }
m = { from = 10, to = 100, fit = true }
`

var (
	logarithmGrid = edit(releaseGrid, `u = "c"`, "u = \"log(c)\"\nmodel = \"log(max(u, 1e-9))\"")
	shortGrid     = edit(releaseGrid, "origin = -13", "origin = -4", "length = 32", "length = 13", "cells = 64", "cells = 26")

	lightTails, heavyTails = release{1.7, 0.6}, release{1.4, 0.8}
)

func holdsTruth(e search.Estimate, r release) bool {
	return e.Low <= r.truth()[e.Name] && r.truth()[e.Name] <= e.High
}

// BenchmarkNoisyReleases fits 100 noisy data sets of each sort. It counts, for the axis that does worst,
// the 95% intervals that hold the truth. On the short interval a warning about the ends counts too.
func BenchmarkNoisyReleases(b *testing.B) {
	const sets, leastHeld, mostFalseAlarms = 100, 88, 5
	for _, c := range []struct {
		name, grid string
		release
		noisy   func(u, normal float64) float64
		isShort bool
	}{
		{"even", releaseGrid, lightTails, evenNoise(0.15), false},
		{"proportional", logarithmGrid, lightTails, proportionalNoise, false},
		{"short", shortGrid, heavyTails, evenNoise(0.05), true},
	} {
		b.Run(c.name, func(b *testing.B) {
			held, warned := make([]int, len(c.truth())), 0
			for seed := range uint64(sets) {
				f := fit(b, c.grid, c.measured(seed, c.noisy))[0]
				if f.EndsTooNear() {
					warned++
				}
				for j, e := range f.Axes {
					if holdsTruth(e, c.release) || (c.isShort && f.EndsTooNear()) {
						held[j]++
					}
				}
			}
			b.ReportMetric(float64(slices.Min(held)), "%held")
			b.ReportMetric(float64(warned), "%near_ends")
			if slices.Min(held) < leastHeld || (!c.isShort && warned > mostFalseAlarms) {
				b.Errorf("the intervals held the truth %v times, and %d fits warned of the ends", held, warned)
			}
		})
	}
}
