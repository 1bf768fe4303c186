// Package machine finds how much memory this process may use.
package machine

import (
	"math"
	"os"
	"runtime/debug"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// Memory returns the least of the machine's memory, the limit of the container or batch job that this process runs
// in, the room under ulimit -v and ulimit -d, and GOMEMLIMIT. The first call fixes the answer.
var Memory = sync.OnceValue(func() int64 {
	least := min(roomUnderUlimits(), math.MaxInt64)
	for _, source := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup} {
		if bytes, err := source(); err == nil && bytes > 0 {
			least = min(least, bytes)
		}
	}
	if os.Getenv("GOMEMLIMIT") != "" {
		if bytes := debug.SetMemoryLimit(-1); bytes > 0 { // A negative argument only reads the limit.
			least = min(least, uint64(bytes))
		}
	}
	return int64(least)
})

// LimitHeap sets Go's soft memory limit, so that the garbage collector works harder before memory runs out. It
// leaves the limit alone if the user has set GOMEMLIMIT.
func LimitHeap() {
	_, _ = memlimit.Set(memlimit.WithProvider(memlimit.Limit(uint64(Memory()))), memlimit.WithRatio(0.85)) // On an error, Go's default stays.
}
