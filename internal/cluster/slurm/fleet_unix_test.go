//go:build unix

package slurm

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/job"
)

func TestTasksThatSqueueDidNotShowAreCancelledAtTheEnd(t *testing.T) {
	dir := t.TempDir()
	cancelled := filepath.Join(dir, "cancelled")
	for name, script := range map[string]string{"sbatch": "echo 812", "squeue": "", "scancel": `echo "$@" >>` + quote(cancelled)} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir)

	f := New(Config{Tasks: 2, Grid: &job.Grid{}, Log: slog.New(slog.DiscardHandler)})
	if err := f.submit(t.Context(), 2); err != nil {
		t.Fatal(err)
	}
	if err := f.review(t.Context(), start); err != nil || len(f.tally.tasks) > 0 {
		t.Fatalf("the review kept %d tasks, and returned %v", len(f.tally.tasks), err)
	}
	f.stop(t.Context(), nil)
	if arguments, _ := os.ReadFile(cancelled); !strings.HasSuffix(string(arguments), " 812\n") {
		t.Errorf("scancel was given %q, and not the array 812", arguments)
	}
}
