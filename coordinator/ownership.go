package coordinator

import (
	"context"
	"os"

	"github.com/fracsweep/sweep/internal/dataset"
)

// checkOwnership refuses to use a queue that belongs to another directory. That can happen because a copy of a
// directory has the original's sweep id. If this run overwrote an earlier sweep, it deletes that sweep's queue
// instead, unless the queue belongs to another directory.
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

// otherOwner returns the directory that queued the sweep, if that is not ours and still holds the sweep. If it
// cannot be found, it was moved here or is on another machine, and this run may take the queue over.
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
