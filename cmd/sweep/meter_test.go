package main

import (
	"testing"
	"time"

	"github.com/fracsweep/sweep/coordinator"
)

func TestTimeLeftGoesByCostAndIgnoresResumedRows(t *testing.T) {
	m := newMeter()
	for _, step := range []struct {
		seconds  time.Duration
		progress coordinator.Progress
		want     string
	}{
		{2, coordinator.Progress{Jobs: 2000, Done: 1000, Resumed: 1000}, "1,000/2,000 jobs, 2.0 s so far"},
		// The costly jobs went first: a hundredth of the jobs was half of the work.
		{10, coordinator.Progress{Jobs: 2000, Done: 1009, Resumed: 1000, Failed: 1, Work: 0.5}, "1,010/2,000 jobs, 1 failed, 1.0/s, 10 s left"},
	} {
		if got := m.describeAt(m.start.Add(step.seconds*time.Second), step.progress); got != step.want {
			t.Errorf("got %q, want %q", got, step.want)
		}
	}
}

func TestSearchShowsItsRoundAndBestMisfit(t *testing.T) {
	m := newMeter()
	progress := coordinator.Progress{Jobs: 90, Done: 80, Work: 0.5, Round: 2, MoreRounds: true, BestMisfit: 0.315712}
	if got, want := m.describeAt(m.start.Add(2*time.Second), progress), "round 3, best misfit 0.3157, 80/90 jobs, 2.0 s so far"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestALongJobShowsHowFarItIsAndItsResumedWorkTookNoTime(t *testing.T) {
	m := newMeter()
	for _, step := range []struct {
		seconds time.Duration
		work    float64
		want    string
	}{
		{2, 0.5, "0/1 jobs, 1 running at 50%, 2.0 s so far"},
		{12, 0.75, "0/1 jobs, 1 running at 75%, 10 s left"},
		// Another worker has gone back to the checkpoint.
		{20, 0.625, "0/1 jobs, 1 running at 62%, 20 s so far"},
		{30, 0.75, "0/1 jobs, 1 running at 75%, 20 s left"},
	} {
		progress := coordinator.Progress{Jobs: 1, Running: 1, Work: step.work, RunningWork: step.work}
		if got := m.describeAt(m.start.Add(step.seconds*time.Second), progress); got != step.want {
			t.Errorf("got %q, want %q", got, step.want)
		}
	}
}
