package main

import (
	"fmt"
	"time"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/text/words"
)

// meter formats a sweep's progress line. It estimates the time left from recent samples only, because workers come
// and go, and from the jobs' estimated cost, because jobs differ in size by orders of magnitude.
type meter struct {
	start   time.Time
	samples []sample
}

type sample struct {
	at   time.Time
	jobs int64
	work float64
}

// percent rounds down, so that 100% means finished.
func percent(share float64) string { return fmt.Sprintf("%d%%", int(100*share)) }

func newMeter() *meter {
	now := time.Now()
	return &meter{start: now, samples: []sample{{at: now}}}
}

func (m *meter) describeAt(now time.Time, p coordinator.Progress) string {
	const window, leastSamples = 30 * time.Second, 10
	latest := sample{now, p.Done - p.Resumed + p.Failed, p.Work}
	last := m.samples[len(m.samples)-1]
	switch {
	case latest.jobs == last.jobs && p.Running > 0 && last.work != latest.work && (last.work == 0 || latest.work < last.work):
		// Progress jumps when a job resumes from a checkpoint or loses its worker. Restart the speed estimate.
		m.samples = []sample{latest}
	case latest.jobs != last.jobs || latest.work != last.work:
		m.samples = append(m.samples, latest)
	}
	for len(m.samples) > leastSamples && now.Sub(m.samples[0].at) > window {
		m.samples = m.samples[1:]
	}
	line := fmt.Sprintf("%s/%s jobs", words.Grouped(p.Done+p.Failed), words.Grouped(p.Jobs))
	if p.Failed > 0 {
		line += fmt.Sprintf(", %s failed", words.Grouped(p.Failed))
	}
	if p.Running > 0 {
		line += fmt.Sprintf(", %s running at %s", words.Grouped(p.Running), percent(p.RunningWork))
	}
	if p.MoreRounds || p.Round > 0 {
		// The number of rounds that a search has left is unknown, so give no estimate of the time left.
		if p.BestMisfit > 0 {
			line = fmt.Sprintf("best misfit %.4g, %s", p.BestMisfit, line)
		}
		return fmt.Sprintf("round %d, %s, %s so far", p.Round+1, line, duration(now.Sub(m.start).Seconds()))
	}
	oldest := m.samples[0]
	seconds := now.Sub(oldest.at).Seconds()
	if (latest.jobs == oldest.jobs && p.Running == 0) || latest.work <= oldest.work {
		return line + ", " + duration(now.Sub(m.start).Seconds()) + " so far"
	}
	switch rate := float64(latest.jobs-oldest.jobs) / seconds; {
	case rate == 0:
	case rate >= 10:
		line += ", " + words.Grouped(int64(rate)) + "/s"
	case rate >= 0.1:
		line += fmt.Sprintf(", %.1f/s", rate)
	default:
		line += fmt.Sprintf(", %.1f/h", rate*3600)
	}
	return line + ", " + duration(max(1, seconds*(1-latest.work)/(latest.work-oldest.work))) + " left"
}

func duration(seconds float64) string {
	switch {
	case seconds < 0.001:
		return "under 1 ms"
	case seconds < 1:
		return fmt.Sprintf("%.0f ms", seconds*1000)
	case seconds < 10:
		return fmt.Sprintf("%.1f s", seconds)
	case seconds < 120:
		return fmt.Sprintf("%.0f s", seconds)
	case seconds < 2*3600:
		return fmt.Sprintf("%.0f min", seconds/60)
	case seconds < 48*3600:
		return fmt.Sprintf("%.1f h", seconds/3600)
	}
	return fmt.Sprintf("%.0f days", seconds/86400)
}
