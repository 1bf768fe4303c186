package worker

import (
	"strings"
	"sync/atomic"
	"testing"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/schema"
)

func TestOnlyIdleThreadsAreLent(t *testing.T) {
	var busy atomic.Int64
	threads := &idleThreads{total: 4, busy: &busy}
	want := func(when string, most, n int) {
		t.Helper()
		if got := threads.Borrow(most); got != n {
			t.Fatalf("%s: lent %d threads, want %d", when, got, n)
		}
	}
	busy.Store(1)
	want("at first", 2, 2)
	want("to a second borrower", 8, 1)
	busy.Store(3)
	want("once two more jobs have come", 8, 0)
	threads.Return(3)
	want("after the passes", 8, 1)
}

type askedThreads struct{ asked bool }

func (a *askedThreads) Borrow(int) int { a.asked = true; return 0 }
func (*askedThreads) Return(int)       {}

func TestOnlyALargeJobAsksForThreads(t *testing.T) {
	const text = "richardson = false\n[problem]\ndimensions = 2\ninitial = \"sin(x*y)\"\n[grid]\nbeta = 1.5\nsteps = 1\ncells = [16, 200]\n"
	grid, err := schema.ParseGrid("grid.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	file := grid.File()
	model, err := file.Study.Kind.Compile(file.Study)
	if err != nil {
		t.Fatal(err)
	}
	for j := range file.Jobs {
		threads := new(askedThreads)
		err := childRunner(model, message.Batch{Method: "dense"}, threads)(t.Context(), new(file.Study.NewRow(j, nil)), job.Checkpoints{})
		if err != nil || threads.asked != (study.JobFrom(j).Cells == 200) {
			t.Errorf("%d cells: asked for threads: %t, error %v", study.JobFrom(j).Cells, threads.asked, err)
		}
	}
}

func TestABoxThatTurnsOutNotToFitFailsInAChild(t *testing.T) {
	// The first factor's norm overflows, so the projection gives way to taking every step.
	const text = "richardson = false\n[problem]\ndimensions = 2\ninitial = \"1e308*cos(x)*sin(y)\"\n[grid]\nbeta = 1.5\ncells = 64\n"
	grid, err := schema.ParseGrid("grid.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	file := grid.File()
	model, err := file.Study.Kind.Compile(file.Study)
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv(childMemory, "2000000")
	for j := range file.Jobs {
		err := childRunner(model, message.Batch{Method: "projection"}, nil)(t.Context(), new(file.Study.NewRow(j, nil)), job.Checkpoints{})
		if err == nil || !strings.Contains(err.Error(), "allow more memory") {
			t.Errorf("got %v", err)
		}
	}
}
