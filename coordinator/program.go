package coordinator

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/job"
)

// Nothing is known about a user's program before it runs. So a round starts with some trial
// jobs from all over the grid, each in a message of its own. Their times size the later
// batches, and their failures show a program that can run no job at all.
const (
	trialJobs = 64
	// A round with up to fewJobs jobs keeps the grid's order, and runs to its end whatever fails.
	fewJobs = 200
	// timingWait is how long the later batches wait for the first measured job time.
	timingWait = time.Second
	// Without a measured time, a round is divided into about untimedBatches batches.
	untimedBatches = 4096
	// programBatchSeconds is the time that a batch of a program's jobs should take at most. It is well below the time
	// after which a worker splits a batch.
	programBatchSeconds = 0.1
)

// ErrProgram is wrapped by the error of a run that stopped because its program can run no job.
var ErrProgram = errors.New("the sweep stopped")

// ErrAllJobsFail is wrapped, beside ErrProgram, if the program starts but every job fails in the same way.
// With Options.MaxFailures set, a run does not stop for that.
var ErrAllJobsFail = errors.New("no job has succeeded")

// trials is what a plan learns about a user's program by running it: how long its jobs take, and whether they all fail.
// It is safe for concurrent use.
type trials struct {
	mu sync.Mutex
	// jobs holds the round's jobs with the lowest ids, in order of id. Ids are digests, so this is a random sample.
	jobs []trial
	// wanted counts the round's jobs that have no row.
	wanted int
	// seconds is the mean time of the latest jobs, or 0.
	seconds float64
	// failed counts the trial jobs that have failed, and reason is their common reason unless reasonsDiffer is set.
	failed        int
	reason        string
	reasonsDiffer bool
}

type trial struct {
	id  job.ID
	job job.Job
}

func (t *trials) find(id job.ID) (int, bool) {
	return slices.BinarySearchFunc(t.jobs, id, func(a trial, id job.ID) int { return bytes.Compare(a.id[:], id[:]) })
}

// newRound and consider run only while no jobs are being published or collected.
func (t *trials) newRound() { t.jobs, t.wanted, t.failed = nil, 0, 0 }

func (t *trials) consider(id job.ID, j job.Job) {
	if t.wanted++; len(t.jobs) == trialJobs && bytes.Compare(id[:], t.jobs[trialJobs-1].id[:]) > 0 {
		return
	}
	i, _ := t.find(id)
	t.jobs = slices.Insert(t.jobs, i, trial{id, j.Clone()})
	t.jobs = t.jobs[:min(len(t.jobs), trialJobs)]
}

// addTimes updates the mean job time from the rows of one message. The mean follows the jobs as they
// get slower or quicker.
func (t *trials) addTimes(rows []job.Row) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for i := range rows {
		// A worker spends some microseconds on even the quickest job.
		if seconds := rows[i].Seconds + 20e-6; t.seconds == 0 {
			t.seconds = seconds
		} else if seconds > 0 {
			t.seconds += (seconds - t.seconds) / 16
		}
	}
}

func (t *trials) meanSeconds() float64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.seconds
}

// addFailure returns an error once all trial jobs of a large round have failed for one reason.
func (t *trials) addFailure(id job.ID, reason string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	// A reason may name the job's own folder.
	general := strings.Join(slices.DeleteFunc(strings.Fields(reason), func(word string) bool { return strings.Contains(word, id.String()) }), " ")
	t.reasonsDiffer = t.reasonsDiffer || (t.reason != "" && t.reason != general)
	t.reason = general
	if _, isTrial := t.find(id); !isTrial || t.wanted <= fewJobs || t.reasonsDiffer {
		return nil
	}
	if t.failed++; t.failed < trialJobs {
		return nil
	}
	return fmt.Errorf("%w: %w, and %d from all over the grid failed alike: %s", ErrProgram, ErrAllJobsFail, trialJobs, reason)
}

// programBatches yields the round's unsent jobs in batches, for a study with a user's program. If mayWait is set, it
// waits briefly for the first measured job time.
func (p *plan) programBatches(ctx context.Context, maxJobs int, mayWait bool) iter.Seq[[]job.Job] {
	return func(yield func([]job.Job) bool) {
		unsent := p.trials.wanted
		if unsent > fewJobs {
			for _, t := range p.trials.jobs {
				if p.ledger.claim(t.id) && !yield([]job.Job{t.job}) {
					return
				}
			}
			for start := time.Now(); mayWait && p.trials.meanSeconds() == 0 && time.Since(start) < timingWait && broker.Sleep(ctx, 2*time.Millisecond); {
			}
		}
		var batch []job.Job
		var size int
		for id, j := range p.jobs(ctx) {
			if !p.ledger.claim(id) {
				continue
			}
			if len(batch) == 0 {
				size = 1 + p.trials.wanted/untimedBatches
				if seconds := p.trials.meanSeconds(); seconds > 0 {
					size = min(int(programBatchSeconds/seconds), unsent/16) // Small batches at the end keep all threads busy.
				}
				size = max(1, min(size, maxJobs, maxBatchBytes/p.resultBytes(j)))
			}
			if batch, unsent = append(batch, j), unsent-1; len(batch) == size {
				if !yield(batch) {
					return
				}
				batch = make([]job.Job, 0, size)
			}
		}
		if len(batch) > 0 && ctx.Err() == nil {
			yield(batch)
		}
	}
}

// explainRefusals says why no live worker runs the sweep's program. It returns an error if a worker has the program but
// cannot start it, and no other worker has run it either.
func explainRefusals(refusals map[string]broker.Refusal, hasRun bool) (text string, err error) {
	const mostShown = 3
	var names, causes []string
	for name, refusal := range refusals {
		if names = append(names, name); refusal.CannotStart && !hasRun {
			return "", fmt.Errorf("%w: on the worker %s, %s", ErrProgram, name, refusal.Cause)
		}
	}
	slices.Sort(names)
	seen := map[string]bool{}
	for _, name := range names {
		if cause := refusals[name].Cause; !seen[cause] && len(causes) < mostShown {
			seen[cause], causes = true, append(causes, name+": "+cause)
		}
	}
	return "no live worker can run this program, so the jobs wait (" + strings.Join(causes, "; ") + ")", nil
}
