package report

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/evidence"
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
	// values is the column of this name.
	columnName string
	values     column

	uMax, coarseError, diff1, diff2 column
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
	m = measure{stage: stage, norm: norm, uMax: load("u_max"), coarseError: load("cn_err_max"), diff1: load("diff1_max"), diff2: load("diff2_max")}
	hasExact := !isNull(m.coarseError)
	errors, differences := s.measureName(stage, norm), s.measureName("diff1", norm)
	switch {
	case stage != "cn" && !s.study.Richardson:
		return m, usagef("%s has no stage %s, as its grid says richardson = false: use --stage cn, or submit the grid with richardson = true to another directory", s.dir, stage)
	case errors == "" && norm == "peak" && stage == "cn":
		return m, usagef("%s has no peak error, as its grid does not say peak_error = true: submit the grid with that to another directory, or use %s", s.dir, s.normFlags(stage))
	case errors == "":
		return m, usagef("%s has no %s error of stage %s: use %s", s.dir, norm, stage, s.normFlags(stage))
	case hasExact:
		m.columnName, m.values = errors, load(errors)
	case differences == "":
		return m, usagef("--norm %s needs an exact solution, and %s has none: use %s", norm, s.study.Problem, s.normFlags("diff1"))
	case stage != "cn":
		return m, usagef("--stage %s needs an exact solution, and %s has none: use --stage cn, whose error is estimated from the differences between grids", stage, s.study.Problem)
	case s.study.Richardson:
		m.basis, m.columnName, m.values = fromDifferences, differences, load(differences)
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

// directions describes a row's domain. That of a line is appended to room.
func (s *source) directions(row int, room []evidence.Direction) []evidence.Direction {
	x := evidence.Direction{Cells: s.point(row).Cells, Direction: solver.Direction{
		Alpha: s.alpha.at(row), Beta: s.beta.at(row), KAlpha: s.kAlpha.at(row), KBeta: s.kBeta.at(row), Length: s.length.at(row),
	}}
	if math.IsNaN(x.Alpha) {
		x.Alpha = 0
	}
	if !s.isBox {
		return append(room, x)
	}
	return append(s.examiner.Across(s.job(row)), x)
}

// stiffness is the largest eigenvalue of the space operator on the measure's
// finest mesh, times how long the slowest mode remembers. It grows like h^(−β).
func (m measure) stiffness(directions []evidence.Direction, tEnd float64) float64 {
	var slowest, fastest float64
	for _, d := range directions {
		eigenvalue := func(wavenumber float64) float64 {
			log := math.Log(wavenumber) // Two calls of Pow would take a fifth of a large report's time.
			return d.KBeta*math.Exp(d.Beta*log) + d.KAlpha*math.Exp(d.Alpha*log)
		}
		slowest += eigenvalue(math.Pi / d.Length)
		fastest += eigenvalue(2 * float64(m.refinement()*d.Cells) / d.Length)
	}
	return min(tEnd, 1/slowest) * fastest
}

func (m measure) sample(s *source, row int) convergence.Sample {
	scale, directions := m.uMax.at(row), s.directions(row, make([]evidence.Direction, 0, 1))
	if m.norm == "l2" {
		for _, d := range directions {
			scale *= math.Sqrt(d.Length)
		}
	}
	if m.norm == "peak" {
		// The peak may come long before t_end, where u_max is taken, and so is not judged by it.
		scale = max(scale, 2*m.values.at(row))
	}
	return convergence.Sample{
		Point: s.point(row), Measure: m.values.at(row), Scale: scale, Stiffness: m.stiffness(directions, s.endTime.at(row)),
		Diff1: m.diff1.at(row), Diff2: m.diff2.at(row), CoarseError: m.coarseError.at(row),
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
		return "solutions"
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
