package worker

import "github.com/fracsweep/sweep/internal/cluster/message"

// These counts decide what becomes of jobs whose workers vanish. The broker
// cannot tell a job that kills its worker from a pre-empted machine, but a
// worker can: it solves such jobs in a child process, and blames a job only if
// the child dies under it. The counts of lost workers are a last resort, for a
// job that takes the whole container down with the child.
const (
	crashesToRunAlone = 2
	crashesToFail     = 3
	lossesToSplit     = 5
	lossesToRunAlone  = 10
	lossesToFail      = 20
)

// action is what a worker does with a batch.
type action string

const (
	// solveHere solves the jobs in this process, beside others.
	solveHere action = "solve here"
	// solveIsolated solves them in a child process, beside others.
	solveIsolated action = "solve isolated"
	// solveAlone solves them in a child process, with all of the worker's memory.
	solveAlone action = "solve alone"
	// splitBatch returns each job to the queue in a message of its own.
	splitBatch action = "split"
	// seekLargerWorker leaves the one job to a worker with more memory, if there is one.
	seekLargerWorker action = "seek a larger worker"
	// failAsLost fails the one job, because too many workers vanished with it.
	failAsLost action = "fail"
)

// chooseAction decides on a batch whose largest job may need that many bytes,
// for a worker that has memory bytes for all of its jobs.
func chooseAction(batch message.Batch, need, memory int64) action {
	tooLarge := need > memory
	switch {
	case len(batch.Jobs) > 1 && (tooLarge || batch.Lost >= lossesToSplit):
		return splitBatch
	case batch.Lost >= lossesToFail:
		return failAsLost
	case tooLarge:
		return seekLargerWorker
	case batch.Lost >= lossesToRunAlone || batch.Crashes >= crashesToRunAlone:
		return solveAlone
	case batch.Lost+batch.Crashes > 0:
		return solveIsolated
	}
	return solveHere
}
