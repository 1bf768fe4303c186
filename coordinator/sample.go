package coordinator

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/stopwatch"
)

const (
	// sampledGroups is the largest number of groups that a dry run measures, and groupJobs the largest
	// number of jobs in a group.
	sampledGroups, groupJobs = 64, 32
	// fewestTimedGroups is the number of groups among which a dry run divides its time, if each group
	// alone could use all of it.
	fewestTimedGroups = 3
	// A dry run measures jobs for the fraction timedShare of their estimated time, within these limits in seconds.
	timedShare, minTimedSeconds, maxTimedSeconds = 0.01, 0.3, 2.0
)

// A group is a sequence of jobs that share work, as they would in one batch.
type group struct {
	jobs []job.Job
	// seconds is the model's estimate of the group's time.
	seconds, priority float64
}

// sample picks groups from all over a round for a dry run to measure, the costly ones more often. It uses priority
// sampling: a group's priority is its cost divided by a number that is uniform in (0, 1], and the groups of highest
// priority are a fair sample, however many of them there is time for.
type sample struct {
	// groups is in order of falling priority. It holds one group more than are timed. The priority of that extra group
	// determines the weights of the timed ones.
	groups []group
	// open is the group that jobs are being added to.
	open group
	// uniform is the number in (0, 1] by which a group's cost is divided. It advances by the golden ratio, which
	// spreads the sample more evenly than random numbers.
	uniform float64
}

// add records the next job of the round. seconds is its estimated time when it runs after the previous job.
func (s *sample) add(j job.Job, seconds float64, shares bool) {
	if !shares || len(s.open.jobs) == groupJobs {
		s.closeGroup()
	}
	s.open.jobs, s.open.seconds = append(s.open.jobs, j), s.open.seconds+seconds
}

func (s *sample) closeGroup() {
	g := s.open
	if s.open = (group{jobs: g.jobs[:0]}); g.seconds == 0 {
		return
	}
	if s.uniform += math.Phi - 1; s.uniform > 1 {
		s.uniform--
	}
	if g.priority = g.seconds / s.uniform; len(s.groups) > sampledGroups && g.priority <= s.groups[sampledGroups].priority {
		return
	}
	g.jobs = slices.Clone(g.jobs)
	for i, j := range g.jobs {
		g.jobs[i] = j.Clone()
	}
	i, _ := slices.BinarySearchFunc(s.groups, g, func(a, b group) int { return cmp.Compare(b.priority, a.priority) })
	s.groups = slices.Insert(s.groups, i, g)
	s.groups = s.groups[:min(len(s.groups), sampledGroups+1)]
}

// correct measures the time of groups until its budget is spent, and returns the estimate of the whole round, scaled by
// the measured times. A group that fails keeps its estimate, since reporting failures is left to the real run.
func (s *sample) correct(ctx context.Context, estimate float64, timer job.Timer, method string, clock stopwatch.Clock) float64 {
	s.closeGroup()
	budget, elapsed := min(max(timedShare*estimate, minTimedSeconds), maxTimedSeconds), clock.Start()
	var timed []float64
	for _, g := range s.groups[:min(len(s.groups), sampledGroups)] {
		if ctx.Err() != nil || elapsed() >= budget {
			break
		}
		seconds, err := timeOrRecover(ctx, timer, g.jobs, method, budget/float64(min(len(s.groups), fewestTimedGroups)))
		if err != nil {
			seconds = g.seconds
		}
		timed = append(timed, seconds)
	}
	var threshold, measured, modelled float64
	if len(timed) < len(s.groups) {
		threshold = s.groups[len(timed)].priority
	}
	for i, seconds := range timed {
		standsFor := max(1, threshold/s.groups[i].seconds)
		measured, modelled = measured+standsFor*seconds, modelled+standsFor*s.groups[i].seconds
	}
	if measured == 0 {
		return estimate
	}
	return estimate * measured / modelled
}

// timeOrRecover measures the jobs' time, and turns a panic into an error, as a worker does.
func timeOrRecover(ctx context.Context, timer job.Timer, jobs []job.Job, method string, budget float64) (_ float64, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the job panicked: %v", cause)
		}
	}()
	return timer.Time(ctx, jobs, method, budget)
}
