package coordinator

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/fracsweep/sweep/internal/dataset"
)

// clearTheWay drops the queue of the sweep that overwriting discarded. A copy of
// a directory has the original's id, so neither this nor the run may touch a
// queue that the other one waits for.
func (r *run) clearTheWay(ctx context.Context) error {
	if old := r.writer.ReplacedSweep; old != "" {
		if twin, err := r.twin(ctx, old); err != nil || twin != "" {
			return err
		}
		return r.deleteQueues(ctx, old)
	}
	twin, err := r.twin(ctx, r.ID())
	if twin == "" {
		return err
	}
	return fatalError{fmt.Errorf("sweep %s is on the broker for %s, and %s has the same id, as a copy does\n"+
		"Collect it there, or delete %s to give this directory an id of its own; its rows are kept.",
		r.ID(), twin, r.dir, filepath.Join(r.dir, "sweep.json"))}
}

// twin returns the other directory that queued the sweep, if it is still there.
// One that is not was moved here, or is on another machine.
func (r *run) twin(ctx context.Context, sweep string) (dir string, err error) {
	ids, err := r.broker.Queues(ctx, sweep)
	if err != nil || len(ids) == 0 {
		return "", err
	}
	note, err := r.broker.SavedSummary(ctx, ids[0])
	if err != nil || note.Directory == "" || sameDirectory(note.Directory, r.dir) {
		return "", err
	}
	if manifest, err := dataset.ReadManifest(note.Directory); err == nil && manifest.SweepID == sweep {
		return note.Directory, nil
	}
	return "", nil
}

func sameDirectory(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}
