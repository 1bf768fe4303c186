//go:build unix

package main

import (
	"errors"
	"fmt"
)

func init() {
	register(
		group{name: "box/square", about: "a square of 2048² cells whose data separate", round: separableSquare, mostRuns: 3},
		group{name: "box/cube", about: "512³ cells and 512 steps, with an exact solution", round: separableCube, mostRuns: 1},
		group{name: "box/estimate", about: "the estimate of --dry-run over the true time", mostRuns: 1,
			round: goBenchmark("BenchmarkBoxTiers", "1x")},
	)
}

func separableSquare(b *build) ([]figure, error) {
	const grid = `richardson = false
[problem]
dimensions = 2
initial = "sin(pi*x)^4 * (4*y*(1 - y))^4"
source = "cos(5*t) * sin(pi*x)^2 * y^2 * (1 - y)"
[problem.y]
beta = 1.4
[grid]
beta = 1.8
cells = 2048
steps = 2048
`
	return b.againstNumPy(grid, "box", 2048, 2048)
}

func separableCube(b *build) ([]figure, error) {
	const grid = `richardson = false
[problem]
dimensions = 3
exact = "exp(-t) * (4*x*(1 - x))^4 * (4*y*(1 - y))^3 * sin(pi*z)^4"
source = "auto"
[problem.z]
beta = 1.3
[grid]
beta = 1.8
cells = 512
steps = 512
`
	o, err := b.submit(grid, 1, "--workers", "1")
	if err != nil {
		return nil, err
	}
	errMax, err := o.sum("cn_err_max")
	if !(errMax < 1e-4) { // A right solve has an error of about h² = 4e-6, beside a solution of 0.37.
		err = errors.Join(err, fmt.Errorf("the error is %g", errMax))
	}
	return []figure{cost("time", o.seconds, "s"), cost("memory", o.megabytes, "MB")}, err
}
