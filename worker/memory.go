package worker

import (
	"context"
	"math"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"golang.org/x/sync/semaphore"
)

// availableMemory is the least of the machine's memory and the limits of the
// container or batch job that this process runs in.
func availableMemory() int64 {
	least := uint64(math.MaxInt64)
	for _, source := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup} {
		if bytes, err := source(); err == nil && bytes > 0 {
			least = min(least, bytes)
		}
	}
	return int64(least)
}

// memory admits batches while their estimated memory fits in the worker's limit. At most one batch waits for room.
// Others are better left to workers that have memory free.
type memory struct {
	free *semaphore.Weighted

	mu sync.Mutex
	// waiting is nil unless a message waits, and is closed when that wait ends.
	waiting chan struct{}
}

func newMemory(bytes int64) *memory { return &memory{free: semaphore.NewWeighted(bytes)} }

// reserve waits until bytes are free. It reports false if ctx ends, or at once if another batch is waiting already.
func (m *memory) reserve(ctx context.Context, bytes int64) bool {
	if m.free.TryAcquire(bytes) {
		return true
	}
	m.mu.Lock()
	if m.waiting != nil {
		m.mu.Unlock()
		return false
	}
	m.waiting = make(chan struct{})
	m.mu.Unlock()

	err := m.free.Acquire(ctx, bytes)

	m.mu.Lock()
	defer m.mu.Unlock()
	close(m.waiting)
	m.waiting = nil
	return err == nil
}

func (m *memory) release(bytes int64) { m.free.Release(bytes) }

// awaitTurn holds a thread back from taking a message while one waits for
// room, and reports whether ctx is still live.
func (m *memory) awaitTurn(ctx context.Context) bool {
	m.mu.Lock()
	waiting := m.waiting
	m.mu.Unlock()
	if waiting != nil {
		select {
		case <-waiting:
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}
