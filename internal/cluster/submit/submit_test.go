package submit_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/gofrs/flock"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/submit"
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

func TestRunOnABrokerClearsTheStoreOfAKilledLocalRun(t *testing.T) {
	dir := t.TempDir()
	sweep := sweeptest.Open(t, "problem = \"diffusion\"\n[grid]\nbeta = 1.5\ncells = 8\n", dir)
	store := filepath.Join(dir, ".broker")
	if err := os.MkdirAll(filepath.Join(store, "jetstream"), 0o700); err != nil {
		t.Fatal(err)
	}
	address := broker.Address{URL: sweeptest.Broker(t)().ConnectedUrl()}
	if err := submit.Run(t.Context(), sweep, dir, submit.Config{Broker: address, Local: &worker.Config{}}); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(store); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("looking for the store gave %v", err)
	}
}
