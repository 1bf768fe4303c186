package worker

import "github.com/fracsweep/sweep/internal/cluster/message"

// These limits decide what happens to a batch after workers have vanished with it (losses), or after one of its
// jobs has killed a child process (crashes).
//
// The broker cannot tell a job that kills its worker from a machine that was pre-empted. So after a loss, the next
// worker solves the batch in a child process. If the child dies while the worker lives, the job is to blame. The
// limits on losses are a last resort, for containers that kill the worker together with its child.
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
	// solveHere solves the jobs in this process, alongside other batches.
	solveHere action = "solve here"
	// solveIsolated solves them in a child process, alongside other batches.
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

// chooseAction decides what to do with a batch. need is the bytes that its largest job may need, and memory is the
// bytes that the worker has for all of its jobs.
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
