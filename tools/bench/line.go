//go:build unix

package main

import (
	"errors"
	"fmt"
)

func init() {
	register(
		group{name: "line/sided", about: "variable left and right coefficients, 4,096 cells and steps", round: sided, mostRuns: 1},
		group{name: "line/scaling", about: "the same on 4,096 and 40,960 cells, with 256 steps", round: sidedScaling},
		group{name: "line/skew", about: "a constant skew and velocity, 4,096 cells and 16,384 steps", round: skewedMarch},
	)
}

const variableSides = "left = '1 + x'\nright = '1 - x^2'"

func lineGrid(method, terms string, cells, steps int) string {
	return fmt.Sprintf(`richardson = false
method = %q
[problem]
initial = "sin(pi*x)^4"
%s
[grid]
beta = 1.6
k_beta = 0.05
cells = %d
steps = %d
`, method, terms, cells, steps)
}

func sided(b *build) ([]figure, error) {
	return b.againstNumPy(lineGrid("auto", variableSides, 4096, 4096), "sided", 4096, 4096)
}

func sidedScaling(b *build) ([]figure, error) {
	small, shorter, err := b.timed(lineGrid("auto", variableSides, 4096, 256))
	large, longer, other := b.timed(lineGrid("auto", variableSides, 40_960, 256))
	return []figure{
		cost("time for ten times the cells", longer/shorter, "times"),
		cost("memory of the process for ten times the cells", large.megabytes/small.megabytes, "times"),
	}, errors.Join(err, other)
}

func skewedMarch(b *build) ([]figure, error) {
	_, symmetric, err := b.timed(lineGrid("march", "", 4096, 16_384))
	_, skewed, other := b.timed(lineGrid("auto", "left = 0.7\nright = 0.3\nvelocity = 0.2", 4096, 16_384))
	return []figure{cost("time against the symmetric march", skewed/symmetric, "times")}, errors.Join(err, other)
}
