package present

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// measure is the error of one stage in one norm.
type measure struct {
	*presenter
	stage, norm string
	// refinement says how many times finer than a row's own mesh the finest mesh behind this error is.
	refinement   int
	values       report.Column
	diff1, diff2 report.Column
	// next is the difference between the solutions at h/2 and h/4 (diff2), in the measure's norm. It is NaN if the
	// errors are measured against an exact solution.
	next report.Column
	// exactError bounds the error of the exact solution. It is 0 unless that solution was computed.
	exactError report.Column
}

// normWords has each norm's name in a paper, and in the header of a column.
var normWords = map[string][2]string{
	"max": {"maximum", "max"}, "l2": {"L²", "L²"}, "signed": {"largest signed", "signed"}, "peak": {"space-time maximum", "peak"},
}

// stageWords qualifies a solution or an error in a paper.
var stageWords = map[string]string{"cn": "without extrapolation", "rem1": "after one extrapolation", "rem2": "after two extrapolations"}

// Measures returns the errors that the options choose. An overview shows the first stage and the last.
func (pr *presenter) Measures() ([]*report.Measure, error) {
	norms := strings.Split(cmp.Or(pr.Options.Norm, study.Norms[0]), ",")
	stages := []string{cmp.Or(pr.Options.Stage, Stages[0])}
	switch {
	case !pr.study.Richardson:
	case pr.IsOverview && pr.hasExact:
		stages = append(stages, "rem2")
	case !pr.NeedsOrders() && !pr.hasExact:
		stages[0] = "cn" // The chosen stage has curves, but without an exact solution it has no errors.
	}
	var measures []*report.Measure
	for _, stage := range stages {
		for i, norm := range norms {
			if err := pr.checkMeasure(stage, norm); err != nil {
				return nil, err
			}
			m, err := pr.measure(stage, norm)
			if err != nil {
				return nil, err
			}
			m.Beside, measures = i > 0, append(measures, m)
		}
	}
	return measures, nil
}

// checkMeasure says why the study has no such error, if it has none.
func (pr *presenter) checkMeasure(stage, norm string) error {
	names := pr.Options.Names
	normsOf := func(stage string) string {
		var choices []string
		for _, norm := range study.Norms {
			if pr.output(stage, norm) != "" {
				choices = append(choices, names.Norm+" "+norm)
			}
		}
		return words.Or(choices)
	}
	switch isStored := pr.output(stage, norm) != ""; {
	case pr.study.Steady() && pr.Options.By != "" && pr.Options.By != "h":
		return report.Usagef("%s holds steady states, which have no τ: leave out %s", pr.Dir, names.By)
	case stage != "cn" && !pr.study.Richardson:
		return report.Usagef("%s has no stage %s, as its grid says richardson = false: use %s cn, or submit the grid with richardson = true to another directory", pr.Dir, stage, names.Stage)
	case !isStored && norm == "peak" && stage == "cn":
		return report.Usagef("%s has no peak error, as its grid does not say peak_error = true: submit the grid with that to another directory, or use %s", pr.Dir, normsOf(stage))
	case !isStored:
		return report.Usagef("%s has no %s error of stage %s: use %s", pr.Dir, norm, stage, normsOf(stage))
	case pr.hasExact:
	case pr.output("diff1", norm) == "":
		return report.Usagef("%s %s needs an exact solution, and %s has none: use %s", names.Norm, norm, pr.study.Problem, normsOf("diff1"))
	case stage != "cn":
		return report.Usagef("%[1]s %[2]s needs an exact solution, and %[3]s has none: use %[1]s cn, whose error is estimated from the differences between grids", names.Stage, stage, pr.study.Problem)
	}
	return nil
}

// output names the study's column for a stage in a norm. It is empty if there is none.
func (pr *presenter) output(stage, norm string) string {
	for _, o := range pr.Study.Outputs {
		if o.Stage == stage && o.Norm == norm {
			return o.Name
		}
	}
	return ""
}

func (pr *presenter) measure(stage, norm string) (described *report.Measure, err error) {
	m := &measure{presenter: pr, stage: stage, norm: norm, refinement: 1 << slices.Index(Stages, stage)}
	m.next, m.exactError = report.Column{math.NaN()}, report.Column{0}
	output := pr.output(stage, norm)
	described = &report.Measure{
		Name: norm + " error of stage " + stage, FileName: stage + "-" + norm, Labels: [][2]string{{"stage", stage}, {"norm", norm}},
		Setting: m.setting, Sample: m.sample, Cause: pr.cause, Flaws: m.flaws,
		Quantity: normWords[norm][0] + " error", Head: normWords[norm][1] + " error",
		Solve: func(row int, mesh convergence.Point) float64 { return pr.solve(row, mesh, output) },
	}
	if stage != "cn" {
		described.Qualifier = stageWords[stage]
	}
	switch {
	case pr.study.ComputesExact():
		m.exactError = pr.Parameter(study.ExactError, &err).Column
		if err == nil && stage == cmp.Or(pr.Options.Stage, Stages[0]) {
			described.Explanation = m.aboutExactError()
		}
	case pr.hasExact:
	case pr.study.Richardson:
		described.Quantity, described.Head = "estimated "+described.Quantity, "est. "+described.Head
		output, m.refinement = pr.output("diff1", norm), 2
		m.next, described.Errors = pr.Parameter(pr.output("diff2", norm), &err).Column, m.errors
		described.Name, described.Estimated = "estimated "+described.Name, true
		described.Only = map[solver.Halving]convergence.Direction{solver.HalveH: convergence.ByH, solver.HalveTau: convergence.ByTau}[pr.options.Halve]
		described.Explanation = "There is no exact solution, so errors and orders are estimates, from the difference between each " +
			"solution and one with " + pr.halved() + ". The errors include Roache's safety factor: 1.25, or 3 where there is no fitted order. " +
			"A series that does not converge has no estimate."
	default:
		described.Quantity = "computed solutions"
		described.Name, described.Absent = "solutions", "there is no exact solution, and the grid says richardson = false"
		described.Explanation = "There is no exact solution, and the grid says richardson = false, so there are no errors. " +
			"With richardson = true they are estimated."
	}
	if meshes := 1 + slices.Index(Stages, stage); pr.study.Richardson && meshes < len(Stages) {
		described.TimeShare = func(row int) float64 { return pr.examiner.TimeShare(pr.job(row), meshes) }
		described.CostRemark = "The time is that of the solution " + stageWords[stage] + ", estimated as a share of the time for all three grids."
	}
	if pr.study.Profile && !pr.hasExact {
		described.PictureHeading = "the solution at the end time"
		if pr.study.Steady() {
			described.PictureHeading = "the steady state"
		}
	}
	if stage == "cn" {
		described.Listed = []string{"u_max", "mass"}
	}
	m.diff1, m.diff2, m.values = pr.Parameter("diff1_max", &err).Column, pr.Parameter("diff2_max", &err).Column, pr.Parameter(output, &err).Column
	described.Values = m.values
	return described, err
}

// aboutExactError says what the errors are measured against, if the exact solution was computed.
func (m *measure) aboutExactError() string {
	largest := 0.0
	for _, row := range m.Selected {
		largest = max(largest, m.exactError.At(row))
	}
	return fmt.Sprintf("Errors are measured against a spectral solution, whose own error (exact_error) is estimated to be at most %.1e. "+
		"An error below %d times the exact_error of its row is left out.", largest, study.WellAbove)
}

// halved says how a job's finer meshes differ from its coarse one.
func (pr *presenter) halved() string {
	switch {
	case pr.study.Steady():
		return "h halved"
	case pr.options.Halve == solver.HalveH:
		return "h halved, which leaves out the error of the time steps"
	case pr.options.Halve == solver.HalveTau:
		return "τ halved, which leaves out the error of the mesh in space"
	}
	return "both steps halved"
}

// directions describes a row's domain. For an interval, it appends to buffer and allocates nothing.
func (pr *presenter) directions(row int, buffer []evidence.Direction) []evidence.Direction {
	x := evidence.Direction{Cells: int(pr.cells.At(row)), Direction: solver.Direction{
		Alpha: pr.alphaAt(row), Beta: pr.beta.At(row), KAlpha: pr.kAlpha.At(row), KBeta: pr.kBeta.At(row), Length: pr.length.At(row),
	}}
	if !pr.isBox {
		return append(buffer, x)
	}
	return append(pr.examiner.Across(pr.job(row)), x)
}

// stiffness is the largest eigenvalue of the space operator on the measure's finest mesh, multiplied by the decay time
// of the slowest mode. It grows like h^(−β).
func (m *measure) stiffness(directions []evidence.Direction, tEnd float64) float64 {
	var slowest, fastest float64
	for _, d := range directions {
		eigenvalue := func(wavenumber float64) float64 {
			log := math.Log(wavenumber) // Two calls of Pow would take a fifth of a large report's time.
			return d.KBeta*math.Exp(d.Beta*log) + d.KAlpha*math.Exp(d.Alpha*log)
		}
		slowest += eigenvalue(math.Pi / d.Length)
		fastest += eigenvalue(2 * float64(m.refinement*d.Cells) / d.Length)
	}
	if m.study.Steady() {
		return fastest / slowest
	}
	return min(tEnd, 1/slowest) * fastest
}

func (m *measure) sample(row int) convergence.Sample {
	scale, directions := m.uMax.At(row), m.directions(row, make([]evidence.Direction, 0, 1))
	least := study.WellAbove * m.exactError.At(row)
	if m.norm == "l2" {
		for _, d := range directions {
			scale, least = scale*math.Sqrt(d.Length), least*math.Sqrt(d.Length)
		}
	}
	if m.norm == "peak" {
		// u_max is taken at t_end, but the peak error may come much earlier, when the solution was larger.
		scale = max(scale, 2*m.values.At(row))
	}
	coarseError := m.coarseError.At(row)
	if m.study.Settings["halve"] != "" { // The differences show only a part of that error, so the two cannot be compared.
		coarseError = math.NaN()
	}
	return convergence.Sample{
		Next: m.next.At(row), Scale: scale, Least: least, Stiffness: m.stiffness(directions, m.endTime.At(row)),
		Diff1: m.diff1.At(row), Diff2: m.diff2.At(row), CoarseError: coarseError,
	}
}
