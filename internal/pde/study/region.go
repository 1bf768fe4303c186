package study

import (
	"errors"
	"fmt"

	"github.com/fracsweep/sweep/internal/pde/region"
	"github.com/fracsweep/sweep/solver"
)

// RegionPath is the key that gives a study its region.
const RegionPath = "problem.region"

const edgeCorrectionPath = "problem.edge_correction"

// HasRegion reports whether the equation holds in only a part of the box.
func (s Study) HasRegion() bool { return s.has(RegionPath) }

// CorrectsEdge reports whether the study has a region, and the scheme is corrected at its edge.
func (s Study) CorrectsEdge() bool { return s.HasRegion() && s.Settings[edgeCorrectionPath] != "false" }

// mayRingAtEdge reports whether the initial value may be far from 0 at a node that almost touches the
// edge. The correction makes such a node so stiff that Crank-Nicolson steps would never damp it.
func (s Study) mayRingAtEdge() bool {
	f := s.Formulas
	return s.CorrectsEdge() && f.Exact == "" && f.Initial != "" && canonicalFormula(f.Initial) != "0"
}

// checkRegionApplies refuses settings that need a region or that do not work in one.
func (s Study) checkRegionApplies() error {
	switch {
	case !s.HasRegion() && s.has(edgeCorrectionPath):
		return &KeyError{edgeCorrectionPath, "edge_correction is for the edge of a region, and the problem has none",
			`remove the line, or give a region, as in region = "x^2 + y^2 < 1"`}
	case s.HasRegion() && s.Dimensions() == 1:
		return &KeyError{RegionPath, "a region needs two or three dimensions", "set dimensions = 2, or give the interval by origin and length"}
	case s.HasRegion() && s.Settings["splitting"] == string(solver.ADI):
		return &KeyError{"splitting", "a step in a region cannot be split by direction", "remove the line"}
	}
	return nil
}

// Region returns the geometry of a job's region, or nil if the study has none.
func (m *Model) Region(j Job) *region.Region {
	if !m.study.HasRegion() {
		return nil
	}
	return m.template.Region(m.domain(j), j.values())
}

// CheckRegion returns a *KeyError if a job's region is empty, or if its mesh does not resolve it.
func (m *Model) CheckRegion(j Job) error {
	r := m.Region(j)
	switch err := r.CheckMesh(cellsAlong(m.Options(j, solver.Auto))[:len(r.Box)]); {
	case errors.Is(err, region.ErrEmpty):
		box := ""
		for d, ends := range r.Box {
			box += fmt.Sprintf(", %g < %s < %g", ends[0], coordinates[d], ends[1])
		}
		return &KeyError{RegionPath, "the region is empty: its condition holds nowhere in the box" + box[1:],
			"correct it, or move the box with origin and length"}
	case err != nil:
		return &KeyError{CellsPath, err.Error(), "take more cells, or fit the box to the region with origin and length"}
	}
	return nil
}
