package diagonal

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
)

func TestEstimateBoundsAllThatIsAllocated(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for _, sizes := range [][]int{{1, 1}, {15, 16}, {100, 3}, {2, 700}, {255, 256}, {40, 33, 70}} {
		directions, v := randomDirections(r, sizes)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		o := mustNew(t, directions, false, parallel.Spare(parallel.MaxThreads))
		o.Load(v, v)
		o.Store(v, v)
		runtime.ReadMemStats(&after)
		if got, bound := float64(after.TotalAlloc-before.TotalAlloc), 8*Estimate(sizes).Values; got > bound {
			t.Errorf("sizes %v: allocated %g bytes, above the bound of %g", sizes, got, bound)
		}
	}
}
