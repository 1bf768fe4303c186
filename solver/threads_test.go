package solver

import (
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"
)

// changing lends another number of threads each time, as a busy worker would.
type changing struct{ calls, lent, out atomic.Int64 }

func (c *changing) Borrow(most int) int {
	n := min(c.calls.Add(1)%4, int64(most))
	c.lent.Add(n)
	c.out.Add(n)
	return int(n)
}

func (c *changing) Return(threads int) { c.out.Add(-int64(threads)) }

// allenCahn is u_t = Lu + u − u³ on the unit square, from a start that does not separate.
func allenCahn() Problem {
	return Problem{
		Beta: 1.6, KBeta: 0.001, Length: 1, TEnd: 2, Y: &Direction{Beta: 1.6, KBeta: 0.001, Length: 1},
		Start: Data{Rest: func(dst []float64, at Nodes, _ float64) error {
			for i := range dst {
				x, y := at.X[i%len(at.X)], at.Y[i/len(at.X)]
				dst[i] = math.Sin(3*math.Pi*x) * math.Sin(2*math.Pi*y) * math.Cos(5*x*y)
			}
			return nil
		}},
		Reaction: &Reaction{Eval: func(dst, slope, u []float64, _ Nodes, _ float64) error {
			for i, v := range u {
				dst[i] = v - v*v*v
			}
			for i := range slope {
				slope[i] = 1 - 3*u[i]*u[i]
			}
			return nil
		}},
	}
}

func TestThreadsLeaveTheBitsOfALargeReactingMeshAlone(t *testing.T) {
	p := allenCahn()
	p.TEnd, p.Forcing = 0.01, p.Start
	for _, o := range []Options{{TimeRule: Trapezoid}, {TimeRule: Midpoint, Splitting: ADI, DampedSteps: 1}} {
		o.Cells, o.CellsY, o.Steps, o.Method, o.Profile = 272, 252, 4, Dense, true
		var want []float64
		lender := new(changing)
		for _, o.Threads = range []Threads{nil, FixedThreads(2), FixedThreads(3), lender} {
			r, err := Solve(t.Context(), p, o)
			if err != nil {
				t.Fatal(err)
			}
			if want == nil {
				want = r.Profile.CN
			} else if !slices.Equal(r.Profile.CN, want) {
				t.Errorf("rule %s: the threads %v change the solution", o.TimeRule, o.Threads)
			}
		}
		if lender.lent.Load() == 0 || lender.out.Load() != 0 {
			t.Errorf("rule %s: %d threads were borrowed, and %d kept", o.TimeRule, lender.lent.Load(), lender.out.Load())
		}
	}
}

func BenchmarkReaction(b *testing.B) {
	for threads := 1; threads <= 2; threads++ {
		b.Run(fmt.Sprint("threads=", threads), func(b *testing.B) {
			for b.Loop() {
				if _, err := Solve(b.Context(), allenCahn(), Options{Cells: 512, Steps: 256, Threads: FixedThreads(threads)}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
