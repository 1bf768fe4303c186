package coordinator

import (
	"math"
	"slices"
	"testing"

	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

func planOf(t *testing.T, text string) *plan {
	t.Helper()
	grid, err := schema.ParseGrid("grid.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	p, err := newPlan(t.Context(), grid.File(), search.For, "", nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestCostlyJobsGoFirstAndAloneAndCheapOnesTogether(t *testing.T) {
	p := planOf(t, "problem = \"diffusion\"\nmethod = \"march\"\n[grid]\nbeta = { from = 1.1, to = 1.9, count = 100 }\ncells = [8, 20000, 40000]\n")
	batches := slices.Collect(p.batches(t.Context(), math.MaxInt))
	for i, batch := range batches[:200] {
		if want := 40000 / (1 + i/100); len(batch) != 1 || study.JobFrom(batch[0]).Cells != want {
			t.Fatalf("batch %d has %d jobs, the first of %d cells; want one of %d", i, len(batch), study.JobFrom(batch[0]).Cells, want)
		}
	}
	if cheap := batches[200:]; len(cheap) != 1 || len(cheap[0]) != 100 {
		t.Errorf("the 100 cheap jobs went in %d batches", len(cheap))
	}
}

func TestSeriesStayWhole(t *testing.T) {
	p := planOf(t, "problem = \"diffusion\"\n[grid]\nbeta = { from = 1.1, to = 1.9, count = 500 }\ncells = [8, 16, 32, 64, 128]\n")
	batches := slices.Collect(p.batches(t.Context(), math.MaxInt))
	for _, batch := range batches {
		if len(batch)%5 != 0 {
			t.Fatalf("a batch of %d jobs splits a series", len(batch))
		}
	}
	if len(batches) < 10 || p.sharedSeconds >= p.ledger.totalCost {
		t.Errorf("%d batches; %g s shared against %g s alone", len(batches), p.sharedSeconds, p.ledger.totalCost)
	}
}

func TestALimitOnJobsSplitsEvenASeries(t *testing.T) {
	p := planOf(t, "problem = \"diffusion\"\n[grid]\nbeta = 1.5\ncells = [4, 8, 16, 32, 64]\n")
	var sizes []int
	for batch := range p.batches(t.Context(), 2) {
		sizes = append(sizes, len(batch))
	}
	if !slices.Equal(sizes, []int{2, 2, 1}) {
		t.Errorf("the batches have %v jobs, want 2, 2 and 1", sizes)
	}
}

func TestASeriesInABoxSharesMeshesToo(t *testing.T) {
	p := planOf(t, "[problem]\ndimensions = 2\ninitial = \"x*y\"\n[grid]\nbeta = 1.5\ncells = [8, 16, 32]\n")
	if p.sharedSeconds >= 0.95*p.ledger.totalCost {
		t.Errorf("%g s shared against %g s alone", p.sharedSeconds, p.ledger.totalCost)
	}
}

func TestEachAttemptSendsEveryMissingJobOnce(t *testing.T) {
	p := planOf(t, "problem = \"diffusion\"\n[grid]\nbeta = [1.2, 1.5]\nh = [0.125, 0.1249, 0.25]\ntau = 0.5\n")
	p.ledger.succeed(p.study.ID(p.first[0]), 0)
	for attempt := range 600 { // past the attempt counter's range
		p.ledger.newAttempt()
		if sent := slices.Concat(slices.Collect(p.batches(t.Context(), math.MaxInt))...); len(sent) != 3 {
			t.Fatalf("attempt %d sent %d jobs, want 3", attempt, len(sent))
		}
		if again := slices.Collect(p.batches(t.Context(), math.MaxInt)); len(again) != 0 {
			t.Fatalf("attempt %d sent jobs twice", attempt)
		}
	}
}
