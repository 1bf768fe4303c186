package broker

import (
	"context"
	"encoding/json"
	"maps"
	"sync"
	"time"
)

// WorkerPatience is how long a job waits for a worker that has gone. The worker may only be frozen or cut off, and
// a scheduler often replaces one that it has stopped.
const WorkerPatience = 10 * time.Minute

// announceInterval is the time between announcements of the largest workers, and how long a roll call stays valid.
const announceInterval = 30 * time.Second

// capacity is the part of a WorkerStatus that decides which jobs the worker can solve.
type capacity struct {
	format    int
	onlySweep string
	memory    int64
}

func (w WorkerStatus) capacity() capacity { return capacity{w.Format, w.OnlySweep, w.MemoryBytes} }

// covers reports whether a worker of capacity c can solve every job that one of capacity other can.
func (c capacity) covers(other capacity) bool {
	return c.format >= other.format && c.memory >= other.memory && (c.onlySweep == "" || c.onlySweep == other.onlySweep)
}

// roster is what a worker remembers of the other workers, so that it can leave them the jobs that are too large for it.
//
// A worker that starts makes a roll call. The request carries its own status, so everybody learns of it, and only
// larger workers answer. From then on a worker announces itself only if no worker that covers it has done so
// lately. That keeps the traffic low among a thousand workers. Workers of earlier releases announce nothing, but
// answer every roll call.
type roster struct {
	mu       sync.Mutex
	lastSeen map[capacity]time.Time

	// calling is held during a roll call, and guards the start time of the last roll call and the count
	// of reconnections at that time.
	calling    sync.Mutex
	calledAt   time.Time
	reconnects uint64
}

func (r *roster) note(w WorkerStatus) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.lastSeen == nil {
		r.lastSeen = map[capacity]time.Time{}
	}
	r.lastSeen[w.capacity()] = time.Now()
}

// saw reports whether a worker that covers wanted was seen within that time.
func (r *roster) saw(wanted capacity, within time.Duration) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.lastSeen, func(_ capacity, at time.Time) bool { return time.Since(at) > WorkerPatience })
	for c, at := range r.lastSeen {
		if c.covers(wanted) && time.Since(at) <= within {
			return true
		}
	}
	return false
}

// Announce makes the worker self and the other workers known to each other, until ctx ends. The worker must be registered.
func (b *Broker) Announce(ctx context.Context, self WorkerStatus) {
	_ = b.callRoll(ctx, self, time.Now()) // If the roll call fails, SawWorker makes another.
	data, _ := json.Marshal(self)         // It holds only finite numbers and text.
	for Sleep(ctx, announceInterval) {
		if !b.roster.saw(self.capacity(), announceInterval) {
			_ = b.conn.Publish(workerHereSubject, data) // If this announcement is lost, the next one replaces it.
		}
	}
}

// callRoll adds to the roster the live workers that are larger than self. It does nothing if a roll call has been made
// after the given time, and the connection has not dropped since.
func (b *Broker) callRoll(ctx context.Context, self WorkerStatus, since time.Time) error {
	r := &b.roster
	r.calling.Lock()
	defer r.calling.Unlock()
	start, reconnects := time.Now(), b.conn.Stats().Reconnects
	if r.calledAt.After(since) && r.reconnects == reconnects {
		return nil
	}
	data, _ := json.Marshal(self) // It holds only finite numbers and text.
	err := b.askWorkers(ctx, data, answerTimeout, func(w WorkerStatus) bool {
		r.note(w)
		return false
	})
	if err == nil && (!b.Connected() || b.conn.Stats().Reconnects != reconnects) {
		err = errNoAnswer
	}
	if err == nil {
		r.calledAt, r.reconnects = start, reconnects
	}
	return err
}

// SawWorker reports whether a worker that serves the queue, and has that much memory, was seen within WorkerPatience.
// The caller is the worker self, which has less memory.
func (q *Queue) SawWorker(ctx context.Context, self WorkerStatus, memory int64) (bool, error) {
	b, wanted := q.broker, capacity{q.ID.Format, q.ID.Sweep, memory}
	if b.roster.saw(wanted, WorkerPatience) {
		return true, nil
	}
	since := time.Now().Add(-announceInterval)
	if q.openedAt.After(since) {
		since = q.openedAt
	}
	err := b.callRoll(ctx, self, since)
	return b.roster.saw(wanted, WorkerPatience), err
}
