package schema

import (
	"sync"
	"time"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// Measure is one of the numbers that a job of any study computes.
type Measure int

// The measures, in the order of their columns.
const (
	CNErrMax Measure = iota
	CNErrL2
	CNErrSigned
	Rem1ErrMax
	Rem1ErrL2
	Rem1ErrSigned
	Rem2ErrMax
	Rem2ErrL2
	Rem2ErrSigned
	Diff1Max
	Diff1L2
	Diff2Max
	Diff2L2
	UMax
	Mass
)

// String is the measure's column name.
func (m Measure) String() string { return commonOutputs()[m].Name }

var commonOutputs = sync.OnceValue(func() []job.Output { return study.Study{}.Tables().Outputs })

// Measures holds a value for each Measure. NaN marks one that does not apply;
// it is stored as null. A job that computes a non-finite value fails instead.
type Measures [Mass + 1]float64

// Row is what a finished job gives.
type Row struct {
	Job          Job
	Measures     Measures
	Method       string
	SolveSeconds float64
	Origin
	// Profile is nil unless the study stores profiles.
	Profile *Profile

	// MoreMeasures holds the measures that only some studies ask for, by column name.
	MoreMeasures map[string]float64
	// MoreCurves holds the columns of tables beside runs that Profile has no
	// place for, by a key of the form "table.column".
	MoreCurves map[string][]float64
}

// Origin says who ran a job, and when it ended.
type Origin struct {
	Worker     string
	FinishedAt time.Time
	Version    string
}

// Profile is a solution at the final time on the coarse nodes, ends included.
// A slice is nil where it does not apply.
type Profile struct {
	X, CN, Rem2, Exact, Series []float64
	// Y and Z are the other axes of a box. The values then cover every
	// combination of the axes, with x varying fastest.
	Y, Z []float64
}

// Failure records a job that gave no row.
type Failure struct {
	Job    Job
	Reason string
	Origin
	// ID is the job's job_id, and Description lists its values for people. A coordinator sets both.
	ID, Description string
}

// Observations are the places and times at which every job of a study reports its
// solution. Each slice has one entry for each observation, or is nil. They are
// shared, and must not be changed.
type Observations struct {
	// Y and Z are nil beyond the study's dimensions.
	X, Y, Z []float64
	// T is nil if each job is observed at its own TEnd.
	T []float64
	// Measured and Weights are both nil in a study without measured values.
	Measured, Weights []float64
}

// Probes returns the job's solution at each of its study's observations.
func (r Row) Probes() solver.Probes {
	return solver.Probes{CN: r.MoreCurves["probes.cn"], Rem2: r.MoreCurves["probes.rem2"], Exact: r.MoreCurves["probes.exact"]}
}

// Predicted returns the values at the observations from the job's last, most accurate stage. The misfit is computed
// from them.
func (r Row) Predicted() []float64 {
	if p := r.Probes(); p.Rem2 != nil {
		return p.Rem2
	}
	return r.Probes().CN
}
