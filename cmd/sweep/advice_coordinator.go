package main

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
)

// adviseOnCoordinator adds the remedy to an error that ended a run.
func adviseOnCoordinator(err error) error {
	var (
		full   *coordinator.BrokerFullError
		copied *coordinator.CopiedDirectoryError
	)
	switch {
	case errors.Is(err, broker.ErrQueueFull):
		return withAdvice(err, "Give a larger --max-bytes. Without --detach, submit queues a little at a time and needs less.")
	case errors.As(err, &full) && full.PartlyQueued:
		return withAdvice(err, fmt.Sprintf("Give it more storage, or submit without --detach, which queues a little at a time. "+
			"`sweep cancel %s` drops what is queued.", full.Sweep))
	case errors.As(err, &full):
		return withAdvice(err, "Give it more storage, or collect or cancel the sweeps that `sweep status` lists.")
	case errors.As(err, &copied):
		return withAdvice(err, fmt.Sprintf("Collect it there, or delete %s to give this directory an id of its own; its rows are kept.",
			filepath.Join(copied.Dir, "sweep.json")))
	case errors.Is(err, coordinator.ErrNoQueue):
		return withAdvice(err, "Check that JetStream is up, with at least as many servers as --replicas.")
	case errors.Is(err, coordinator.ErrJobsKeepLeaving):
		return withAdvice(err, "Look at the workers' logs, and check that nothing else reads the sweep's stream.")
	}
	return err
}

// describeNotice words a notice with its remedy.
func describeNotice(notice coordinator.Notice) string {
	text := notice.Text
	switch notice.Kind {
	case coordinator.NoWorker:
		text += fmt.Sprintf(". Start one with `sweep worker --nats %s`, or solve here with `sweep submit --workers N`", notice.Broker)
	case coordinator.BrokerFull:
		text += ". If no rows come, give it more storage or a larger --max-bytes, or collect or cancel other sweeps"
	case coordinator.JobsNotTaken:
		text += ". Give them the same --js-domain as this command, or none if it has none, and look at their logs"
	case coordinator.OtherSweepFillsBroker:
		text += ". Collect that sweep with its submit, or cancel it with --drop-results; `sweep status` lists it"
	case coordinator.ResultsNotComing:
		text += ". Look at the logs of the workers and the broker"
	case coordinator.EarlierJobsQueued:
		text += fmt.Sprintf(". To drop them, run `sweep cancel %s` and submit again", notice.Sweep)
	case coordinator.QueueNotDeleted:
		text += fmt.Sprintf("; run `sweep cancel %s` when it is back", notice.Sweep)
	}
	if notice.Err != nil {
		text += fmt.Sprintf(" (%v)", notice.Err)
	}
	return text
}
