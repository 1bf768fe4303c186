package coordinator

import (
	"errors"
	"fmt"
	"log/slog"
)

// Reasons for which Run stops early.
var (
	ErrCancelled       = errors.New("the sweep was cancelled")
	ErrTooManyFailures = errors.New("too many jobs failed")
	ErrNoQueue         = errors.New("the broker gives the sweep no queue")
	ErrJobsKeepLeaving = errors.New("jobs keep leaving the broker without a result")
)

// BrokerFullError says that the broker has no room for a sweep.
type BrokerFullError struct {
	Sweep string
	// PartlyQueued is set if a detached run made its queue, but could not fit all jobs in it.
	PartlyQueued bool
	Err          error
}

func (e *BrokerFullError) Error() string {
	return "the broker has no room for the sweep: " + e.Err.Error()
}

func (e *BrokerFullError) Unwrap() error { return e.Err }

// CopiedDirectoryError says that the directory Dir has the same sweep id as Other, which has a queue on the broker.
type CopiedDirectoryError struct{ Sweep, Dir, Other string }

func (e *CopiedDirectoryError) Error() string {
	return fmt.Sprintf("sweep %s is on the broker for %s, and %s has the same id, as a copy does", e.Sweep, e.Other, e.Dir)
}

// fatalError ends a run; any other error ends only an attempt.
type fatalError struct{ error }

// Notice reports a problem that does not stop a run, but that the user may be able to fix.
type Notice struct {
	Kind NoticeKind
	// Text describes the problem, and suggests no remedy.
	Text string
	// Sweep is the sweep's id, and Broker the server's URL with no secret in it.
	Sweep, Broker string
	// Err is the cause, if that is an error.
	Err error
}

// NoticeKind tells notices apart. Later releases may add kinds.
type NoticeKind int

// The kinds of notice.
const (
	NoWorker NoticeKind = iota + 1
	BrokerFull
	EarlierJobsQueued
	QueueNotDeleted
	WorkerRefused
	JobsNotTaken
	ResultsNotComing
	OtherSweepFillsBroker
	NoWorkerHasProgram
	CheckpointsKept
	AwaitsLargerWorker
)

func (r *run) notify(notice Notice) {
	notice.Sweep, notice.Broker = r.ID(), r.broker.URL()
	switch {
	case r.options.OnNotice != nil:
		r.options.OnNotice(notice)
	case notice.Err != nil:
		r.options.Log.Warn(notice.Text, slog.Any("error", notice.Err))
	default:
		r.options.Log.Warn(notice.Text)
	}
}
