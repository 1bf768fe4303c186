package report

import (
	"iter"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/report/document"
)

// Presenter tells a report what only the kind of job knows. A kind needs one only
// if job.Orders cannot describe it. A presenter can offer more by implementing the
// other interfaces in this file.
type Presenter interface {
	// Describe is called first, before any rows are selected.
	Describe() (Description, error)
	// Measures returns at least one error to show. Each gets a section of the report, unless its Beside field is set.
	Measures() ([]*Measure, error)
}

// NewPresenter makes the presenter for one report.
type NewPresenter func(*Rows) Presenter

// Description says what a study's parameters and steps are, and how to describe them in text. Any of
// its texts may be empty.
type Description struct {
	// Parameters are the columns, other than the steps, on which a result depends.
	// Rows are sorted by them in this order.
	Parameters Parameters
	// Featured is empty, or two parameters that every title names and that orders are mapped over.
	Featured Parameters
	// Recorded are further columns for the JSON and CSV formats.
	Recorded Parameters
	// Steps has no step, one, or a step in space and then one in time.
	Steps []Step
	// StepAxes names the columns that show a job's steps in a list of jobs.
	StepAxes []string
	// Symbols are other spellings of the parameters, for Options.Where.
	Symbols formula.Symbols

	// Subject names the study in the heading of a fit or a refinement.
	Subject string
	// TitleSuffix is text that follows the featured parameters in a title. Domain is text that follows the list of
	// constant parameters.
	TitleSuffix, Domain string
	// NoSeries explains why the study can have no series.
	NoSeries string
	// Equation is a sentence that states what the jobs solve.
	Equation string
	// Pictures is a plural noun for what an Illustrator draws of this study.
	Pictures string

	// Stage says which of a job's solutions the misfits and curves use, and PaperStage says so for a paper.
	Stage, PaperStage string
	// IsUnnamed says that the study's name is a placeholder, which captions leave out.
	IsUnnamed bool
	// Curve is the column of the table probes to show. If it is empty, the most accurate is shown.
	Curve string
	// Observed is the formula that those curves show, if that is not the solution itself.
	Observed string
	// CurveRemark is a sentence for the caption of those curves.
	CurveRemark string
	// FinerMesh completes the advice "Fit again with".
	FinerMesh string
	// ComparedAt names the points at which a refinement without observations compares meshes.
	ComparedAt string
}

// Step is a step size that series can refine: one of Count equal parts of Extent.
type Step struct {
	// Name is for conditions and records, and Symbol for tables and plots.
	Name, Symbol  string
	Extent, Count Column
	// Size returns Extent/Count for a row, without the round-off of the division.
	Size func(row int) float64
}

func (s Step) at(row int) convergence.Step {
	return convergence.Step{Extent: s.Extent.At(row), Count: s.Count.At(row)}
}

// Text writes a row's step exactly, as in "1/8".
func (s Step) Text(row int) string { return s.at(row).String() }

// Measure is an error whose orders a report shows.
type Measure struct {
	// Name is a text such as "max error of stage cn", and FileName one such as "cn-max".
	Name, FileName string
	// Quantity and Qualifier replace Name in captions and plots, as in "maximum error"
	// and "after two extrapolations". Qualifier may be empty.
	Quantity, Qualifier string
	// Beside puts the measure into the tables of the previous measure. Head then tells their columns apart.
	Beside bool
	Head   string
	// Labels are the names and values of the fields that identify it in JSON and CSV.
	Labels [][2]string
	// Values are the errors. If Estimated is set, they are the differences between
	// each solution and one with its steps halved, from which errors are estimated.
	Values    Column
	Estimated bool
	// Only is ByH or ByTau if the values hold the error of that step alone. A series must then refine it.
	Only convergence.Direction
	// Output is set if the measure is of an output that the user chose, and holds that output's signed values.
	Output Column
	// HasLimit says that Values are not errors, but tend to an unknown limit.
	HasLimit bool
	// Absent, if not empty, says why the study has no errors. Values are then NaN.
	Absent string
	// Explanation is a paragraph that precedes the tables.
	Explanation string
	// PictureHeading, if not empty, says that the Illustrator's pictures are the main result of a study without series,
	// and replaces Name in its heading.
	PictureHeading string
	// Listed names further columns for the table of rows that are in no series.
	Listed []string

	// TimeShare, if not nil, returns the share of a row's solve time that this error needed.
	// CostRemark then says so in the caption of a plot of error against time.
	TimeShare  func(row int) float64
	CostRemark string

	// Setting describes a series, given its finest row, and Sample describes one row. The report
	// fills in Setting.Finer, Setting.Estimated, Sample.Point and Sample.Measure.
	Setting func(row int) convergence.Setting
	Sample  func(row int) convergence.Sample
	// Solve returns the value of a row's job on another mesh, or NaN if that would
	// take too long. It is needed only if there are two steps.
	Solve func(row int, mesh convergence.Point) float64
	// Errors, if not nil, solves the jobs of two rows again, for a better estimate of their errors than
	// Values. It returns nil if that would take too long.
	Errors func(coarse, fine int) []float64
	// Flaws, if not nil, lists the faults that fail a check of a series whose finest usable row is the given one.
	Flaws func(row int) []string
	// Cause, if not nil, can supply the kind's own text for a note.
	Cause convergence.Cause
}

// Examiner is a Presenter that looks for faults which the rows may not show.
type Examiner interface {
	// Examine is called once the rows are selected, before Measures. It returns
	// warnings for the reader, and reasons for which a check of orders must fail.
	Examine() (warnings []string, objections iter.Seq[string])
}

// Illustrator is a Presenter that draws pictures of its own.
type Illustrator interface {
	// Illustrate is called after Measures. The name goes into the pictures' file names.
	Illustrate(add func(name string, pictures []Picture)) error
}

// MeshCritic is a Presenter that can tell whether a mesh is fine enough.
type MeshCritic interface {
	// ProbeAccuracy says how accurate some rows' values at the observations are. The function place describes one
	// observation of one of these rows.
	ProbeAccuracy(rows []*job.Row, place func(row, observation int) string) document.Block
}

// Interpolator is a Presenter that can compute curves which the rows do not hold.
// Each method returns nil if it has no values to offer.
type Interpolator interface {
	// ValuesAt returns a job's values at other points than its observations.
	ValuesAt(j job.Job, points *observe.Set) []float64
	// InitialData returns a job's initial values on every combination of x, y and z.
	InitialData(j job.Job, axes [3][]float64) []float64
}
