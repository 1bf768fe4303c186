// Package slurm keeps workers for one sweep queued or running on a Slurm cluster.
//
// A [Fleet] runs beside the coordinator. It queues tasks with sbatch, and each task runs [Work]. The two share the
// results directory, which holds the tasks' logs and a private file with the broker's login. The fleet learns from
// the broker which tasks are at work, so it asks squeue only about those that are queued or have fallen silent.
package slurm

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/job"
)

// TaskCommand is the command of this executable that must call Work with its one argument.
const TaskCommand = "slurm-task"

const (
	// A shortage of tasks must last for settleTime before more are queued, as workers need a moment to take jobs.
	settleTime = 2 * time.Second
	// retryPause is the time between calls of sbatch after a refusal.
	retryPause = 30 * time.Second
	// largestArray fits Slurm's default MaxArraySize.
	largestArray = 1000
	// stopTimeout is how long cancelled workers may take to save their jobs. It is Slurm's default KillWait.
	stopTimeout = 30 * time.Second
	// doubtfulStopTimeout is the shorter wait for workers to save their jobs, used if the cancellation may not have
	// reached them.
	doubtfulStopTimeout = 5 * time.Second
	// An idle task releases its node after exitIdle. In a search it waits longer, for the next round.
	exitIdle, searchExitIdle = time.Minute, 10 * time.Minute
)

// ErrTasksKeepEnding is wrapped by the error of a fleet that has given up replacing its tasks.
var ErrTasksKeepEnding = errors.New("the workers on Slurm keep ending, and the sweep gets no further")

// Config describes a fleet.
type Config struct {
	// Tasks is the most that are queued or running at once.
	Tasks   int
	Options Options
	// Grid is the sweep's grid, GridPath its file, and Dir the results directory.
	Grid          *job.Grid
	GridPath, Dir string
	// AckWait is the sweep's acknowledgement timeout, which must be positive. A task exits if its submit process has not
	// answered for three times as long.
	AckWait time.Duration
	Log     *slog.Logger
}

// Fleet is the tasks of one run of a sweep.
type Fleet struct {
	config Config
	client client
	tally  tally
	pace   pace
	counts atomic.Pointer[Counts]

	// doubtful lists the tasks that had started but did not answer at the last check. hadSurplus says whether there
	// were too many tasks at that check.
	doubtful   []string
	hadSurplus bool
	// submitAt is the earliest time for the next sbatch, and refusals counts the sbatch calls that have failed in a row.
	submitAt time.Time
	refusals int
	// mayHaveStrays says that an sbatch has failed. If it only timed out or was interrupted, its tasks may exist.
	mayHaveStrays bool
	// unlisted holds the tasks that were given up because squeue did not show them. Where a site caches squeue's
	// answers, they may still exist.
	unlisted   []string
	logsReadAt time.Time
	// warned holds the warnings that have been given.
	warned map[string]bool
}

// Counts says how many of a fleet's tasks are in each state.
type Counts struct{ Running, Queued int }

// New returns a fleet that has no tasks yet.
func New(config Config) *Fleet {
	f := &Fleet{config: config, warned: map[string]bool{}, tally: tally{most: config.Tasks, taskThreads: config.Options.cpus,
		jobThreads: 1, tasks: map[string]*task{}, saved: map[string]float64{}}}
	if program := config.Grid.Program; program != nil {
		f.tally.jobThreads = max(program.Threads(), 1)
	}
	f.counts.Store(&Counts{})
	return f
}

// Counts is safe to call at any time, from any goroutine.
func (f *Fleet) Counts() Counts { return *f.counts.Load() }

// Run keeps tasks at work on the sweep until ctx ends, or until that proves impossible. The tasks reach the broker b at
// address. Before Run returns, it cancels the tasks and waits for them to save their jobs, so the broker must stay up.
func (f *Fleet) Run(ctx context.Context, sweep *coordinator.Sweep, b *broker.Broker, address broker.Address) error {
	f.tally.sweep = sweep.ID()
	if err := f.prepare(ctx, address); err != nil {
		return fmt.Errorf("cannot prepare the tasks for Slurm: %w", err)
	}
	defer removeSettings(f.config.Dir)
	defer f.stop(context.WithoutCancel(ctx), b)
	for workers := []broker.WorkerStatus(nil); ; {
		now := time.Now()
		f.tally.observe(now, sweep.Progress(), workers)
		err := f.adjust(ctx, now)
		queued := len(f.tally.queued())
		f.counts.Store(&Counts{len(f.tally.tasks) - queued, queued})
		if err != nil && ctx.Err() == nil {
			return err
		}
		if !broker.Sleep(ctx, 250*time.Millisecond+time.Duration(len(workers))*10*time.Millisecond) {
			return nil
		}
		workers, _ = b.Workers(ctx) // The coordinator reports trouble with the broker.
	}
}

// prepare writes what the tasks need, and cancels any that a killed run has left.
func (f *Fleet) prepare(ctx context.Context, address broker.Address) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	dir, gridPath := f.config.Dir, f.config.GridPath
	for _, path := range []*string{&dir, &gridPath, &address.Credentials, &address.NKey, &address.TLSCA, &address.TLSCert, &address.TLSKey} {
		if *path != "" {
			if *path, err = filepath.Abs(*path); err != nil {
				return err
			}
		}
	}
	digest := sha256.Sum256([]byte(dir))
	f.client = client{options: f.config.Options, name: fmt.Sprintf("sweep-%x", digest[:5]), logs: filepath.Join(dir, logsFolder)}
	if removeSettings(dir) {
		_ = f.client.cancelByName(ctx) // If this fails, the tasks exit by themselves.
	}
	s := settings{Broker: address, Sweep: f.tally.sweep, ExitIdle: exitIdle, Patience: 3 * f.config.AckWait}
	if f.config.Grid.Searches() {
		s.ExitIdle = searchExitIdle
	}
	s.ExitIdle = max(s.ExitIdle, s.Patience) // A replacement must wait until a dead worker's jobs are redelivered.
	if f.config.Grid.Program != nil {
		s.Programs = []string{gridPath}
	}
	if err := os.MkdirAll(f.client.logs, 0o777); err != nil {
		return err
	}
	path, err := writeSettings(dir, s)
	f.client.command = []string{self, TaskCommand, path}
	return err
}

// adjust brings the number of tasks to what the sweep needs.
func (f *Fleet) adjust(ctx context.Context, now time.Time) error {
	y := &f.tally
	f.noticeLogs(now)
	doubtful, queued := y.doubtful(now), y.queued()
	// A search needs its tasks again in the next round.
	hasSurplus := len(queued) > 0 && len(y.tasks) > y.needed(now) && !y.progress.MoreRounds
	if hasSurplus && !f.hadSurplus || slices.ContainsFunc(doubtful, func(id string) bool { return !slices.Contains(f.doubtful, id) }) {
		f.pace.within(now, firstPause)
	}
	f.doubtful, f.hadSurplus = doubtful, hasSurplus

	missing := y.needed(now) - len(y.tasks)
	if missing <= 0 && f.refusals == 0 {
		f.submitAt = now.Add(settleTime)
	}
	if len(doubtful)+len(queued) > 0 && f.pace.take(now) {
		if err := f.review(ctx, now); err != nil {
			return err
		}
		wasFull := missing <= 0
		if missing = y.needed(now) - len(y.tasks); missing > 0 && wasFull && f.refusals == 0 {
			f.submitAt = now // The shortage is due to tasks that have ended, and will not pass.
		}
		if queued := y.queued(); missing < 0 && hasSurplus {
			f.cancelSurplus(ctx, queued[max(len(queued)+missing, 0):])
		}
	}
	if missing > 0 && !now.Before(f.submitAt) {
		return f.submit(ctx, min(missing, largestArray))
	}
	return nil
}

// noticeLogs finds the tasks that have started, even if their workers never answer, without asking Slurm.
func (f *Fleet) noticeLogs(now time.Time) {
	if now.Sub(f.logsReadAt) < firstPause || len(f.tally.queued()) == 0 {
		return
	}
	f.logsReadAt = now
	entries, _ := os.ReadDir(f.client.logs) // squeue tells the same, only later.
	for _, entry := range entries {
		// A requeued task has a log while it waits, so each log counts only once.
		if t := f.tally.tasks[strings.TrimSuffix(entry.Name(), ".log")]; t != nil && !t.hasLog {
			t.started, t.hasLog = true, true
		}
	}
}

// review asks Slurm for the state of the tasks, and forgets those that have ended.
func (f *Fleet) review(ctx context.Context, now time.Time) error {
	listings, err := f.client.list(ctx)
	if err != nil {
		f.warnOnce(ctx, "cannot ask Slurm about the workers, so none is replaced until it answers: "+err.Error())
		return nil
	}
	for _, id := range f.tally.ids() {
		t, l := f.tally.tasks[id], listings[id]
		if l.state == "" && !t.answers(now) {
			f.unlisted = append(f.unlisted, id)
		}
		switch {
		case t.answers(now):
		case l.state == "PENDING":
			t.hasLog, t.started = t.hasLog || t.started, false
			if !slices.Contains([]string{"None", "Priority", "Resources", "BeginTime"}, l.reason) {
				f.warnOnce(ctx, "Slurm keeps workers waiting, and gives the reason "+l.reason)
			}
		case !l.hasEnded():
			t.started = true
		case f.tally.end(now, id, l.state):
			ending := "ended"
			if l.state != "" {
				ending += " as " + l.state
			}
			return fmt.Errorf("%w\nTask %s %s. %s", ErrTasksKeepEnding, id, ending, describeLog(f.client.logPath(id)))
		case l.state == "FAILED" || l.state == "OUT_OF_MEMORY":
			f.warnOnce(ctx, fmt.Sprintf("a worker on Slurm ended as %s; the logs are in %s", l.state, filepath.Join(f.config.Dir, logsFolder)))
		}
	}
	return nil
}

func (f *Fleet) warnOnce(ctx context.Context, text string) {
	if !f.warned[text] && ctx.Err() == nil {
		f.warned[text] = true
		f.config.Log.Warn(strings.ReplaceAll(text, "\n", " "))
	}
}

// cancelSurplus cancels queued tasks for which no work is left. If that fails, the next review tries again.
func (f *Fleet) cancelSurplus(ctx context.Context, ids []string) {
	if f.client.cancel(ctx, ids) == nil {
		for _, id := range ids {
			delete(f.tally.tasks, id)
		}
	}
}

// submit queues tasks. A refusal stops the sweep at once if no worker has run yet. A later refusal may come from a
// temporary limit or outage, so it stops the sweep only if it persists and no task is left.
func (f *Fleet) submit(ctx context.Context, count int) error {
	// Killing sbatch could leave tasks whose ids are unknown, so an interrupt gives it time to finish.
	finishing, cancel := broker.Outlast(ctx, 5*time.Second)
	defer cancel()
	ids, err := f.client.submit(finishing, count)
	now := time.Now()
	if err == nil {
		f.tally.add(ids)
		f.refusals, f.submitAt = 0, now.Add(settleTime)
		f.pace.within(now, queuedPause)
		return nil
	}
	f.refusals, f.submitAt, f.mayHaveStrays = f.refusals+1, now.Add(retryPause), true
	if len(f.tally.tasks) == 0 && (!f.tally.hasConnected || f.refusals >= maxTries) {
		return err
	}
	f.warnOnce(ctx, err.Error()+"; trying again later")
	return nil
}

// stop cancels all tasks, and waits until their workers have saved their jobs and left.
func (f *Fleet) stop(ctx context.Context, b *broker.Broker) {
	ctx, cancel := context.WithTimeout(ctx, stopTimeout)
	defer cancel()
	f.cancelStrays(ctx)
	arrays := arraysOf(f.tally.ids())
	if len(arrays) == 0 {
		return
	}
	if err := f.client.cancel(ctx, arrays); err != nil {
		f.config.Log.Warn("cannot cancel the Slurm jobs "+strings.Join(arrays, " ")+"; their workers will leave by themselves", "error", err)
		// scancel may fail for one job and still cancel the others, whose workers then need the broker to save.
		ctx, cancel = context.WithTimeout(ctx, doubtfulStopTimeout)
		defer cancel()
	}
	isTask := func(w broker.WorkerStatus) bool {
		return w.OnlySweep == f.tally.sweep && f.tally.tasks[taskOf(w.Name)] != nil
	}
	for found := true; found && broker.Sleep(ctx, 200*time.Millisecond); {
		found, _ = b.HasWorker(ctx, isTask) // Without a broker, the workers cannot save anyway.
	}
	// Slurm usually clears a task a moment after its worker has left. A site's epilogue may take far longer.
	for pause := 250 * time.Millisecond; pause <= time.Second && broker.Sleep(ctx, pause); pause *= 2 {
		listings, err := f.client.list(ctx)
		if err != nil || !slices.ContainsFunc(f.tally.ids(), func(id string) bool { return !listings[id].hasEnded() }) {
			break
		}
	}
}

// cancelStrays cancels the tasks that may exist although the fleet has no record of them. Such tasks are rare and would
// exit by themselves, so an unresponsive Slurm controller is not worth waiting for.
func (f *Fleet) cancelStrays(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	_ = f.client.cancel(ctx, arraysOf(f.unlisted))
	if f.mayHaveStrays {
		_ = f.client.cancelByName(ctx)
	}
}

// arraysOf returns the ids of the job arrays to which some tasks belong.
func arraysOf(ids []string) (arrays []string) {
	for _, id := range ids {
		array, _, _ := strings.Cut(id, "_")
		arrays = append(arrays, array)
	}
	slices.Sort(arrays)
	return slices.Compact(arrays)
}
