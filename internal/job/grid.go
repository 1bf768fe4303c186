package job

import "iter"

// Grid is a grid file that has been read and found valid. It is safe for concurrent use.
type Grid struct {
	// Source is the text of the file.
	Source []byte
	// Digest is the SHA-256 of the text that was read, and ties saved searches to this
	// grid. Source cannot do that, since a Go program may replace it.
	Digest [32]byte
	Study  *Study
	// Method chooses how the kind computes rows. It changes no id and no value.
	Method string
	// Labels gives quantities their names in plots and tables.
	Labels map[string]string
	// Notices are what the user should be told once, such as that rounding moved a step.
	Notices []string
	// DataPreview shows the first and last rows of each data file as they were understood.
	DataPreview []string

	// Jobs yields the jobs, always in the same order. A job may come more than once.
	// In a grid that searches, these are the jobs that the searches start from.
	Jobs iter.Seq[Job]
	// Varied names the axes that have several values and are not fitted.
	Varied []string
	// Needs lists, for each axis that is a formula, the axes that the formula uses.
	Needs map[string][]string
	// Follows, if not nil, reports whether a job's value of an axis is the one that the axis's single formula gives. That
	// need not hold for a stored row, which may be from an earlier grid.
	Follows func(j Job, axis string) bool

	// Words lists the allowed values of each text axis, in the order of Study.Texts.
	Words [][]string
	// Program is the user's program that runs the jobs. It is set if the study has a program, unless the grid was read
	// from a results directory.
	Program Program

	// Orders, if not nil, gives the report tables of orders. It changes no job.
	Orders *Orders

	// At most one of Fit and Refine is set.
	Fit    *Fit
	Refine *Refine
}

// WithStudy returns the grid with another spelling of its study. Job ids follow the
// spelling of formulas, so a directory's jobs must use the one that it began with.
func (g *Grid) WithStudy(same *Study) *Grid {
	respelt := *g
	respelt.Study = same
	return &respelt
}

// Searches reports whether the grid chooses jobs from the rows of earlier ones.
func (g *Grid) Searches() bool { return g.Fit != nil || g.Refine != nil }

// Fit asks for the values of some axes that best match the study's measurements.
//
// A point of the search is given as shares: one number from 0 to 1 for each fitted
// axis, which says how far the value lies between the axis's bounds.
type Fit struct {
	Axes []FittedAxis
	// Trials are the points to try first. If HasStart is set, the user chose the first one.
	Trials   [][]float64
	HasStart bool
	// Combinations yields each combination of the axes that are not fitted. Every
	// combination gets a fit of its own.
	Combinations iter.Seq[Combination]
	// Warnings are about settings of the grid that bias every fit.
	Warnings []Warning
}

// FittedAxis is an axis whose value a fit finds.
type FittedAxis struct {
	Name     string
	From, To float64
	// Log says that shares are spaced logarithmically.
	Log bool
	// At turns a share into a value.
	At func(share float64) float64
}

// Combination returns the job at the given shares of the fitted axes. It returns
// false if the grid has no job there, as when its where condition is false.
type Combination func(shares []float64) (Job, bool)

// Refine asks that each job's steps be halved until its error is small enough.
type Refine struct {
	Tolerance float64
	// MaxCells limits Refiner.Cells. It is 0 if the grid leaves the limit to the kind.
	MaxCells int
}

// Orders tells the report how to find orders of convergence in a grid's rows. Rows
// that differ only in the StepAxes form a series, and each error is fitted against
// the step size along each series.
type Orders struct {
	// Step returns a job's step size, which must be above 0. The job has only the
	// values that the study's Parameters store.
	Step func(Job) float64
	// Formula, if not empty, is Step as the user wrote it. It heads the column of steps.
	Formula string
	// StepAxes names the parameters that Step uses. The report adds the parameters that Grid.Needs links to these.
	StepAxes []string
	// Errors names the outputs that tend to 0 with the step size, and Values those
	// that tend to an unknown limit.
	Errors, Values []string
	// Expected returns the order that an error should have in a job's series. The
	// report explains orders that fall short of it. It is nil if no order is known.
	Expected func(j Job, output string) float64
}
