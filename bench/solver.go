//go:build unix

package main

import (
	"errors"
	"fmt"
	"math"

	"github.com/fracsweep/sweep/examples"
)

// agree keeps a ratio from being quoted for two programs that solve different things.
func agree(ours, theirs, tolerance float64) error {
	if !(math.Abs(ours-theirs) <= tolerance*math.Abs(theirs)) {
		return fmt.Errorf("sweep gives %g and the baseline %g", ours, theirs)
	}
	return nil
}

func (b *bench) study() error {
	grid, _ := examples.Read("study")
	m, err := medians(b.runs, func() ([]float64, error) {
		theirs, err := b.runBaseline("study")
		if err != nil {
			return nil, err
		}
		ours, err := b.submit(string(grid), 1805, "--workers", "2")
		if err != nil {
			return nil, err
		}
		sum, err := ours.sum("rem2_err_max")
		return []float64{theirs.Seconds, ours.seconds}, errors.Join(err, agree(sum, theirs.Rem2Sum, 1e-5))
	})
	if err == nil {
		fmt.Printf("  1,805 jobs on two cores: SciPy %.2f s, sweep %.3f s, %.1f times as fast\n", m[0], m[1], m[0]/m[1])
	}
	return err
}

type solved struct{ seconds, megabytes, errMax float64 }

// oneSolve is a single Crank-Nicolson solve with M = N, timed by solve_seconds.
func (b *bench) oneSolve(method string, size int) (solved, error) {
	const grid = "problem = \"advection-dispersion\"\nrichardson = false\nmethod = %q\n[grid]\nalpha = 0.5\nbeta = 1.8\ncells = %d\nsteps = %[2]d\n"
	o, err := b.submit(fmt.Sprintf(grid, method, size), 1, "--workers", "1")
	if err != nil {
		return solved{}, err
	}
	seconds, secondsErr := o.sum("solve_seconds")
	errMax, err := o.sum("cn_err_max")
	return solved{seconds, o.megabytes, errMax}, errors.Join(secondsErr, err)
}

func (b *bench) solve() error {
	m, err := medians(b.runs, func() ([]float64, error) {
		theirs, baselineErr := b.runBaseline("solve", "8192", "8192")
		auto, autoErr := b.oneSolve("auto", 8192)
		march, marchErr := b.oneSolve("march", 8192)
		if err := errors.Join(baselineErr, autoErr, marchErr); err != nil {
			return nil, err
		}
		// The error is 1e-7 of the solution here, so round-off is near a hundredth of it.
		return []float64{theirs.Seconds, auto.seconds, march.seconds},
			errors.Join(agree(auto.errMax, theirs.CNErrMax, 0.02), agree(march.errMax, theirs.CNErrMax, 0.02))
	})
	if err == nil {
		fmt.Printf("  M = N = 8192: SciPy %.2f s; auto %.1f ms, %.0f times as fast; march %.3f s, %.1f times\n",
			m[0], 1000*m[1], m[0]/m[1], m[2], m[0]/m[2])
	}
	return err
}

func (b *bench) scaling() error {
	sizes := []int{10_000, 100_000, 8191, 8192, 65_521, 65_536, 1_048_573, 1 << 20}
	m, err := medians(b.runs, func() (figures []float64, err error) {
		for _, size := range sizes {
			s, err := b.oneSolve("auto", size)
			if err != nil {
				return nil, err
			}
			figures = append(figures, s.seconds, s.megabytes)
		}
		return figures, nil
	})
	if err != nil {
		return err
	}
	for i := 0; i < len(sizes); i += 2 {
		first, second := m[2*i:], m[2*i+2:]
		fmt.Printf("  M = N = %d: %.3g s, %.0f MB; %d: %.3g s, %.0f MB; the second takes %.2f times the time and %.2f the memory\n",
			sizes[i], first[0], first[1], sizes[i+1], second[0], second[1], second[0]/first[0], second[1]/first[1])
	}
	return nil
}
