package main

import (
	"errors"
	"fmt"
	"testing"

	"github.com/fracsweep/sweep/coordinator"
)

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
