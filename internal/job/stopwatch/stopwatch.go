// Package stopwatch times and limits work by the processor time that it takes, which other programs on a
// busy machine hardly change.
package stopwatch

import (
	"context"
	"time"
)

// A Clock returns seconds since some fixed moment. It is safe for concurrent use. Outside tests it is CPU.
type Clock func() float64

// pollInterval is how often a limit is compared with its clock.
const pollInterval = 5 * time.Millisecond

// Start returns a clock that starts at 0 now.
func (c Clock) Start() Clock {
	start := c()
	return func() float64 { return c() - start }
}

// Limit returns a context that ends soon after the clock has passed the given reading. The caller must call the
// returned function when the work is over.
func (c Clock) Limit(ctx context.Context, seconds float64) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer cancel()
		ticker := time.NewTicker(pollInterval)
		defer ticker.Stop()
		for c() <= seconds {
			select {
			case <-ticker.C:
			case <-ctx.Done():
				return
			}
		}
	}()
	return ctx, cancel
}

var started = time.Now()

// wall stands in for the processor time if the system does not give that.
func wall() float64 { return time.Since(started).Seconds() }
