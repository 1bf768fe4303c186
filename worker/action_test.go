package worker

import (
	"testing"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
)

func TestChooseAction(t *testing.T) {
	const memory = 100
	for _, c := range []struct {
		jobs, lost, crashes int
		need                int64
		want                action
	}{
		{jobs: 3, need: memory, want: solveHere},
		{jobs: 3, need: memory + 1, want: splitBatch},
		{jobs: 1, need: memory + 1, want: seekLargerWorker},
		{jobs: 3, lost: 1, want: solveIsolated},
		{jobs: 3, lost: 4, want: solveIsolated},
		{jobs: 3, lost: 5, want: splitBatch},
		{jobs: 3, lost: 20, want: splitBatch},
		{jobs: 1, lost: 9, want: solveIsolated},
		{jobs: 1, lost: 10, want: solveAlone},
		{jobs: 1, lost: 19, want: solveAlone},
		{jobs: 1, lost: 19, need: memory + 1, want: seekLargerWorker},
		{jobs: 1, lost: 20, want: failAsLost},
		{jobs: 1, lost: 20, need: memory + 1, want: failAsLost},
		{jobs: 1, crashes: 1, want: solveIsolated},
		{jobs: 1, crashes: 2, want: solveAlone},
	} {
		batch := message.Batch{Jobs: make([]job.Job, c.jobs), Lost: c.lost, Crashes: c.crashes}
		if got := chooseAction(batch, c.need, memory); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
