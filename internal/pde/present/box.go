package present

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/solver"
)

// withoutRefiningAxes drops each of the user's axes that only refines y and z along
// with x, as n does in cells = "2^n" and y.cells = "2^n/2". An axis that changes the
// proportions of the mesh stays, and so tells series apart.
func (pr *presenter) withoutRefiningAxes(parameters, own report.Parameters) (report.Parameters, error) {
	meshless := pr.study
	meshless.Settings = maps.Clone(meshless.Settings)
	delete(meshless.Settings, "problem.y.cells")
	delete(meshless.Settings, "problem.z.cells")
	candidates := own.Filter(func(p *report.Parameter) bool { return !meshless.ProblemUses(p.Name) && len(p.Column) > 1 })
	if len(candidates) == 0 {
		return parameters, nil
	}
	options, err := pr.study.Options()
	if err != nil {
		return nil, err
	}
	rows, across := make([]int, pr.Snapshot.Rows), make([][2]float64, pr.Snapshot.Rows)
	for row := range rows {
		o := options.For(pr.job(row), solver.Auto)
		rows[row], across[row] = row, [2]float64{float64(o.CellsY), float64(o.CellsZ)}
	}
	// A count may be one off the proportion, through rounding or a "+ 1".
	inProportion := func(coarse, fine int) bool {
		ratio := pr.cells.At(coarse) / pr.cells.At(fine)
		if ratio == 1 {
			return across[coarse] == across[fine]
		}
		return math.Abs(across[coarse][0]-ratio*across[fine][0]) < 1 && math.Abs(across[coarse][1]-ratio*across[fine][1]) < 1
	}
	for _, axis := range candidates {
		others := parameters.Without(axis)
		slices.SortFunc(rows, slices.Concat(others, report.Parameters{pr.cells, pr.steps}).Compare)
		refines := true
		for i, row := range rows[1:] {
			refines = refines && (others.Compare(rows[i], row) != 0 || inProportion(rows[i], row))
		}
		if refines {
			parameters = others
		}
	}
	return parameters, nil
}

// fixedDirection warns if h falls along a series while the number of cells along y or z stays the same.
func (pr *presenter) fixedDirection(e *examination) string {
	coarse, fine := e.rows[0], e.rows[len(e.rows)-1]
	if !pr.isBox || pr.cells.At(coarse) == pr.cells.At(fine) {
		return ""
	}
	first, last := pr.examiner.Across(pr.job(coarse)), pr.examiner.Across(pr.job(fine))
	for d := range min(len(first), len(last)) {
		if first[d].Cells == last[d].Cells {
			return fmt.Sprintf(`%[1]s has %[2]d cells at every h, so the error along %[1]s does not fall with h. `+
				`To refine %[1]s too, write its cells in terms of those of x, as in cells = "cells/2"`, coordinates[d+1], first[d].Cells)
		}
	}
	return ""
}
