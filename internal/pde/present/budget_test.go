package present

import (
	"strings"
	"testing"

	"github.com/fracsweep/sweep/solver"
)

func TestCheckSolvesWithinATotalAndShowsProgress(t *testing.T) {
	var progress strings.Builder
	b, solved := checkBudget(&progress), 0
	if !b.spend(solver.Cost{Seconds: 0.5}) || progress.Len() > 0 {
		t.Errorf("a short job is refused, or gives the progress %q", &progress)
	}
	if b.spend(solver.Cost{Seconds: checkJobSeconds + 1}) {
		t.Error("a job over the limit is solved")
	}
	for range 1000 {
		if b.spend(solver.Cost{Seconds: 10}) {
			solved++
		}
	}
	text := progress.String()
	if solved != 11 || strings.Count(text, "Solving job ") != solved || strings.Count(text, "stored rows alone") != 1 {
		t.Errorf("%d jobs of 10 s are solved, with the progress\n%s", solved, text)
	}
}
