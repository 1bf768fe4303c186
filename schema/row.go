package schema

import (
	"slices"
	"time"
)

// Measure is one of the numbers that a job computes.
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

var measureColumns = [...]string{
	"cn_err_max", "cn_err_l2", "cn_err_signed",
	"rem1_err_max", "rem1_err_l2", "rem1_err_signed",
	"rem2_err_max", "rem2_err_l2", "rem2_err_signed",
	"diff1_max", "diff1_l2", "diff2_max", "diff2_l2", "u_max", "mass",
}

// String is the measure's column name.
func (m Measure) String() string { return measureColumns[m] }

// Measures holds a value for each Measure. NaN marks one that does not apply;
// it is stored as null. A job that computes a non-finite value fails instead.
type Measures [len(measureColumns)]float64

// Row is what a finished job gives.
type Row struct {
	Job          Job
	Measures     Measures
	Method       string
	SolveSeconds float64
	Origin
	// Profile is nil unless the study stores profiles.
	Profile *Profile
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
}

// Failure records a job that gave no row.
type Failure struct {
	Job    Job
	Reason string
	Origin
}

// IsColumn reports whether name is a fixed column of runs, profiles or
// failures, and so cannot name an axis of the user's own.
func IsColumn(name string) bool {
	return slices.Contains(measureColumns[:], name) || slices.Contains([]string{
		"job_id", "problem", "scheme", "alpha", "beta", "k_alpha", "k_beta", "length", "t_end", "h", "tau",
		"cells", "steps", "method", "solve_seconds", "worker", "finished_at", "version",
		"x", "cn", "rem2", "exact", "series", "reason",
	}, name)
}
