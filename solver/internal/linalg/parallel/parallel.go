// Package parallel runs the parts of a loop on threads that it borrows for that loop.
//
// The caller must divide the loop by the size of its data alone, and each part must write only its own
// results. The values are then the same on any number of threads.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Lender lends idle threads. A nil Lender has none.
type Lender interface {
	// Borrow takes up to most idle threads without waiting, and says how many.
	Borrow(most int) int
	// Return gives them back.
	Return(threads int)
}

// MaxThreads bounds the threads of one loop, and with that their scratch memory.
const MaxThreads = 16

// For calls body for each part from 0 to parts − 1. Concurrent calls get different values of thread,
// which is below both MaxThreads and parts, so it can index scratch memory. For returns the error of
// the first part that fails, and may skip later parts. A panic in body is raised again in the caller.
func For(l Lender, parts int, body func(thread, part int) error) error {
	if l != nil && parts > 1 {
		if helpers := l.Borrow(min(parts, MaxThreads) - 1); helpers > 0 {
			defer l.Return(helpers)
			return (&loop{body: body, parts: parts, failed: parts}).share(helpers)
		}
	}
	for part := range parts {
		if err := body(0, part); err != nil {
			return err
		}
	}
	return nil
}

// Span is the length of the ranges into which Spans cuts a vector. A few of them fit in the second-level cache
// together, and the length is a multiple of the width of any SIMD register.
const Span = 8192

// Spans calls body on consecutive ranges of a vector of length n. It is For, tuned for work of a few
// operations an entry.
func Spans(l Lender, n int, body func(lo, hi int)) {
	if n <= Span {
		body(0, n)
		return
	}
	if n < 8*Span { // Waking a thread would take longer than the work.
		l = nil
	}
	_ = For(l, (n+Span-1)/Span, func(_, part int) error {
		body(part*Span, min(n, (part+1)*Span))
		return nil
	})
}

// Tally holds one number for each range of Spans. Summing them in order gives the same bits on any
// number of threads.
type Tally []float64

// NewTally returns the Tally for a vector of length n.
func NewTally(n int) Tally { return make(Tally, max(1, (n+Span-1)/Span)) }

// Set records the number for the span that starts at lo.
func (t Tally) Set(lo int, v float64) { t[lo/Span] = v }

// Sum adds the numbers up.
func (t Tally) Sum() (sum float64) {
	for _, v := range t {
		sum += v
	}
	return sum
}

// loop is one call of For on several threads.
type loop struct {
	body  func(thread, part int) error
	parts int
	next  atomic.Int64

	mu       sync.Mutex
	failed   int // the first part that failed
	err      error
	panicked any
}

func (l *loop) share(helpers int) error {
	finished := make(chan struct{}, helpers)
	for thread := range helpers {
		start(func() {
			l.work(thread + 1)
			finished <- struct{}{}
		})
	}
	l.work(0)
	poll(func() bool { return len(finished) == helpers })
	for range helpers {
		<-finished
	}
	if l.panicked != nil {
		panic(l.panicked)
	}
	return l.err
}

// work runs parts in ascending order, so every part before a failed one is still run.
func (l *loop) work(thread int) {
	defer func() {
		if v := recover(); v != nil {
			l.stop(func() { l.panicked = v })
		}
	}()
	take := func() int { return int(l.next.Add(1) - 1) }
	for part := take(); part < l.parts; part = take() {
		if err := l.body(thread, part); err != nil {
			l.stop(func() {
				if part < l.failed {
					l.failed, l.err = part, err
				}
			})
		}
	}
}

// stop prevents further parts from starting, and calls record under the lock.
func (l *loop) stop(record func()) {
	l.next.Store(int64(l.parts))
	l.mu.Lock()
	defer l.mu.Unlock()
	record()
}

// Spare is a Lender that always has the given number of threads to spare.
type Spare int

// Borrow implements Lender.
func (s Spare) Borrow(most int) int { return min(int(s), most) }

// Return implements Lender.
func (Spare) Return(int) {}

// pollTime is how long an idle thread polls before a helper exits or a caller sleeps. A time step runs
// about twenty loops, and many are shorter than the time to wake a sleeping thread.
const pollTime = 300 * time.Microsecond

// poll reports whether done returned true within pollTime.
func poll(done func() bool) bool {
	for start := time.Now(); !done(); runtime.Gosched() {
		if time.Since(start) > pollTime {
			return false
		}
	}
	return true
}

var (
	// polling counts the helper goroutines that are polling for a task and have not been claimed.
	polling atomic.Int64
	tasks   = make(chan func(), MaxThreads)
)

// claim reserves one polling helper, and reports whether there was one.
func claim() bool {
	for n := polling.Load(); n > 0; n = polling.Load() {
		if polling.CompareAndSwap(n, n-1) {
			return true
		}
	}
	return false
}

// start runs task on a helper that is polling, or else on a new one.
func start(task func()) {
	if claim() {
		tasks <- task
	} else {
		go help(task)
	}
}

func help(task func()) {
	received := func() bool {
		select {
		case task = <-tasks:
			return true
		default:
			return false
		}
	}
	for {
		task()
		polling.Add(1)
		if !poll(received) {
			if claim() {
				return
			}
			task = <-tasks // This helper was claimed meanwhile.
		}
	}
}
