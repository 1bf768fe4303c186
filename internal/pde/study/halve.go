package study

import (
	"errors"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver"
)

// ErrUneven says that halving h does not halve the steps along y or z.
var ErrUneven = errors.New("the cells along y or z do not double with those along x")

var errTooFine = errors.New("the mesh is past a limit")

// Halve returns the job with half the steps in time and along every direction.
func (m *Model) Halve(j Job, method solver.Method) (Job, error) {
	finer := j
	finer.Cells, finer.Steps, finer.TypedH, finer.TypedTau = 2*j.Cells, 2*j.Steps, j.TypedH/2, j.TypedTau/2
	before, after := m.Options(j, method), m.Options(finer, method)
	if !m.study.WithinLimits(float64(max(after.Cells, after.CellsY, after.CellsZ)), float64(after.Steps), method) {
		return finer, errTooFine
	}
	if after.CellsY != 2*before.CellsY || after.CellsZ != 2*before.CellsZ {
		return finer, ErrUneven
	}
	return finer, m.CheckSettings(finer)
}

// WithinLimits reports whether a job with so many cells and steps may be solved.
func (s Study) WithinLimits(cells, steps float64, method solver.Method) bool {
	most := CellLimit.Most
	if method == solver.Dense {
		most = equation.MaxDenseCells
	}
	return cells*s.Refinement() <= most && steps*s.Refinement() <= StepLimit.Most
}
