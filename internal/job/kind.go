package job

import (
	"context"
	"errors"
	"fmt"

	"github.com/fracsweep/sweep/internal/job/observe"
)

// Kind is a sort of work that sweep can run. Its methods are called from many
// goroutines at once.
type Kind interface {
	// Name is stored in manifests and messages, so it must never change.
	Name() string
	// ReadGrid checks the text of a grid file. The path is for error messages and
	// for finding data files. If observations is not nil, it replaces the grid's
	// own: a results directory keeps a copy, since the data file may be gone.
	ReadGrid(path string, text []byte, observations *observe.Set) (*Grid, error)
	// ReadStudy rebuilds a study from its Definition, without its Observations.
	ReadStudy(definition []byte) (*Study, error)
	// Compile checks a study and prepares it for running jobs. The study may have
	// come from a broker, so Compile must not assume that it is valid.
	Compile(*Study) (Model, error)
}

// Model is a compiled study. It is safe for concurrent use, but each function that
// it returns is for one goroutine. A model can offer more by implementing the
// interfaces in optional.go.
//
// The method is that of the Grid. It chooses how rows are computed, never their values.
type Model interface {
	// Estimator returns a function that predicts what a job will cost. The function
	// is called for every job of a grid, in order, so it should be quick.
	Estimator(method string) func(Job) Cost
	// Runner returns a function that runs the jobs of one batch, in order. The
	// function may reuse work from one job for the next.
	Runner(method string, resources Resources) RunFunc
}

// RunFunc runs row.Job and fills in the rest of the row, except its Origin. The
// caller has given row.Outputs and row.Curves their lengths. An error fails this
// job only. The function must return soon after ctx ends.
type RunFunc func(ctx context.Context, row *Row, checkpoints Checkpoints) error

// Cost is an estimate of what one job takes.
type Cost struct {
	// Seconds is the time on one core.
	Seconds float64
	// Bytes is the most memory that the job may need, and UsualBytes what it needs when nothing goes badly. If no
	// larger worker exists, a worker tries a job for which it has only UsualBytes.
	Bytes, UsualBytes int64
}

// Resources is what a worker lets a job use beyond its own thread.
type Resources struct {
	// Threads lends the job idle threads. It is nil if there are none to borrow.
	Threads Threads
	// Memory is the most bytes that a job may use, or 0 for no limit.
	Memory int64
	// Program is set if the study has a program. A run that cannot use the program returns a *ProgramError.
	Program Program
}

// Threads lends a worker's idle threads to a running job.
type Threads interface {
	// Borrow takes up to most threads without waiting, and returns how many it got.
	Borrow(most int) int
	Return(threads int)
}

// FirstKind names the built-in equation. Formats 1 and 2 had no other kind, so
// their manifests and messages name none.
const FirstKind = "equation"

// ErrUnknownKind marks a study that only a later release can read.
var ErrUnknownKind = errors.New("this sweep does not know that kind of job")

var kinds = map[string]Kind{}

// Register lets ReadStudy find a kind by its name. Call it from an init function.
func Register(kind Kind) { kinds[kind.Name()] = kind }

// ReadStudy rebuilds a study that was stored or sent, without its Observations.
func ReadStudy(kind string, definition []byte) (*Study, error) {
	known, ok := kinds[kind]
	if !ok {
		return nil, fmt.Errorf("%w: %q", ErrUnknownKind, kind)
	}
	return known.ReadStudy(definition)
}
