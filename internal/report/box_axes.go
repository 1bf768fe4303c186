package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/fracsweep/sweep/solver"
)

// dropRefiningAxes takes out of the parameters each own axis that only refines
// y and z along with x, as n does in cells = "2^n" and y.cells = "2^n/2". One
// that changes the proportions of the mesh stays, and so tells series apart.
func (s *source) dropRefiningAxes() error {
	equation := s.study
	equation.Settings = maps.Clone(equation.Settings)
	delete(equation.Settings, "problem.y.cells")
	delete(equation.Settings, "problem.z.cells")
	candidates := slices.DeleteFunc(s.study.ProblemAxes(), func(name string) bool {
		return equation.ProblemUses(name) || len(s.columns[name]) < 2
	})
	if len(candidates) == 0 {
		return nil
	}
	model, err := s.study.Compile()
	if err = cmp.Or(err, s.loadJobs()); err != nil {
		return err
	}
	rows, across := make([]int, s.snapshot.Rows), make([][2]float64, s.snapshot.Rows)
	for row := range rows {
		o := model.Options(s.job(row), solver.Auto)
		rows[row], across[row] = row, [2]float64{float64(o.CellsY), float64(o.CellsZ)}
	}
	// A count may be one off the proportion, through rounding or a "+ 1".
	inProportion := func(coarse, fine int) bool {
		ratio := s.cells.at(coarse) / s.cells.at(fine)
		if ratio == 1 {
			return across[coarse] == across[fine]
		}
		return math.Abs(across[coarse][0]-ratio*across[fine][0]) < 1 && math.Abs(across[coarse][1]-ratio*across[fine][1]) < 1
	}
	for _, name := range candidates {
		others := filter(s.parameters, func(p *parameter) bool { return p.name != name })
		slices.SortFunc(rows, func(a, b int) int { return cmp.Or(compareRows(others, a, b), s.point(a).Compare(s.point(b))) })
		refines := true
		for i, row := range rows[1:] {
			refines = refines && (compareRows(others, rows[i], row) != 0 || inProportion(rows[i], row))
		}
		if refines {
			s.parameters = others
		}
	}
	return nil
}

// fixedDirection words the finding that h falls while the cells along y or z stay.
func (s *source) fixedDirection(e *examination) string {
	coarse, fine := e.rows[0], e.rows[len(e.rows)-1]
	if !s.isBox || s.cells.at(coarse) == s.cells.at(fine) {
		return ""
	}
	first, last := s.examiner.Across(s.job(coarse)), s.examiner.Across(s.job(fine))
	for d := range min(len(first), len(last)) {
		if first[d].Cells == last[d].Cells {
			return fmt.Sprintf(`%[1]s has %[2]d cells at every h, so the error along %[1]s does not fall with h. `+
				`To refine %[1]s too, write its cells in terms of those of x, as in cells = "cells/2"`, coordinates[d+1], first[d].Cells)
		}
	}
	return ""
}
