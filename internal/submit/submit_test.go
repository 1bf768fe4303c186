package submit_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/gofrs/flock"

	"github.com/fracsweep/sweep/internal/submit"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/worker"
)

func TestDirectoryIsLockedUntilTheEmbeddedStoreIsGone(t *testing.T) {
	dir := t.TempDir()
	sweep := sweeptest.Open(t, "problem = \"diffusion\"\n[grid]\nbeta = 1.5\ncells = 8\n", dir)
	storeWhenFree := make(chan error)
	go func() {
		lock := flock.New(filepath.Join(dir, ".lock"))
		err := lock.Lock() // It blocks until the run lets go.
		if err == nil {
			_, err = os.Stat(filepath.Join(dir, ".broker"))
			_ = lock.Unlock()
		}
		storeWhenFree <- err
	}()
	if err := submit.Run(t.Context(), sweep, dir, submit.Config{Local: &worker.Config{}}); err != nil {
		t.Error(err)
	}
	if err := <-storeWhenFree; !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("looking for the store as the lock came free gave %v", err)
	}
}
