package job

import (
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
)

// Orders tells the report how to find orders of convergence in a grid's rows. Rows
// that differ only in the StepAxes form a series, and each error is fitted against
// the step size along each series.
type Orders struct {
	// Step returns a job's step size, which must be above 0. The job has only the
	// values that the study's Parameters store.
	Step func(Job) float64
	// Formula, if not empty, is Step as the user wrote it. It heads the column of steps.
	Formula string
	// StepAxes names the parameters that do nothing but set the step size.
	StepAxes []string
	// Errors names the outputs that tend to 0 with the step size, and Values those
	// that tend to an unknown limit.
	Errors, Values []string
	// Expected returns the order that an error should have in a job's series. The
	// report explains orders that fall short of it. It is nil if no order is known.
	Expected func(j Job, output string) float64
}

// OrdersBy returns Orders, as yet without outputs, whose step is a formula of the
// grid's numeric axes. The grid must have its Study.
func (g *Grid) OrdersBy(step string) (*Orders, error) {
	f, err := formula.Symbols{}.Compile(step, g.Study.Numbers)
	if err != nil {
		return nil, err
	}
	used := slices.DeleteFunc(slices.Clone(g.Study.Numbers), func(name string) bool { return !f.Uses(name) })
	return &Orders{Step: func(j Job) float64 { return f.Eval(j.Numbers) }, Formula: step, StepAxes: g.tiedTo(used)}, nil
}

// tiedTo adds to some axes those that they are computed from, and then those that
// are computed from any of these.
func (g *Grid) tiedTo(axes []string) []string {
	for i := 0; i < len(axes); i++ {
		for _, needed := range g.Needs[axes[i]] {
			if !slices.Contains(axes, needed) {
				axes = append(axes, needed)
			}
		}
	}
	for i := 0; i < len(axes); i++ {
		for _, name := range g.Study.Numbers {
			if slices.Contains(g.Needs[name], axes[i]) && !slices.Contains(axes, name) {
				axes = append(axes, name)
			}
		}
	}
	return axes
}
