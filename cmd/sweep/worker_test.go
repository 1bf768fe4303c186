package main

import (
	"io"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestExitIdleAlsoEndsTheWaitForABroker(t *testing.T) {
	link := sweeptest.NewLink(t, sweeptest.Broker(t)().ConnectedAddr(), 0, 0)
	link.Cut()
	for _, c := range []struct {
		limit, says string
		status      int
	}{
		{"1s", "sweep: no broker answers at", exitFailed},
		{"10ms", "give at least 1s, or 0 for never", exitUsage},
		{"-1m", "give at least 1s, or 0 for never", exitUsage},
	} {
		var log strings.Builder
		status := run([]string{"sweep", "worker", "--nats", link.URL(), "--exit-idle", c.limit}, io.Discard, &log)
		if status != c.status || !strings.Contains(log.String(), c.says) {
			t.Errorf("--exit-idle %s: status %d, log %q", c.limit, status, &log)
		}
	}
}
