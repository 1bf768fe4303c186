package search_test

import (
	"reflect"
	"testing"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestReplayFollowsTheStoredRows(t *testing.T) {
	const text = "problem = \"diffusion\"\n[grid]\nbeta = [1.3, 1.8]\nh = 0.25\n[refine]\ntolerance = "
	stored, err := dataset.Read(sweeptest.Run(t, text+"1e-7"))
	if err != nil {
		t.Fatal(err)
	}
	for tolerance, want := range map[string]search.Stop{"1e-7": search.Reached, "1e-13": search.Unfinished} {
		found, err := search.Replay(parse(t, text+tolerance), stored)
		if err != nil || len(found.Refinements) != 2 || !reflect.DeepEqual(found.Varied, []string{"beta"}) {
			t.Fatalf("got %+v, %v", found, err)
		}
		for _, r := range found.Refinements {
			if r.Stop != want || r.Last.Row == nil || study.JobFrom(r.Last.Job).Cells != 4<<r.Halvings {
				t.Errorf("tolerance %s: got %+v", tolerance, r)
			}
		}
	}
}
