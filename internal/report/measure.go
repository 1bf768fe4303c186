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
	errors, differences := s.measureName(stage, norm), s.measureName("diff1", norm)
	switch {
	case stage != "cn" && !s.study.Richardson:
		return m, usagef("%s has no stage %s, as its grid says richardson = false: use --stage cn, or submit the grid with richardson = true to another directory", s.dir, stage)
	case errors == "":
		return m, usagef("%s has no %s error of stage %s: use %s", s.dir, norm, stage, s.normFlags(stage))
	case hasExact:
		m.values = load(errors)
	case differences == "":
		return m, usagef("--norm %s needs an exact solution, and %s has none: use %s", norm, s.study.Problem, s.normFlags("diff1"))
	case stage != "cn":
		return m, usagef("--stage %s needs an exact solution, and %s has none: use --stage cn, whose error is estimated from the differences between grids", stage, s.study.Problem)
	case s.study.Richardson:
		m.basis, m.values = fromDifferences, load(differences)
	default:
		m.basis, m.values = fromNothing, column{math.NaN()}
	}
	return m, err
}

// measureName names the study's column for a stage in a norm. It is empty if there is none.
func (s *source) measureName(stage, norm string) string {
	for _, c := range s.tables.Measures {
		if c.Stage == stage && c.Norm == norm {
			return c.Name
		}
	}
	return ""
}

// normFlags offers the norms that the study has for a stage.
func (s *source) normFlags(stage string) string {
	var flags []string
	for _, norm := range norms {
		if s.measureName(stage, norm) != "" {
			flags = append(flags, "--norm "+norm)
		}
	}
	return alternatives(flags)
}

// refinement is how many times finer than a row's own mesh the finest one behind the measure is.
func (m measure) refinement() int {
	if m.basis == fromDifferences {
		return 2
	}
	return 1 << slices.Index(stages, m.stage)
}

func (m measure) setting(s *source, row int) convergence.Setting {
	stage, scheme := slices.Index(stages, m.stage), schemes[int(s.scheme.at(row))]
	setting := convergence.Setting{Order: scheme.Orders()[stage], Refinement: m.refinement(), Estimated: m.basis == fromDifferences}
	if beta := s.beta.at(row); scheme == solver.Centred && stage > 0 && beta < 2 {
		setting.Ceiling = 2 + beta/2
	}
	return setting
}

// stiffness is the largest eigenvalue of the space operator on the measure's
// finest mesh, times how long the slowest mode remembers. It grows like h^(−β).
func (m measure) stiffness(s *source, row int) float64 {
	alpha, length := s.alpha.at(row), s.length.at(row)
	if math.IsNaN(alpha) {
		alpha = 0
	}
	eigenvalue := func(wavenumber float64) float64 {
		return s.kBeta.at(row)*math.Pow(wavenumber, s.beta.at(row)) + s.kAlpha.at(row)*math.Pow(wavenumber, alpha)
	}
	memory := min(s.endTime.at(row), 1/eigenvalue(math.Pi/length))
	return memory * eigenvalue(2*float64(m.refinement())*s.cells.at(row)/length)
}

func (m measure) sample(s *source, row int) convergence.Sample {
	scale := m.uMax.at(row)
	if m.norm == "l2" {
		scale *= math.Sqrt(s.length.at(row))
	}
	return convergence.Sample{
		Point: s.point(row), Measure: m.values.at(row), Scale: scale, Stiffness: m.stiffness(s, row),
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
