package slurm

import (
	"maps"
	"slices"
	"time"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
)

const (
	// A worker that has not answered for silentAfter has probably ended.
	silentAfter = 2 * time.Second
	// maxTries is how many tasks in a row may end, each replacing the last, while the sweep makes no progress.
	maxTries = 3
)

// task is a Slurm task that is queued or running, according to the fleet's latest information.
type task struct {
	// started says that the task has a log or a worker, or that Slurm lists it as running.
	started bool
	// hasLog says that its log has been noticed.
	hasLog bool
	// answeredAt is when its worker last answered, or the zero time.
	answeredAt time.Time
	// jobs counts the jobs that its worker was solving at that time. hasWorked says that the worker has ever had a job.
	jobs      int
	hasWorked bool
	// earlierTries counts the tasks that ended one after another, each replacing the last, before this task replaced
	// them. It is reset when the sweep makes progress.
	earlierTries int
}

func (t *task) answers(now time.Time) bool { return now.Sub(t.answeredAt) < silentAfter }

// tally keeps track of a fleet's tasks. It decides how many are needed, and when replacing them is pointless. It
// runs no command and reads no clock.
type tally struct {
	sweep string
	// most is the limit on the number of tasks. taskThreads is the number of threads in a task, and
	// jobThreads the number that one job takes.
	most, taskThreads, jobThreads int
	tasks                         map[string]*task

	progress coordinator.Progress
	// localJobs counts the jobs on submit's own threads.
	localJobs int
	// saved has, by job id, the largest fraction of a long job that a checkpoint has held.
	saved map[string]float64
	// tries counts the tasks that have ended one after another, each replacing the last, since the sweep last made
	// progress. A new task inherits this count.
	tries int
	// hasConnected says that some task has reached the broker, and falseStarts counts the tasks that ended before that.
	hasConnected bool
	falseStarts  int
}

func (y *tally) add(ids []string) {
	for _, id := range ids {
		y.tasks[id] = &task{earlierTries: y.tries}
	}
}

// observe records the sweep's progress and the workers that have just answered.
func (y *tally) observe(now time.Time, progress coordinator.Progress, workers []broker.WorkerStatus) {
	advanced := progress.Done+progress.Failed > y.progress.Done+y.progress.Failed
	y.progress, y.localJobs = progress, 0
	for _, w := range workers {
		if w.OnlySweep != y.sweep {
			continue
		}
		for _, j := range w.Running {
			if j.Saved > y.saved[j.ID] {
				y.saved[j.ID], advanced = j.Saved, true
			}
		}
		jobs := w.Busy / max(min(y.jobThreads, w.Threads), 1)
		if t := y.tasks[taskOf(w.Name)]; t != nil {
			t.started, t.answeredAt, t.jobs, t.hasWorked = true, now, jobs, t.hasWorked || jobs > 0
			y.taskThreads, y.hasConnected = w.Threads, true
		} else {
			y.localJobs += jobs
		}
	}
	if advanced {
		y.tries = 0
		for _, t := range y.tasks {
			t.earlierTries = 0
		}
	}
}

// busy counts the tasks that are solving jobs, and those jobs.
func (y *tally) busy(now time.Time) (tasks, jobs int) {
	for _, t := range y.tasks {
		if t.answers(now) && t.jobs > 0 {
			tasks, jobs = tasks+1, jobs+t.jobs
		}
	}
	return tasks, jobs
}

// needed is the number of tasks that there is work for: those that are busy, and enough to start each waiting job.
// A busy task counts as full, since it may lack the memory for another job although it has a free thread.
func (y *tally) needed(now time.Time) int {
	tasks, jobs := y.busy(now)
	left, perTask := y.progress.Left(), int64(max(y.taskThreads/y.jobThreads, 1))
	waiting := max(left-int64(jobs+y.localJobs), 0)
	return int(min(int64(y.most), left, int64(tasks)+(waiting+perTask-1)/perTask))
}

// queued lists the tasks that have not started, oldest first.
func (y *tally) queued() []string {
	ids := slices.DeleteFunc(y.ids(), func(id string) bool { return y.tasks[id].started })
	slices.SortStableFunc(ids, func(a, b string) int { return len(a) - len(b) }) // This puts 9_1 before 10_1.
	return ids
}

func (y *tally) ids() []string { return slices.Sorted(maps.Keys(y.tasks)) }

// doubtful lists the tasks that have started, but whose workers do not answer.
func (y *tally) doubtful(now time.Time) []string {
	return slices.DeleteFunc(y.ids(), func(id string) bool { return !y.tasks[id].started || y.tasks[id].answers(now) })
}

// end forgets a task that has ended in the given state. It reports whether the sweep should stop, because further
// tasks would most likely fare no better.
func (y *tally) end(now time.Time, id, state string) (hopeless bool) {
	t := y.tasks[id]
	delete(y.tasks, id)
	if state == "CANCELLED" || state == "PREEMPTED" || state == "" && !t.started {
		return false
	}
	if y.tries = max(y.tries, t.earlierTries+1); !y.hasConnected {
		y.falseStarts++
		return y.falseStarts >= maxTries
	}
	// A node on which no worker starts must not stop the long jobs on other nodes.
	othersBusy, _ := y.busy(now)
	return t.earlierTries+1 >= maxTries && (t.hasWorked || othersBusy == 0)
}
