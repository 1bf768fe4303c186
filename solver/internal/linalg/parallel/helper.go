package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// A step is some twenty loops, many of them no longer than it takes to wake a
// sleeping thread. So a thread that has nothing to do polls for this long, before
// a helper ends or a caller sleeps.
const patience = 300 * time.Microsecond

// poll reports whether done came true within patience.
func poll(done func() bool) bool {
	for start := time.Now(); !done(); runtime.Gosched() {
		if time.Since(start) > patience {
			return false
		}
	}
	return true
}

var (
	// polling counts the helpers that poll tasks, less the tasks promised to them.
	polling atomic.Int64
	tasks   = make(chan func(), MaxThreads)
)

// claim takes one off polling, unless that is 0.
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
