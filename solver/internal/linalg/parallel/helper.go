package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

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
			task = <-tasks // It was promised meanwhile.
		}
	}
}
