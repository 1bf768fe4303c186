//go:build unix

package main

import (
	"errors"
	"fmt"
	"math"

	"github.com/fracsweep/sweep/examples"
)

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

// paperGrid is a single Crank-Nicolson solve with M = N.
const paperGrid = "problem = \"advection-dispersion\"\nrichardson = false\nmethod = %q\n[grid]\nalpha = 0.5\nbeta = 1.8\ncells = %d\nsteps = %[2]d\n"

func solve(b *build) (figures []figure, err error) {
	var theirs baselineOutput
	if b.python != "" {
		if theirs, err = b.runBaseline("baseline.py", "solve", "8192", "8192"); err != nil {
			return nil, err
		}
		figures = append(figures, cost("SciPy", theirs.Seconds, "s"))
	}
	for _, method := range []string{"auto", "march"} {
		ours, err := b.solveOne(fmt.Sprintf(paperGrid, method, 8192), 1)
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

// scaling measures the time of one solve at several sizes. The last six are three primes, each followed by the next
// power of two: the worst and the best sizes for an FFT.
func scaling(b *build) (figures []figure, err error) {
	for _, size := range []int{10_000, 100_000, 8191, 8192, 65_521, 65_536, 1_048_573, 1 << 20} {
		s, err := b.solveOne(fmt.Sprintf(paperGrid, "auto", size), 1)
		if err != nil {
			return nil, err
		}
		name := fmt.Sprintf("M = N = %d", size)
		figures = append(figures, cost(name, s.seconds, "s"), cost(name, s.megabytes, "MB"))
	}
	return figures, nil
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
	if !(errMax < 1e-4) { // A correct solve has an error of about h² = 4e-6, for a solution of 0.37.
		err = errors.Join(err, fmt.Errorf("the error is %g", errMax))
	}
	return []figure{cost("time", o.seconds, "s"), cost("memory", o.megabytes, "MB")}, err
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

// againstMarch times a one-dimensional problem with beta = 1.5 and the given further tables, by the methods auto and
// march. The release 868133b takes every time step of such a problem, whatever the method.
func againstMarch(tables string, cells int) func(*build) ([]figure, error) {
	const grid = "richardson = false\nmethod = %q\n[problem]\ninitial = 'sin(pi*x)^2'\n%s\n[grid]\nbeta = 1.5\ncells = %d\n"
	return func(b *build) ([]figure, error) {
		auto, err := b.solveOne(fmt.Sprintf(grid, "auto", tables, cells), 1)
		march, other := b.solveOne(fmt.Sprintf(grid, "march", tables, cells), 1)
		figures := []figure{
			cost("auto", auto.seconds, "s"), cost("march", march.seconds, "s"),
			gain("auto against march", march.seconds/auto.seconds, "times as fast"),
		}
		return figures, errors.Join(err, other, agree(auto.uMax, march.uMax, 1e-10))
	}
}

const (
	decay        = "reaction = '-0.1*u'"
	observations = "[observe]\nx = [0.25, 0.5]\nt = { from = 0.05, to = 1, step = 0.05 }"
)

func sidedScaling(b *build) ([]figure, error) {
	small, err := b.solveOne(lineGrid("march", variableSides, 4096, 256), 1)
	large, other := b.solveOne(lineGrid("march", variableSides, 40_960, 256), 1)
	return []figure{
		cost("time for ten times the cells", large.seconds/small.seconds, "times"),
		cost("memory of the process for ten times the cells", large.megabytes/small.megabytes, "times"),
	}, errors.Join(err, other)
}

func skewedMarch(b *build) ([]figure, error) {
	symmetric, err := b.solveOne(lineGrid("march", "", 4096, 16_384), 1)
	skewed, other := b.solveOne(lineGrid("march", "left = 0.7\nright = 0.3\nvelocity = 0.2", 4096, 16_384), 1)
	return []figure{cost("time against the symmetric march", skewed.seconds/symmetric.seconds, "times")}, errors.Join(err, other)
}

func react(b *build) ([]figure, error) {
	grid := fmt.Sprintf(allenCahn, false, 2, 512, 256)
	figures, err := b.againstNumPy(grid, "react", 512, 256)
	if err != nil {
		return nil, err
	}
	// One thread and two threads are timed back to back, because the machine's speed drifts.
	one, oneErr := b.solveOne(grid, 1)
	two, twoErr := b.solveOne(grid, 2)
	if err := errors.Join(oneErr, twoErr); err != nil {
		return nil, err
	}
	if one.mass != two.mass {
		return nil, errors.New("the values depend on the number of threads")
	}
	return append(figures, cost("sweep on two threads", two.seconds, "s"), gain("two threads against one", one.seconds/two.seconds, "times as fast")), nil
}
