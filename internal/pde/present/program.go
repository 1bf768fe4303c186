package present

import (
	"slices"

	"github.com/fracsweep/sweep/internal/report"
)

// isProgram reports whether a row is of the user's own scheme. A report never runs that program, and
// knows only its orders.
func (pr *presenter) isProgram(row int) bool {
	return pr.external != nil && pr.scheme.Text(row) == pr.study.ProgramScheme()
}

// programAxes returns the axes that the problem does not use, but the study's program may. It leaves out those
// from which a stored grid computes the mesh, like n in cells = "2^n".
func (pr *presenter) programAxes() report.Parameters {
	if pr.external == nil {
		return nil
	}
	needs := map[string][]string{}
	for _, path := range pr.Snapshot.GridPaths() {
		if grid, err := pr.Snapshot.ReadGrid(path); err == nil { // Without its grid, an axis splits series.
			for name, others := range grid.Needs {
				needs[name] = append(needs[name], others...)
			}
		}
	}
	ofMesh := []string{"h", "cells", "tau", "steps"}
	for i := 0; i < len(ofMesh); i++ {
		for _, name := range needs[ofMesh[i]] {
			// These are parameters of the problem, which the steps only divide.
			if name != "length" && name != "t_end" && !slices.Contains(ofMesh, name) {
				ofMesh = append(ofMesh, name)
			}
		}
	}
	return pr.own.Filter(func(p *report.Parameter) bool {
		return !pr.study.ProblemUses(p.Name) && !slices.Contains(ofMesh, p.Name)
	})
}
