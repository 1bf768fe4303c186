package study

import (
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/solver"
)

// Survey describes the typed formulas of p, which is the job's problem.
func (m *Model) Survey(j Job, p solver.Problem) ([]problem.Formula, error) {
	if m.template == nil {
		return nil, nil
	}
	return m.template.Survey(p, j.values())
}
