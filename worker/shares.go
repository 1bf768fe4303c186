package worker

import (
	"cmp"
	"slices"
	"sync"
	"time"
)

// leastUsage is the thread time that a sweep is charged as soon as one of its messages is taken, so that threads which
// ask at the same moment are spread over the sweeps.
const leastUsage = time.Millisecond

// share is the thread time that one sweep has had. It is guarded by shares.mu.
type share struct {
	finished time.Duration
	// running holds the time at which each message in progress was taken, by the message's sequence number.
	running map[uint64]time.Time
	// parked holds the sequence numbers of the messages whose outcome waits for the broker to accept it. They no longer
	// occupy one of the worker's threads.
	parked map[uint64]bool
}

func (s *share) usage(now time.Time) time.Duration {
	usage := s.finished
	for _, since := range s.running {
		usage += now.Sub(since) + leastUsage
	}
	return usage
}

// shares divides the threads fairly: a free thread goes to the sweep that has
// had the least of this worker's time. The caller supplies the clock.
type shares struct {
	mu     sync.Mutex
	queues []*queue
}

// add puts a new sweep first in line, but gives it no credit for the time before it arrived.
func (s *shares) add(q *queue, now time.Time) {
	others := s.byUsage(now)
	s.mu.Lock()
	defer s.mu.Unlock()
	q.share = share{running: map[uint64]time.Time{}, parked: map[uint64]bool{}}
	if len(others) > 0 {
		q.share.finished = others[0].share.usage(now) - leastUsage
	}
	s.queues = append(s.queues, q)
}

func (s *shares) remove(q *queue) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queues = slices.DeleteFunc(s.queues, func(other *queue) bool { return other == q })
}

// all returns the queues in the order in which they were added.
func (s *shares) all() []*queue {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.queues)
}

// byUsage returns the queues in the order in which a free thread should try them.
func (s *shares) byUsage(now time.Time) []*queue {
	s.mu.Lock()
	defer s.mu.Unlock()
	sorted := slices.Clone(s.queues)
	slices.SortStableFunc(sorted, func(a, b *queue) int { return cmp.Compare(a.share.usage(now), b.share.usage(now)) })
	return sorted
}

// start begins to charge q for a message, and reports false if that message is in progress already. empty lists
// the queues that were ahead of q but had no message waiting.
func (s *shares) start(q *queue, sequence uint64, empty []*queue, now time.Time) (isNew bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, running := q.share.running[sequence]; running || q.share.parked[sequence] {
		return false
	}
	for _, other := range empty {
		// A sweep with no jobs waiting must not build up credit that it could later use to starve other sweeps.
		other.share.finished += max(0, q.share.usage(now)-other.share.usage(now))
	}
	q.share.running[sequence] = now
	return true
}

// park stops charging q for a message whose outcome waits for the broker, and which no longer occupies a thread. It
// does nothing if the message is finished.
func (s *shares) park(q *queue, sequence uint64, now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if q.share.stopCharging(sequence, now) {
		q.share.parked[sequence] = true
	}
}

func (s *shares) hasParked(q *queue) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(q.share.parked) > 0
}

// finish forgets a message, whether it was being solved or its outcome was waiting for the broker.
func (s *shares) finish(q *queue, sequence uint64, now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	q.share.stopCharging(sequence, now)
	delete(q.share.parked, sequence)
}

func (s *share) stopCharging(sequence uint64, now time.Time) (wasRunning bool) {
	since, wasRunning := s.running[sequence]
	if wasRunning {
		s.finished += now.Sub(since)
		delete(s.running, sequence)
	}
	return wasRunning
}
