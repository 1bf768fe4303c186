package worker

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

// running holds the long jobs in progress, for the worker's status.
type running struct {
	mu   sync.Mutex
	jobs map[*tracker]broker.RunningJob
}

func (r *running) set(t *tracker, job broker.RunningJob) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.jobs == nil {
		r.jobs = map[*tracker]broker.RunningJob{}
	}
	r.jobs[t] = job
}

func (r *running) remove(t *tracker) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.jobs, t)
}

// list returns the jobs, costliest first.
func (r *running) list() []broker.RunningJob {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.SortedFunc(maps.Values(r.jobs), func(a, b broker.RunningJob) int {
		return cmp.Or(cmp.Compare(b.Seconds, a.Seconds), cmp.Compare(a.ID, b.ID))
	})
}
