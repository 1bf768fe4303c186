package gridfile_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/internal/pde/gridfile"
	"github.com/fracsweep/sweep/internal/pde/study"
)

func TestMeaninglessStorageIsRefused(t *testing.T) {
	const zone = "initial = 1\n[problem.immobile]\n"
	for _, c := range []struct {
		top, problem, axes string
		line               int
		phrase             string
	}{
		{"", zone, "", 3, "is empty"},
		{"", zone + "rate = 1", "", 3, "has no capacity"},
		{"", zone + "capacity = 1", "", 3, "neither rate nor order"},
		{"", zone + "capacity = 1\nrate = 1\norder = 0.5", "", 6, "both rate and order"},
		{"", zone + "capacity = 'c'\nrate = 1", "c = [1, -1]", 4, "at least 0, but is -1"},
		{"", zone + "capacity = 1\nrate = -2", "", 5, "at least 0"},
		{"", zone + "capacity = 1\norder = 0", "", 5, "above 0"},
		{"", zone + "capacity = 'x'\nrate = 1", "", 4, "x"},
		{"", zone + "capacity = 1\nrate = 1\nvelocity = 1", "", 6, "above the line [problem.immobile]"},
		{"", "initial = 1\ncapacity = 1", "", 3, "below a line [problem.immobile]"},
		{"", "initial = 1\ntime_order = 1.5", "", 3, "at most 1"},
		{"", "time_order = 0.5\n" + zone + "capacity = 1\nrate = 1", "", 2, "both give the left side"},
		{"steady = true\n", "source = 1\ntime_order = 0.5", "", 4, "steady = true"},
		{"steady = true\n", zone + "capacity = 1\nrate = 1", "", 4, "steady state"},
		{"splitting = 'adi'\n", "dimensions = 2\ninitial = 1\ntime_order = 0.5", "", 1, "1 + time_order"},
		{"", "exact = 't^0.2*x*(1 - x)'\nsource = 'auto'\ntime_order = 0.5", "", 2, "infinite at t = 0"},
		{"", "exact = 'x*(1 - x)'\nsource = 'auto'\n[problem.immobile]\ncapacity = 1\norder = 0.5", "", 2, "filled = true"},
	} {
		expectRefusal(t, c.top+withEnds(c.problem, c.axes), c.line, c.phrase)
	}
}

func TestATimeOrderOfOneIsTheOrdinaryStudy(t *testing.T) {
	with, without := mustParse(t, withEnds("initial = 1\ntime_order = 1", "")), mustParse(t, withEnds("initial = 1", ""))
	if difference := with.Study.Difference(without.Study); difference != "" {
		t.Error(difference)
	}
}

func TestManufacturedStorageHasOrderTwoInBothSteps(t *testing.T) {
	const line, disc = "exact = '(1 + t^2)*x^2*(1 - x)^2'\n", "dimensions = 2\nregion = 'x^2 + y^2 < 1'\norigin = -1\nlength = 2\n"
	for _, problem := range []string{
		line + "time_order = 0.4",
		line + "time_order = 0.8\nreaction = 'u - u^3'\nvelocity = 't'",
		line + "[problem.immobile]\ncapacity = 2\nrate = 3",
		line + "[problem.immobile]\ncapacity = 2\norder = 0.3\nfilled = true",
		"exact = 'x^2*(1 - x)^2'\n[problem.immobile]\ncapacity = 2\nrate = 3",
		disc + "exact = 't^2*(1 - x^2 - y^2)^3'\ntime_order = 0.5",
	} {
		errorAt := func(cells int) float64 {
			return solveFirst(t, fmt.Sprintf("richardson = false\n[problem]\nsource = 'auto'\n%s\n[grid]\nbeta = 1.6\ncells = %d\nsteps = 'cells'", problem, cells)).CN.Max
		}
		if order := math.Log2(errorAt(16) / errorAt(32)); !(math.Abs(order-2) < 0.15) {
			t.Errorf("%s\nhas the order %.2f", problem, order)
		}
	}
}

func TestTheExpectedOrderInTimeIsObserved(t *testing.T) {
	for _, c := range []struct {
		top, exact, left string
		want             float64
	}{
		{"", "1 + t^2", "time_order = 0.4", 2.6},
		{"", "exp(-t)", "time_order = 0.4", 1.6},
		{"", "t^0.4", "time_order = 0.4", 1.4},
		{"time_rule = 'midpoint'", "t^0.3", "time_order = 0.1", 0.4},
		{"time_rule = 'mean'", "t", "time_order = 0.3", 1.3},
		{"", "t", "[problem.immobile]\ncapacity = 1\norder = 0.7", 1.3},
		{"", "t^1.5", "[problem.immobile]\ncapacity = 1\nrate = 1", 1.5},
	} {
		text := func(steps int) string {
			return fmt.Sprintf("halve = 'tau'\n%s\n[problem]\nexact = '(%s)*x*(1 - x)'\nsource = 'auto'\n%s\n[grid]\nbeta = 2\nk_beta = 0.1\ncells = 4\nsteps = %d", c.top, c.exact, c.left, steps)
		}
		g, s, err := gridfile.Parse("grid.toml", []byte(text(64)), nil)
		if err != nil {
			t.Fatal(err)
		}
		expected := evidence.New(s).OrderInTime(study.JobFrom(slices.Collect(g.Jobs)[0]), false)
		observed := math.Log2(solveFirst(t, text(64)).Rem2.Max / solveFirst(t, text(128)).Rem2.Max)
		if expected != c.want || !(math.Abs(observed-c.want) < 0.15) {
			t.Errorf("%s\nexpects the order %g and shows %.2f, want %g", text(64), expected, observed, c.want)
		}
	}
}
