package coordinator

import (
	"context"
	"os"

	"github.com/fracsweep/sweep/internal/dataset"
)

// checkOwnership makes sure that no other directory waits for this sweep's queue,
// since a copy of a directory has the original's id. It also deletes the queue of
// a sweep that overwriting discarded, unless such a copy waits for that.
func (r *run) checkOwnership(ctx context.Context) error {
	if old := r.writer.ReplacedSweep; old != "" {
		if other, err := r.otherOwner(ctx, old); err != nil || other != "" {
			return err
		}
		return r.deleteQueues(ctx, old)
	}
	other, err := r.otherOwner(ctx, r.ID())
	if other == "" {
		return err
	}
	return fatalError{&CopiedDirectoryError{Sweep: r.ID(), Dir: r.dir, Other: other}}
}

// otherOwner returns the other directory that queued the sweep, if it is still there.
// One that is not was moved here, or is on another machine.
func (r *run) otherOwner(ctx context.Context, sweep string) (dir string, err error) {
	ids, err := r.broker.Queues(ctx, sweep)
	if err != nil || len(ids) == 0 {
		return "", err
	}
	summary, err := r.broker.SavedSummary(ctx, ids[0])
	if err != nil || summary.Directory == "" || sameDirectory(summary.Directory, r.dir) {
		return "", err
	}
	if manifest, err := dataset.ReadManifest(summary.Directory); err == nil && manifest.SweepID == sweep {
		return summary.Directory, nil
	}
	return "", nil
}

func sameDirectory(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}
