package parallel

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"
)

// counted lends like Spare, and counts what is out.
type counted struct {
	Spare
	out int
}

func (c *counted) Borrow(most int) int {
	n := c.Spare.Borrow(most)
	c.out += n
	return n
}

func (c *counted) Return(n int) { c.out -= n }

func TestEveryPartRunsOnceOnAThreadOfItsOwn(t *testing.T) {
	for _, spare := range []Spare{0, 1, 2, 100} {
		for _, parts := range []int{0, 1, 2, 3, 500} {
			l, runs := &counted{Spare: spare}, make([]int, parts)
			busy := make([]atomic.Bool, min(parts, MaxThreads))
			err := For(l, parts, func(thread, part int) error {
				if busy[thread].Swap(true) {
					return fmt.Errorf("thread %d runs twice at once", thread)
				}
				defer busy[thread].Store(false)
				runs[part]++
				return nil
			})
			if err != nil || l.out != 0 || !slices.Equal(runs, slices.Repeat([]int{1}, parts)) {
				t.Errorf("%d spare, %d parts: error %v, %d threads kept, runs %v", spare, parts, err, l.out, runs)
			}
		}
	}
}

func TestFirstPartsErrorWinsThoughItComesLast(t *testing.T) {
	later := make(chan struct{})
	err := For(Spare(1), 2, func(_, part int) error {
		if part == 0 {
			<-later
		} else {
			defer close(later)
		}
		return fmt.Errorf("part %d", part)
	})
	if fmt.Sprint(err) != "part 0" {
		t.Errorf("got %v", err)
	}
}

func TestPanicOnABorrowedThreadReachesTheCaller(t *testing.T) {
	l := &counted{Spare: 1}
	defer func() {
		if v := recover(); v != "broken" || l.out != 0 {
			t.Errorf("recovered %v with %d threads kept", v, l.out)
		}
	}()
	var both sync.WaitGroup
	both.Add(2)
	_ = For(l, 2, func(thread, _ int) error {
		both.Done()
		both.Wait()
		if thread == 1 {
			panic("broken")
		}
		return nil
	})
}

func TestSpansCoverAVector(t *testing.T) {
	for _, n := range []int{0, 1, Span, 9*Span + 1} {
		seen := make([]int, n)
		Spans(Spare(2), n, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				seen[i]++
			}
		})
		if !slices.Equal(seen, slices.Repeat([]int{1}, n)) {
			t.Errorf("length %d is not covered once", n)
		}
	}
}

// The pauses lie around patience, so that helpers end just as tasks come.
func TestManyCallersShareTheHelpersAndLeaveNone(t *testing.T) {
	defer goleak.VerifyNone(t)
	var callers sync.WaitGroup
	var runs atomic.Int64
	for range 3 {
		callers.Go(func() {
			for i := range 100 {
				_ = For(Spare(i%MaxThreads), 20, func(_, _ int) error { runs.Add(1); return nil })
				if i%2 == 0 {
					poll(func() bool { return false })
				}
			}
		})
	}
	if callers.Wait(); runs.Load() != 3*100*20 {
		t.Errorf("%d parts ran", runs.Load())
	}
}
