//go:build unix

package main

import (
	"errors"
	"fmt"
	"math"

	"github.com/fracsweep/sweep/examples"
)

func init() {
	register(
		group{name: "study", about: "1,805 jobs on two cores", round: study},
		group{name: "solve", about: "one solve at M = N = 8192", round: solve},
		group{name: "scaling", about: "one solve with auto", round: scaling},
	)
}

// agree checks that sweep and the baseline computed the same value, within a relative
// tolerance. If they did not, comparing their times would mean nothing.
func agree(ours, theirs, tolerance float64) error {
	if !(math.Abs(ours-theirs) <= tolerance*math.Abs(theirs)) {
		return fmt.Errorf("sweep gives %g and the baseline %g", ours, theirs)
	}
	return nil
}

func study(b *build) ([]figure, error) {
	grid, _ := examples.Read("study")
	ours, err := b.submit(string(grid), 1805, "--workers", "2")
	figures := []figure{cost("sweep", ours.seconds, "s"), cost("memory", ours.megabytes, "MB")}
	if err != nil || b.python == "" {
		return figures, err
	}
	theirs, err := b.runBaseline("baseline.py", "study")
	if err != nil {
		return nil, err
	}
	sum, err := ours.sum("rem2_err_max")
	figures = append(figures, cost("SciPy", theirs.Seconds, "s"), gain("sweep against SciPy", theirs.Seconds/ours.seconds, "times as fast"))
	return figures, errors.Join(err, agree(sum, theirs.Rem2Sum, 1e-5))
}

type solved struct{ seconds, megabytes, errMax float64 }

// oneSolve is a single Crank-Nicolson solve with M = N, timed by solve_seconds.
func (b *build) oneSolve(method string, size int) (solved, error) {
	const grid = "problem = \"advection-dispersion\"\nrichardson = false\nmethod = %q\n[grid]\nalpha = 0.5\nbeta = 1.8\ncells = %d\nsteps = %[2]d\n"
	o, err := b.submit(fmt.Sprintf(grid, method, size), 1, "--workers", "1")
	if err != nil {
		return solved{}, err
	}
	seconds, secondsErr := o.sum("solve_seconds")
	errMax, err := o.sum("cn_err_max")
	return solved{seconds, o.megabytes, errMax}, errors.Join(secondsErr, err)
}

func solve(b *build) (figures []figure, err error) {
	var theirs baselineOutput
	if b.python != "" {
		if theirs, err = b.runBaseline("baseline.py", "solve", "8192", "8192"); err != nil {
			return nil, err
		}
		figures = append(figures, cost("SciPy", theirs.Seconds, "s"))
	}
	for _, method := range []string{"auto", "march"} {
		ours, err := b.oneSolve(method, 8192)
		if err != nil {
			return nil, err
		}
		figures = append(figures, cost(method, ours.seconds, "s"))
		if b.python == "" {
			continue
		}
		// The error is only 1e-7 of the solution here, so round-off changes the error by about 1%.
		if err := agree(ours.errMax, theirs.CNErrMax, 0.02); err != nil {
			return nil, err
		}
		figures = append(figures, gain(method+" against SciPy", theirs.Seconds/ours.seconds, "times as fast"))
	}
	return figures, nil
}

// scaling times one solve at several sizes. The last six are three primes, each
// followed by the next power of two: the worst and the best sizes for an FFT.
func scaling(b *build) (figures []figure, err error) {
	for _, size := range []int{10_000, 100_000, 8191, 8192, 65_521, 65_536, 1_048_573, 1 << 20} {
		s, err := b.oneSolve("auto", size)
		if err != nil {
			return nil, err
		}
		name := fmt.Sprintf("M = N = %d", size)
		figures = append(figures, cost(name, s.seconds, "s"), cost(name, s.megabytes, "MB"))
	}
	return figures, nil
}
