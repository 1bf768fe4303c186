package worker

import (
	"testing"
	"testing/synctest"
	"time"
)

// The test runs on synctest's fake clock, so its times are exact and it takes no real time.
func TestIdleLimitCountsFromTheEndOfWork(t *testing.T) {
	w := newIdleWorker(t)
	w.config.ExitIdle = time.Hour
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := w.untilIdle(t.Context())
		defer stop()
		time.Sleep(59 * time.Minute)
		w.idle.startWork()
		w.idle.startWork()
		time.Sleep(3 * time.Hour)
		w.idle.endWork()
		time.Sleep(3 * time.Hour)
		w.idle.endWork()
		ended := time.Now()
		if ctx.Err() != nil {
			t.Fatal("the worker left before its work had ended")
		}
		<-ctx.Done()
		if stayed := time.Since(ended); stayed != time.Hour {
			t.Errorf("the worker left %s after its work had ended, want 1h", stayed)
		}
	})
}
