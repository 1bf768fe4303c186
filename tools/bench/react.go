//go:build unix

package main

import (
	"errors"
)

func init() {
	register(group{name: "react", about: "Allen-Cahn on 512² cells in 256 steps", round: react, mostRuns: 3})
}

func react(b *build) ([]figure, error) {
	const grid = `richardson = false
[problem]
dimensions = 2
initial = "sin(3*pi*x) * sin(2*pi*y) * cos(5*x*y)"
reaction = "u - u^3"
[grid]
beta = 1.6
k_beta = 0.001
t_end = 2
cells = 512
steps = 256
`
	figures, err := b.againstNumPy(grid, "react", 512, 256)
	if err != nil {
		return nil, err
	}
	// One thread and two threads are timed back to back, because the machine's speed drifts.
	var seconds, mass [2]float64
	for i, threads := range []string{"1", "2"} {
		o, err := b.submit(grid, 1, "--workers", threads)
		if err != nil {
			return nil, err
		}
		var massErr error
		seconds[i], err = o.sum("solve_seconds")
		mass[i], massErr = o.sum("mass")
		if err := errors.Join(err, massErr); err != nil {
			return nil, err
		}
	}
	if mass[0] != mass[1] {
		return nil, errors.New("the values depend on the number of threads")
	}
	return append(figures, cost("sweep on two threads", seconds[1], "s"), gain("two threads against one", seconds[0]/seconds[1], "times as fast")), nil
}
