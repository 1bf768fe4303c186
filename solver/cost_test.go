package solver

import (
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/fracsweep/sweep/internal/pde/equation"
)

func TestTheTimeLoopAllocatesNothing(t *testing.T) {
	for _, p := range []Problem{roughProblem(), withSource(roughProblem())} {
		for _, method := range []Method{March, Dense} {
			p.TEnd = 0.01
			allocations := func(steps int) float64 {
				return testing.AllocsPerRun(5, func() { mustSolve(t, p, Options{Cells: 37, Steps: steps, Method: method}) })
			}
			for _, steps := range []int{250, 2000} { // the latter are short
				if few, many := allocations(steps), allocations(4*steps); many != few {
					t.Errorf("%s: %g allocations for %d steps, %g for four times as many", method, few, steps, many)
				}
			}
		}
	}
}

// allocatedBytes measures a solve that starts with empty pools. It uses one processor and no garbage
// collection, because otherwise chance decides whether a pool gives back what it was handed.
func allocatedBytes(t *testing.T, p Problem, o Options) int64 {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	runtime.GC()
	runtime.GC() // A pool keeps its items through one collection.
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	mustSolve(t, p, o)
	runtime.ReadMemStats(&after)
	return int64(after.TotalAlloc - before.TotalAlloc)
}

func TestMemoryDoesNotGrowWithTheSteps(t *testing.T) {
	p := builtin(t, "advection-dispersion", 0.5, 1.8)
	for _, method := range allMethods {
		few := allocatedBytes(t, p, Options{Cells: 8, Steps: 100_000, Method: method})
		many := allocatedBytes(t, p, Options{Cells: 8, Steps: 1_000_000, Method: method})
		if many > few+100_000 {
			t.Errorf("%s: %d bytes, and %d for ten times the steps", method, few, many)
		}
	}
}

func TestEstimateBoundsTheMemory(t *testing.T) {
	smooth := builtin(t, "advection-dispersion", 0.5, 1.8)
	for _, p := range []Problem{smooth, roughProblem(), withSource(smooth)} {
		for _, o := range []Options{
			{Cells: 2, Steps: 1}, {Cells: 33, Steps: 70_000}, {Cells: 129, Steps: 200, Richardson: true, Profile: true},
			{Cells: 1024, Steps: 30}, {Cells: 2048, Steps: 2048}, {Cells: 65_536, Steps: 3, Profile: true},
		} {
			for _, o.Method = range allMethods {
				if o.Method == Dense && o.Cells > 1024 {
					continue
				}
				estimate := Estimate(o, Shape{Terms: len(p.Terms), General: p.Source != nil}).Bytes
				if used := allocatedBytes(t, p, o); used > estimate {
					t.Errorf("%+v: allocated %d bytes, estimated %d", o, used, estimate)
				}
			}
		}
	}
}

func TestUsualBytesFitSmoothData(t *testing.T) {
	p, o := builtin(t, "advection-dispersion", 0.5, 1.8), Options{Cells: 65_536, Steps: 65_536}
	usual := Estimate(o, Shape{Terms: len(p.Terms)}).UsualBytes
	if used := allocatedBytes(t, p, o); used > usual || used < usual/2 {
		t.Errorf("allocated %d bytes, estimated %d", used, usual)
	}
}

func TestEstimateFollowsTheMethods(t *testing.T) {
	seconds := func(size int, method Method, shape Shape) float64 {
		return Estimate(Options{Cells: size, Steps: size, Method: method}, shape).Seconds
	}
	separable := Shape{Terms: 2}
	for size := 2; size <= equation.MaxDenseCells; size += 1 + size/3 {
		cheapest := min(seconds(size, Dense, separable), seconds(size, March, separable), seconds(size, Projection, separable))
		if auto := seconds(size, Auto, separable); !(auto > 0) || auto != cheapest {
			t.Errorf("size %d: auto costs %g, the cheapest method %g", size, auto, cheapest)
		}
	}
	if general := (Shape{General: true}); seconds(4096, Projection, general) != seconds(4096, March, general) {
		t.Error("a general source is not costed as a march")
	}
	if slow := (Shape{Terms: 2, SpaceSeconds: 1e-3}); seconds(1000, Auto, slow) < 2 {
		t.Error("a slow space factor is not counted")
	}
}
