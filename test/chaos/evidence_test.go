//go:build chaos && unix

package chaos

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
)

// signs are what processes say when a fault has hit their work. A run of at
// least that many schedules must see each, or its faults prove nothing.
var signs = []struct {
	text      string
	schedules int
}{
	{"lost the broker", 4},
	{"resuming a job from its checkpoint", 12},
	{"workers_lost=", 12},
	{"saved a job before stopping", 20},
	{"interrupted;", 20},
	{"Cancelled sweep", 20},
	{"leaving jobs to a worker with more memory", 12},
	{"the broker lost ", 50},
}

// evidence is what the schedules that passed have seen.
type evidence struct {
	sync.Mutex
	passed int
	// tried and hit count steps by their action and part, and said counts signs.
	tried, hit, said map[string]int
}

func newEvidence() *evidence {
	return &evidence{tried: map[string]int{}, hit: map[string]int{}, said: map[string]int{}}
}

func (e *evidence) add(c *cluster, s schedule, hits []step) {
	e.Lock()
	defer e.Unlock()
	e.passed++
	for _, step := range s.steps {
		e.tried[step.deed()]++
	}
	for _, step := range hits {
		e.hit[step.deed()]++
	}
	for _, sign := range signs {
		e.said[sign.text] += c.said(sign.text)
	}
}

// judge fails a run whose faults came too late to matter.
func (e *evidence) judge(t *testing.T) {
	const enoughTries = 8
	lines := []string{fmt.Sprintf("%d schedules passed. Steps that hit work:", e.passed)}
	for _, deed := range slices.Sorted(maps.Keys(e.tried)) {
		lines = append(lines, fmt.Sprintf("%4d of %3d  %s", e.hit[deed], e.tried[deed], deed))
		if e.tried[deed] >= enoughTries && 4*e.hit[deed] < e.tried[deed] {
			t.Errorf("the step %q seldom found work to hit", deed)
		}
	}
	lines = append(lines, "The processes said:")
	for _, sign := range signs {
		lines = append(lines, fmt.Sprintf("%5d times  %s", e.said[sign.text], sign.text))
		if e.said[sign.text] == 0 && e.passed >= sign.schedules {
			t.Errorf("no process said %q", sign.text)
		}
	}
	t.Log(strings.Join(lines, "\n"))
}
