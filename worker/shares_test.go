package worker

import (
	"testing"
	"time"
)

// simulation is one thread and a clock that only solving moves.
type simulation struct {
	shares
	now time.Time
	// cost is the time that each message of a queue takes. One without an entry is empty.
	cost map[*queue]time.Duration
}

func (s *simulation) addSweep(cost time.Duration) *queue {
	q := &queue{}
	s.add(q, s.now)
	s.cost[q] = cost
	return q
}

// run serves messages for d, and returns the time that each queue got.
func (s *simulation) run(d time.Duration) map[*queue]time.Duration {
	got := map[*queue]time.Duration{}
	for end := s.now.Add(d); s.now.Before(end); {
		candidates, i := s.byUsage(s.now), 0
		for s.cost[candidates[i]] == 0 {
			i++
		}
		q := candidates[i]
		s.start(q, 1, candidates[:i], s.now)
		s.now = s.now.Add(s.cost[q])
		s.finish(q, 1, s.now)
		got[q] += s.cost[q]
	}
	return got
}

func wantEqualTime(t *testing.T, a, b, longestMessage time.Duration) {
	t.Helper()
	if (a - b).Abs() > longestMessage {
		t.Errorf("the sweeps got %v and %v, which differ by more than one message of %v", a, b, longestMessage)
	}
}

func newSimulation() *simulation { return &simulation{cost: map[*queue]time.Duration{}} }

func TestSweepsGetEqualTimeWhateverTheirJobsCost(t *testing.T) {
	s := newSimulation()
	cheap, costly := s.addSweep(time.Second), s.addSweep(time.Minute)
	got := s.run(time.Hour)
	wantEqualTime(t, got[cheap], got[costly], time.Minute)
}

func TestNewSweepIsNextButIsOwedNothing(t *testing.T) {
	s := newSimulation()
	old := s.addSweep(time.Second)
	s.run(time.Hour)
	young := s.addSweep(time.Second)
	if s.byUsage(s.now)[0] != young {
		t.Error("the new sweep is not first in line")
	}
	got := s.run(time.Minute)
	wantEqualTime(t, got[old], got[young], time.Second)
}

func TestEmptySweepSavesUpNoTime(t *testing.T) {
	s := newSimulation()
	busy, idle := s.addSweep(time.Second), s.addSweep(0)
	s.run(time.Hour)
	s.cost[idle] = time.Second
	got := s.run(time.Minute)
	// It is one message behind when it returns, and may end one ahead.
	wantEqualTime(t, got[busy], got[idle], 2*time.Second)
}

func TestThreadsThatAskAtOnceSpreadOverTheSweeps(t *testing.T) {
	s := newSimulation()
	a, b := s.addSweep(time.Second), s.addSweep(time.Second)
	for sequence := range uint64(8) {
		s.start(s.byUsage(s.now)[0], sequence, nil, s.now)
	}
	if len(a.share.running) != 4 || len(b.share.running) != 4 {
		t.Errorf("the sweeps got %d and %d threads", len(a.share.running), len(b.share.running))
	}
}

func TestRunningMessageIsChargedAndNotStartedTwice(t *testing.T) {
	s := newSimulation()
	slow, other := s.addSweep(0), s.addSweep(0)
	s.start(slow, 7, nil, s.now)
	s.start(other, 7, nil, s.now)
	s.finish(other, 7, s.now.Add(time.Minute))
	later := s.now.Add(time.Hour)
	if s.byUsage(later)[0] != other {
		t.Error("an hour on an unfinished message counts for less than a minute on a finished one")
	}
	if s.start(slow, 7, nil, later) {
		t.Error("a message in progress was started again")
	}
	if !s.start(other, 7, nil, later) {
		t.Error("a finished message could not be started again")
	}
}
