// Package present tells the report about the built-in equation: its parameters and
// their symbols, its stages and expected orders, the faults that package evidence
// finds, and pictures of its solutions.
package present

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/fracsweep/sweep/internal/pde"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// Stages lists the values of report.Options.Stage, as study.Norms does those of Norm.
// The first of each is the default.
var Stages = []string{"cn", "rem1", "rem2"}

var coordinates = []string{"x", "y", "z"}

// schemes is in the order of tables, which show those of the highest order first.
var schemes = slices.SortedStableFunc(slices.Values(equation.Schemes[:]), func(a, b string) int {
	return cmp.Compare(solver.Scheme(b).Orders()[0], solver.Scheme(a).Orders()[0])
})

// presenter presents the rows of one report.
type presenter struct {
	*report.Rows
	study    study.Study
	examiner *evidence.Examiner
	// options holds what the study sets for all of its jobs.
	options solver.Options
	// external describes the user's program as a scheme, or is nil.
	external *solver.External
	isBox    bool
	// isOneSided says that some direction has a left or a right derivative.
	isOneSided bool
	// drawnStage is the stage that pictures show: cn or rem2.
	drawnStage string
	// hasExact says that the rows have true errors.
	hasExact bool

	scheme, alpha, beta            *report.Parameter
	kAlpha, kBeta, length, endTime *report.Parameter
	cells, steps                   *report.Parameter
	own                            report.Parameters
	h, tau                         report.Step
	uMax, coarseError              report.Column

	// examined holds the examinations, in the order of the rows. It may cover only some of the problems, whose total
	// number is problemCount.
	examined     []examination
	problemCount int
	// isAllDense reports whether the method dense solved every mesh.
	isAllDense func() bool
	// forOrders and forCurves limit the jobs that are solved for the report. They are the same budget
	// unless the report is a check.
	forOrders, forCurves *budget
}

var _ interface {
	report.Examiner
	report.Illustrator
	report.MeshCritic
	report.Interpolator
} = (*presenter)(nil)

// New returns the presenter for rows of the equation.
func New(rows *report.Rows) report.Presenter {
	s := pde.StudyOf(rows.Study)
	pr := &presenter{Rows: rows, study: s, examiner: evidence.New(s), isBox: s.Dimensions() > 1, drawnStage: "cn"}
	for path := range s.Settings {
		pr.isOneSided = pr.isOneSided || strings.HasSuffix(path, ".left") || strings.HasSuffix(path, ".right")
	}
	pr.isAllDense = sync.OnceValue(func() bool {
		_, methods, err := rows.Snapshot.Labels("method")
		return err == nil && slices.Equal(methods, []string{string(solver.Dense)})
	})
	pr.forCurves = reportBudget()
	if pr.forOrders = pr.forCurves; rows.Options.Check != nil {
		pr.forOrders = checkBudget(rows.Progress)
	}
	if options, err := s.Options(); err == nil { // Otherwise the examination reports the fault.
		pr.options = options.For(study.Job{}, solver.Auto)
		pr.external = options.For(study.Job{Scheme: s.ProgramScheme()}, solver.Auto).External
	}
	if stage := rows.Options.Stage; stage == "rem2" || (stage == "" && (rows.Observes() || rows.Searches())) {
		pr.drawnStage = cmp.Or(stage, pr.lastStage())
	}
	return pr
}

// lastStage is the stage from which misfits and refinements are computed.
func (pr *presenter) lastStage() string {
	if pr.study.Richardson {
		return "rem2"
	}
	return "cn"
}

func (pr *presenter) Describe() (report.Description, error) {
	if err := pr.loadColumns(); err != nil {
		return report.Description{}, err
	}
	d := report.Description{
		Featured: report.Parameters{pr.alpha, pr.beta}, Steps: []report.Step{pr.h, pr.tau}, StepAxes: []string{"cells", "steps"},
		Symbols: notation.Symbols, Subject: pr.study.Problem, TitleSuffix: pr.unlikeX(pr.alpha, pr.beta), Domain: pr.domain(),
		Equation: pr.equation(), Stage: "stage " + pr.drawnStage, Curve: pr.drawnStage, FinerMesh: "twice the cells and steps", ComparedAt: "the first mesh's nodes at t_end",
	}
	if absolute, err := filepath.Abs(pr.Dir); err == nil && d.Subject == "custom" { // The grid gives the problem no name.
		d.Subject, d.IsUnnamed = filepath.Base(absolute), true
	}
	d.Observed = pr.study.Settings[study.ModelPath]
	if pr.IsMeasured() || pr.Searches() {
		d.Stage = "stage " + pr.lastStage()
	}
	d.PaperStage = stageWords[strings.TrimPrefix(d.Stage, "stage ")]
	if pr.IsMeasured() && pr.drawnStage != pr.lastStage() {
		d.CurveRemark = "The curves are without extrapolation, and the misfit is with it."
	}
	if pr.study.ProblemUses("h", "cells", "tau", "steps") {
		d.NoSeries = "the [problem] formulas use a step size, so rows that differ in it solve different problems"
	}
	if pr.study.Profile {
		d.Pictures = "profiles"
	}
	// An axis that the problem does not use, like n in cells = "2^n", acts only
	// through the other columns, and must not split a series.
	used := pr.own.Filter(func(p *report.Parameter) bool { return pr.study.ProblemUses(p.Name) })
	forProgram := pr.programAxes()
	d.Parameters = append(report.Parameters{pr.scheme, pr.kAlpha, pr.kBeta, pr.length, pr.endTime}, slices.Concat(used, forProgram)...)
	// A problem whose formulas use a step is a different problem for each size of that step.
	if pr.study.ProblemUses("h", "cells") {
		d.Parameters = append(d.Parameters, pr.cells)
	}
	if pr.study.ProblemUses("tau", "steps") {
		d.Parameters = append(d.Parameters, pr.steps)
	}
	if pr.study.Steady() {
		d.Parameters, d.Steps, d.StepAxes = d.Parameters.Without(pr.endTime), d.Steps[:1], d.StepAxes[:1]
		d.Domain, d.FinerMesh, d.ComparedAt = words.Phrases(d.Domain, "steady state"), "twice the cells", "the first mesh's nodes"
	}
	var err error
	if d.Recorded, err = pr.typedSteps(); err == nil {
		d.Parameters, err = pr.withoutRefiningAxes(slices.Concat(d.Parameters, d.Recorded, d.Featured), used)
	}
	return d, err
}

func (pr *presenter) loadColumns() (err error) {
	load := func(name string) *report.Parameter { return pr.Parameter(name, &err) }
	pr.Texts["scheme"] = schemes
	if name := pr.study.ProgramScheme(); name != "" {
		pr.Texts["scheme"] = append([]string{name}, schemes...)
	}
	pr.scheme, pr.kAlpha, pr.kBeta, pr.length, pr.endTime = load("scheme"), load("k_alpha"), load("k_beta"), load("length"), load("t_end")
	pr.scheme.IsBare, pr.kAlpha.IsOffAtZero = true, true
	pr.scheme.PaperWords = map[string]string{"wsgd": "WSGD", "grunwald": "shifted Grünwald", "centred": "fractional centred"}
	for _, name := range pr.study.OwnAxes {
		pr.own = append(pr.own, load(name))
	}
	pr.alpha, pr.beta, pr.cells, pr.steps = load("alpha"), load("beta"), load("cells"), load("steps")
	if pr.study.Steady() { // The columns are null, and the jobs hold 1.
		pr.endTime, pr.steps = &report.Parameter{Column: report.Column{1}}, &report.Parameter{Column: report.Column{1}}
	}
	step := func(name, symbol string, extent, count report.Column) report.Step {
		return report.Step{Name: name, Symbol: symbol, Extent: extent, Count: count,
			Size: func(row int) float64 { return decimal.Step(extent.At(row), int(count.At(row))) }}
	}
	pr.h, pr.tau = step("h", "h", pr.length.Column, pr.cells.Column), step("tau", "τ", pr.endTime.Column, pr.steps.Column)
	pr.uMax, pr.coarseError = load("u_max").Column, load("cn_err_max").Column
	pr.hasExact = len(pr.coarseError) != 1 || !math.IsNaN(pr.coarseError[0])
	return err
}

// job returns a row's job. The typed steps are not stored, so the rounded steps stand in for them.
func (pr *presenter) job(row int) study.Job {
	j := study.Job{
		Scheme: pr.scheme.Text(row), Alpha: pr.alphaAt(row), Beta: pr.beta.At(row), KAlpha: pr.kAlpha.At(row), KBeta: pr.kBeta.At(row),
		Length: pr.length.At(row), TEnd: pr.endTime.At(row), Cells: int(pr.cells.At(row)), Steps: int(pr.steps.At(row)),
		TypedH: pr.h.Size(row), TypedTau: pr.tau.Size(row),
	}
	for _, p := range pr.own {
		j.Own = append(j.Own, p.At(row))
	}
	return j
}

// timeStep formats a row's τ. It is empty for a steady state.
func (pr *presenter) timeStep(row int) string {
	if pr.study.Steady() {
		return ""
	}
	return "τ = " + pr.tau.Text(row)
}

// alphaAt is 0 for a job without α, whose column is null.
func (pr *presenter) alphaAt(row int) float64 {
	if alpha := pr.alpha.At(row); !math.IsNaN(alpha) {
		return alpha
	}
	return 0
}

// domain describes what the study sets for the domain and its mesh.
func (pr *presenter) domain() (text string) {
	if origin := pr.study.Settings["problem.origin"]; origin != "" {
		text = words.Phrases(text, "origin = "+origin)
	}
	if dimensions := pr.study.Dimensions(); dimensions > 1 {
		origin, cells := &report.Parameter{Name: "origin", Symbol: "origin"}, &report.Parameter{Name: "cells", Symbol: "cells"}
		text = words.Phrases(text, words.Count(dimensions, "dimension"), pr.unlikeX(pr.kAlpha, pr.kBeta, pr.length, origin, cells))
	}
	if pr.study.HasRegion() {
		text = words.Phrases(text, pr.regionText())
	}
	if pr.study.HasRegion() && !pr.study.CorrectsEdge() {
		text = words.Phrases(text, "no edge correction")
	}
	if pr.study.Settings["splitting"] == "adi" {
		text = words.Phrases(text, "ADI")
		if pr.external != nil {
			text += " in the built-in schemes"
		}
	}
	return text
}

// unlikeX lists the formulas by which y and z differ from x in these parameters,
// as in "y.β = 1.5, z.β = beta/2".
func (pr *presenter) unlikeX(parameters ...*report.Parameter) (text string) {
	for _, direction := range coordinates[1:pr.study.Dimensions()] {
		for _, p := range parameters {
			if formula := pr.study.Settings["problem."+direction+"."+p.Name]; formula != "" {
				text = words.Phrases(text, direction+"."+p.Symbol+" = "+formula)
			}
		}
	}
	return text
}
