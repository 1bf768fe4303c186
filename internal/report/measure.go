package report

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/solver"
)

var stages = []string{"cn", "rem1", "rem2"}

// basis is what a study's errors come from.
type basis uint8

const (
	fromExact basis = iota
	fromDifferences
	fromNothing
)

// measure is the error that a report shows: one stage, in one norm.
type measure struct {
	stage, norm string
	basis       basis
	values      column

	uMax, coarseError, coarseDifference column
}

// isNull reports whether a column is null throughout.
func isNull(c column) bool { return len(c) == 1 && math.IsNaN(c[0]) }

// measure loads an error, or says why the study has no such error.
func (s *source) measure(stage, norm string) (m measure, err error) {
	load := func(name string) (c column) {
		if err == nil {
			c, err = s.column(name)
		}
		return c
	}
	m = measure{stage: stage, norm: norm, uMax: load("u_max"), coarseError: load("cn_err_max"), coarseDifference: load("diff1_max")}
	hasExact := !isNull(m.coarseError)
	switch {
	case stage != "cn" && !s.study.Richardson:
		return m, usagef("%s has no stage %s, as its grid says richardson = false: use --stage cn, or submit the grid with richardson = true to another directory", s.dir, stage)
	case hasExact:
		m.values = load(stage + "_err_" + norm)
	case norm == "signed":
		return m, usagef("--norm signed needs an exact solution, and %s has none: use --norm max or --norm l2", s.study.Problem)
	case stage != "cn":
		return m, usagef("--stage %s needs an exact solution, and %s has none: use --stage cn, whose error is estimated from the differences between grids", stage, s.study.Problem)
	case s.study.Richardson:
		m.basis, m.values = fromDifferences, load("diff1_"+norm)
	default:
		m.basis, m.values = fromNothing, column{math.NaN()}
	}
	return m, err
}

func (m measure) setting(s *source, row int) convergence.Setting {
	stage := slices.Index(stages, m.stage)
	setting := convergence.Setting{
		Beta: s.beta.at(row), KAlpha: s.kAlpha.at(row), KBeta: s.kBeta.at(row),
		Length: s.length.at(row), TEnd: s.endTime.at(row),
		Order: schemes[int(s.scheme.at(row))].Orders()[stage], Refinement: 1 << stage,
	}
	if alpha := s.alpha.at(row); !math.IsNaN(alpha) {
		setting.Alpha = alpha
	}
	if schemes[int(s.scheme.at(row))] == solver.Centred && stage > 0 && setting.Beta < 2 {
		setting.Ceiling = 2 + setting.Beta/2
	}
	if m.basis == fromDifferences {
		setting.Estimated, setting.Refinement = true, 2
	}
	return setting
}

func (m measure) sample(s *source, row int) convergence.Sample {
	scale := m.uMax.at(row)
	if m.norm == "l2" {
		scale *= math.Sqrt(s.length.at(row))
	}
	return convergence.Sample{
		Point: s.point(row), Measure: m.values.at(row), Scale: scale,
		Mismatch: m.coarseDifference.at(row) < m.coarseError.at(row)/20,
	}
}

// heads are the names of a table's two columns.
func (m measure) heads() (errorHead, orderHead string) {
	if m.basis == fromDifferences {
		return "est. error", "est. order"
	}
	return "error", "order"
}

// name is as in "max error of stage cn".
func (m measure) name() string {
	switch m.basis {
	case fromDifferences:
		return "estimated " + m.norm + " error of stage " + m.stage
	case fromNothing:
		return "solutions of stage " + m.stage
	}
	return m.norm + " error of stage " + m.stage
}

// explanation says where errors come from, unless that goes without saying.
func (m measure) explanation() string {
	switch m.basis {
	case fromDifferences:
		return "There is no exact solution, so errors and orders are estimates, from the difference between each " +
			"solution and one with both steps halved. The errors include Roache's safety factor: 1.25, or 3 where there is no fitted order. " +
			"A series that does not converge has no estimate."
	case fromNothing:
		return "There is no exact solution, and the grid says richardson = false, so there are no errors. " +
			"With richardson = true they are estimated."
	}
	return ""
}
