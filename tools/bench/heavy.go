//go:build unix

package main

import (
	"errors"
	"strconv"
)

// timed solves a grid of one job on one thread, and returns the row's solve_seconds.
func (b *build) timed(grid string) (o outcome, seconds float64, err error) {
	if o, err = b.submit(grid, 1, "--workers", "1"); err == nil {
		seconds, err = o.sum("solve_seconds")
	}
	return o, seconds, err
}

// againstNumPy times a grid of one job, and then the same problem in baseline_heavy.py.
func (b *build) againstNumPy(grid, problem string, cells, steps int) ([]figure, error) {
	ours, seconds, err := b.timed(grid)
	figures := []figure{cost("sweep", seconds, "s")}
	if err != nil || b.python == "" {
		return figures, err
	}
	theirs, err := b.runBaseline("baseline_heavy.py", problem, strconv.Itoa(cells), strconv.Itoa(steps))
	if err != nil {
		return nil, err
	}
	figures = append(figures, cost("NumPy", theirs.Seconds, "s"), gain("sweep against NumPy", theirs.Seconds/seconds, "times as fast"))
	uMax, err := ours.sum("u_max")
	return figures, errors.Join(err, agree(uMax, theirs.UMax, 1e-7))
}
