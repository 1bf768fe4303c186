package main

import (
	"errors"
	"fmt"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/dataset"
)

func TestEveryBrokerReasonHasARemedy(t *testing.T) {
	for reason := range broker.Reasons {
		if brokerRemedies[reason] == "" {
			t.Errorf("reason %d has no remedy", reason)
		}
	}
}

func TestCoordinatorErrorsGetTheirRemedyOnce(t *testing.T) {
	cause := errors.New("why")
	for err, want := range map[error]string{
		&coordinator.BrokerFullError{Sweep: "id", Err: cause}: "the broker has no room for the sweep: why\n" +
			"Give it more storage, or collect or cancel the sweeps that `sweep status` lists.",
		&coordinator.BrokerFullError{Sweep: "id", PartlyQueued: true, Err: cause}: "the broker has no room for the sweep: why\n" +
			"Give it more storage, or submit without --detach, which queues a little at a time. `sweep cancel id` drops what is queued.",
		fmt.Errorf("%w: %w", coordinator.ErrNoQueue, cause): "the broker gives the sweep no queue: why\n" +
			"Check that JetStream is up, with at least as many servers as --replicas.",
		coordinator.ErrJobsKeepLeaving: "jobs keep leaving the broker without a result\n" +
			"Look at the workers' logs, and check that nothing else reads the sweep's stream.",
		cause: "why",
	} {
		if got := advise(advise(err)); got.Error() != want || !errors.Is(got, err) {
			t.Errorf("got %q, want %q with its cause", got, want)
		}
	}
}

func TestNoticeEndsWithItsCause(t *testing.T) {
	notice := coordinator.Notice{Kind: coordinator.QueueNotDeleted, Text: "could not clear the broker", Sweep: "id", Err: errors.New("why")}
	if got, want := describeNotice(notice), "could not clear the broker; run `sweep cancel id` when it is back (why)"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAdviceOnAResultsDirectory(t *testing.T) {
	const again = " out of the results directory, then submit the grid again: only jobs without a row are solved."
	cause := errors.New("cause")
	newer := &dataset.NewerFormatError{Path: "d", Format: 99}
	full := &dataset.WriteError{Dir: "d", Err: syscall.ENOSPC}
	for _, c := range []struct {
		err  error
		want string
	}{
		{cause, "cause"},
		{&dataset.FileError{Path: "f", Err: cause}, "cannot read f: cause\nMove it" + again},
		{&dataset.FileError{Path: "f", RunsFile: "r", Err: cause}, "cannot read f: cause\nMove it and r (if there is one)" + again},
		{&dataset.ManifestError{Path: "m", Err: cause}, "m is damaged: cause\nDelete it and submit the grid again: the rows are kept and it is written anew."},
		{newer, newer.Error() + "\nUpgrade sweep to open it."},
		{&dataset.OtherStudyError{Dir: "d", Difference: "x"}, "d holds another study: x\nChoose another directory with --out, or discard its rows with --overwrite."},
		{&dataset.ForeignFolderError{Dir: "d", Folder: "runs"}, "d has a runs folder that sweep did not write\nChoose another directory with --out."},
		{&dataset.LockedError{Dir: "d"}, "another `sweep submit` is writing to d\nWait for it or stop it, or choose another directory with --out."},
		{&dataset.NoLocksError{Dir: "d", Err: cause}, "cannot lock d against a second writer, since its file system has no flock: cause\n" +
			"Choose a directory on another file system with --out, or have this one mounted with locking (on Lustre, -o flock)."},
		{dataset.ErrNoResults, "not a results directory\nName the directory that `sweep submit` wrote, such as results/NAME."},
		{errors.Join(full, cause), full.Error() +
			"\nThe disk or your quota is full: free some space, then run the same command again. Rows stored so far are intact.\ncause"},
	} {
		if got := advise(c.err); got.Error() != c.want || !errors.Is(got, c.err) {
			t.Errorf("got  %q\nwant %q", got, c.want)
		}
	}
}
