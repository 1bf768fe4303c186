package report_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

var allTrueErrors = flag.Bool("all-true-errors", false, "check every problem of testdata/true-errors.jsonl, which takes minutes")

const finerMeshes = "finer meshes put the true order"

// verdicts counts the checks of one norm. A check is right if the true order is within its tolerance, and
// wrong if the true order is over 0.4 away.
type verdicts struct{ rightPassed, rightDoubted, wrongDoubted int }

// judge checks the multiple of 0.5 that is nearest to the fitted order of some rows.
func (v *verdicts) judge(t *testing.T, grid, dir string, o report.Options, trueOrder float64) {
	fit := series(t, dir, o, 1)[0][0].Fit
	if fit == nil {
		return
	}
	o.Check = expect(math.Round(2**fit) / 2)
	_, _, err := run(dir, o)
	isDoubted := err != nil && strings.Contains(err.Error(), finerMeshes) && strings.Count(err.Error(), "\n") == 1
	switch miss := math.Abs(trueOrder - o.Check.Order); {
	case miss > 0.4 && err == nil:
		t.Errorf("order %v passes in the %s norm where %s, but the true order is %.2f:\n%s", o.Check.Order, o.Norm, o.Where, trueOrder, grid)
	case miss > 0.4 && isDoubted:
		v.wrongDoubted++
	case miss > o.Check.Tolerance:
	case err == nil:
		v.rightPassed++
	case isDoubted && o.Check.Order == 2 && strings.Contains(grid, "beta = 2\n"):
		t.Errorf("a smooth problem of order %.2f fails where %s: %v\n%s", trueOrder, o.Where, err, grid)
	case isDoubted:
		v.rightDoubted++
	}
}

func TestEstimatedOrdersPassOnlyIfTrue(t *testing.T) {
	data, err := os.ReadFile("testdata/true-errors.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	lines := slices.Collect(bytes.Lines(data))
	if !*allTrueErrors {
		lines = lines[:10]
	}
	var v verdicts
	for _, line := range lines {
		var p struct {
			Grid    string
			Max, L2 []float64
		}
		if err := json.Unmarshal(line, &p); err != nil {
			t.Fatal(err)
		}
		dir := sweeptest.Run(t, p.Grid)
		for norm, errors := range map[string][]float64{"max": p.Max, "l2": p.L2} {
			// Each mesh is in turn the finest of a series of three, or of two at the coarse end.
			for i := 1; i < len(errors); i++ {
				if errors[i-1] > 0 && errors[i] > 0 {
					where := fmt.Sprintf("cells >= %d and cells <= %d", 4<<i, 16<<i)
					v.judge(t, p.Grid, dir, report.Options{Norm: norm, Where: where}, math.Log2(errors[i-1]/errors[i]))
				}
			}
		}
	}
	t.Logf("%d problems: %+v", len(lines), v)
	if v.wrongDoubted == 0 || v.rightDoubted > v.rightPassed/10 {
		t.Errorf("%+v, want some wrong orders refused, and at most a tenth of the right ones", v)
	}
}

func TestEstimatedOrdersAreConfirmedInABoxAndInOneStep(t *testing.T) {
	for _, grid := range []string{
		"[problem]\ndimensions = 2\ninitial = 'sin(pi*x)*sin(pi*y)^3'\n[problem.y]\ncells = 'cells/2'\n[grid]\nbeta = 2\nk_beta = 0.1\ncells = [12, 18]",
		"halve = 'tau'\n[problem]\ninitial = 'sin(pi*x)'\n[grid]\nbeta = 2\nk_beta = 0.5\ncells = 8\nsteps = [5, 10]",
	} {
		wantCheck(t, sweeptest.Run(t, grid), report.Options{Check: expect(2), Norm: "l2"}, "")
	}
}

func TestOrderThatHoldsOnlyWhileTwoTermsTradePlacesFailsTheCheck(t *testing.T) {
	// The differences converge with order 1.37 and then 1.36, but the true errors with 0.95.
	dir := sweeptest.Run(t, "[problem]\ninitial = 'x*(1-x)'\nleft = 1\n[grid]\nbeta = 1.78\nt_end = 0.5\ncells = [64, 128, 256]")
	wantCheck(t, dir, report.Options{Check: expect(1.5)}, finerMeshes)
}

func TestOrderThatFinerMeshesLoseFailsTheCheck(t *testing.T) {
	// The estimated orders are 1.73 and 1.93, and the true ones 1.73 and 1.15.
	dir := sweeptest.Run(t, "[problem]\ninitial = 'sin(pi*x)'\n[grid]\nbeta = 1.8\nt_end = 0.5\ncells = [256, 512, 1024]")
	wantCheck(t, dir, report.Options{Check: expect(2)}, finerMeshes+" on the two finest grids near 1.")
	wantNotes(t, series(t, dir, report.Options{}, 1)[0], "", "", "the finer meshes of these jobs converge more slowly")
}
