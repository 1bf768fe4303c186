package job

import (
	"context"
	"errors"
	"io"
)

// This file has the optional abilities of a kind. The runner looks for each
// interface with a type assertion, and does without it if it is missing.

// Comparer is a Kind that can explain how two of its studies differ. Without it,
// two studies are the same if their definitions are.
type Comparer interface {
	// Difference names the first difference, as in "richardson is true there and
	// false here". It is empty if rows of both studies may share a directory.
	Difference(there, here *Study) string
}

// Rereader is a Kind whose studies depend on other files besides the observations file.
type Rereader interface {
	// RereadGrid is like ReadGrid, for a grid that was submitted for the given study.
	RereadGrid(path string, text []byte, study *Study) (*Grid, error)
}

// Describer is a Kind that describes its own jobs. Without it, every value is listed.
type Describer interface {
	Describe(*Study, Job) string
}

// Checker is a Model that can tell that a job is invalid without running it.
type Checker interface {
	Check(Job) error
}

// Sharer is a Model whose jobs can reuse the work of the job before them. The
// coordinator keeps such jobs in one batch.
type Sharer interface {
	// Related reports whether two jobs may have work in common.
	Related(a, b Job) bool
	// SecondsAfter estimates the time of a job that runs straight after a related
	// one. It returns false if they turn out to share nothing.
	SecondsAfter(previous, next Job, method string) (seconds float64, shared bool)
}

// Timer is a Model that can predict the time of jobs by doing a part of their work.
// A dry run uses it to correct the estimates, unless the study has a program.
type Timer interface {
	// Time returns the seconds that the jobs would take as one batch. If there are
	// several, each is Related to the one before. It should work for about budget
	// seconds of processor time, and must leave no trace.
	Time(ctx context.Context, jobs []Job, method string, budget float64) (float64, error)
}

// Halver is a Model whose jobs have step sizes. A fit uses it to check that its
// result does not depend on the steps.
type Halver interface {
	// Halve returns the job with every step halved. If that job cannot run, as when
	// it is past a limit, the job is returned together with an error.
	Halve(j Job, method string) (Job, error)
}

// MeshCritic is a Model that can tell from a job's values that its mesh is too coarse.
type MeshCritic interface {
	// MeshNotice returns a sentence that includes at, which identifies the job, or else "".
	MeshNotice(j Job, at string) string
}

// Widener is a Model whose jobs may use an interval with absorbing ends in place of an infinite line. A fit uses it to
// check that its result does not depend on those ends.
type Widener interface {
	// Widen returns the job with its interval extended beyond each absorbing end by the interval's length multiplied by
	// margin, at the same step sizes. It returns false if the job has no such end.
	Widen(j Job, margin int) (Widened, bool)
}

// Widened is a job on a wider interval. It is not a job of the study, and so has no row.
type Widened struct {
	Interval
	Cost Cost
	// Predict solves it, and returns its values at the observations.
	Predict func(context.Context) ([]float64, error)
}

// Interval is a mesh on a line. Saved fits hold one, so its TOML names must never change.
type Interval struct {
	From  float64 `toml:"from"`
	To    float64 `toml:"to"`
	Cells int     `toml:"cells"`
}

// Refiner is a Model whose jobs can have their steps halved repeatedly, until they meet a tolerance.
type Refiner interface {
	Halver
	// Cells is the size of a job's mesh, which max_cells limits.
	Cells(Job) int
	// DefaultMaxCells is the limit for a refinement that starts with the given job,
	// if the grid sets none.
	DefaultMaxCells(start Job) int
	// Solution returns what a refinement compares in a row, whose job is the starting job with its steps
	// halved the given number of times.
	Solution(row *Row, halvings int) Solution
	// Examine looks for errors that comparing the rows of successive meshes cannot
	// show. It may be slow. The coarser row is the one before the last halving.
	Examine(row, coarser *Row) Examination
}

// Solution is a job's answer at points that all meshes of a refinement share.
type Solution struct {
	// Exact is nil if the true values are unknown.
	Values, Exact []float64
	// Size is the largest magnitude of the solution anywhere.
	Size float64
	// Condition is the factor by which the job may magnify round-off.
	Condition float64
	// AtObservations says that the points are observations, not mesh nodes.
	AtObservations bool
	// MayMissPulse says that the mesh is so coarse that a solution of 0 everywhere
	// could mean that it missed a narrow pulse.
	MayMissPulse bool
}

// Examination describes the errors that comparing successive meshes cannot show. Refiner.Examine returns it.
type Examination struct {
	// LeastError is a lower limit for the estimate of the row's error.
	LeastError float64
	// Doubt says what the mesh is too coarse for, or is empty.
	Doubt string
	// JumpsInTime says that the data jump between two time levels. Halving the
	// steps does not show the error of such a jump.
	JumpsInTime bool
}

// Checkpoints lets a worker save a running job and resume it later. A RunFunc that
// cannot save its state ignores it, and its jobs then restart from the beginning.
type Checkpoints struct {
	// From, if not nil, reads a state that this job saved earlier.
	From io.Reader
	// Pause, if not nil, is called between steps. If it returns an error, the run
	// ends with that error.
	Pause func(State) error
}

// State is a paused job. It is valid only during the call of Pause.
type State struct {
	// Done is the share of the job that is complete, from 0 to 1.
	Done        float64
	Step, Steps int
	// Size is the number of bytes that WriteTo writes.
	Size int64
	io.WriterTo
}

// ErrCheckpoint is wrapped by the error of a run that cannot resume from Checkpoints.From.
var ErrCheckpoint = errors.New("cannot use the checkpoint")
