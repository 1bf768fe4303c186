package report_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

// pulseAtFive is u at x = 5 in a long column with velocity 1 and Kβ = 1/4, whose inlet is 1 for a time.
func pulseAtFive(t, length float64) float64 {
	ogataBanks := func(t float64) float64 {
		if t <= 0 {
			return 0
		}
		return (math.Erfc((5-t)/math.Sqrt(t)) + math.Exp(20)*math.Erfc((5+t)/math.Sqrt(t))) / 2
	}
	return ogataBanks(t) - ogataBanks(t-length)
}

func inletGrid(inlet, observe, axes string) string {
	return fmt.Sprintf("[problem]\nlength = 15\nvelocity = 1\n%s\n[observe]\nx = 5\n%s\n[grid]\nbeta = 2\nk_beta = 0.25\nt_end = 20\n%s", inlet, observe, axes)
}

// loggedPulse writes the readings 2 + u of a logger, and returns the keys of [observe] that read them.
func loggedPulse(t *testing.T, length float64) string {
	data := "t,u\n"
	for time := 0.5; time <= 20; time += 0.5 {
		data += fmt.Sprintf("%v,%v\n", time, 2+pulseAtFive(time, length))
	}
	path := filepath.Join(t.TempDir(), "pulse.csv")
	if err := os.WriteFile(path, []byte(data), 0o666); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("file = %q\nmodel = 'background + u'", path)
}

func TestAnInletsPulseHasItsLengthAndBoundaryWarns(t *testing.T) {
	for inlet, want := range map[string]float64{
		"boundary = 'x < 1 and t < 0.55 ? 1 : 0'":     0.13662, // This is what earlier releases gave.
		"[problem.lower]\nvalue = 't < 0.55 ? 1 : 0'": pulseAtFive(5, 0.55),
	} {
		dir := sweeptest.Run(t, inletGrid(inlet, "t = 5", "cells = 150\nsteps = 100"))
		for _, probes := range sweeptest.Probes(t, dir) {
			wantNear(t, inlet, probes[0].Rem2, want, 1e-4)
		}
		out, notices, err := run(dir, report.Options{})
		if warns := strings.Contains(out+notices, "boundary switches at t = 0.55"); err != nil || warns != strings.HasPrefix(inlet, "boundary") {
			t.Errorf("%s gives the error %v and\n%s%s", inlet, err, out, notices)
		}
	}
}

func TestFittedPulseLengthIsRightBetweenTimeLevels(t *testing.T) {
	const axes = "cells = 60\nsteps = 50\nt0 = { from = 0.5, to = 6, fit = true }\nbackground = { from = 0, to = 5, fit = true }"
	for _, length := range []float64{3.6, 3.61, 3.72, 3.85, 3.99} { // The time levels are 0.4 apart.
		dir := sweeptest.Run(t, inletGrid("[problem.lower]\nvalue = 't < t0 ? 1 : 0'", loggedPulse(t, length), axes))
		var records []searchRecord
		if err := json.Unmarshal([]byte(render(t, dir, report.Options{Format: "json"})), &records); err != nil || len(records) != 2 {
			t.Fatalf("%v in %+v", err, records)
		}
		for _, r := range records { // 0.002 is a two-hundredth of a step.
			wantNear(t, r.Axis, &r.Value, map[string]float64{"t0": length, "background": 2}[r.Axis], 0.002)
		}
	}
}

func TestPlotsNameTheModel(t *testing.T) {
	dir := sweeptest.Run(t, inletGrid("[problem.lower]\nvalue = 't < 3 ? 1 : 0'", loggedPulse(t, 3), "cells = 30\nsteps = 20\nbackground = 2"))
	wantText(t, render(t, dir, report.Options{Format: "html"}), "model − measured background + u", "F = u − Kβ·∂u/∂x")
}

func TestClosedTwoSidedEndsAreExpectedToHaveOrderOne(t *testing.T) {
	const grid = "damped_steps = 2\n[problem]\ninitial = '1 + cos(pi*x)'\n[problem.lower]\nflux = 0\n[problem.upper]\nflux = 0\n" +
		"[grid]\nbeta = [1.5, 2]\nk_beta = 0.3\nt_end = 0.5\ncells = [16, 32, 64]\nsteps = 'cells'"
	var records []struct {
		Beta          float64
		ExpectedOrder float64 `json:"expected_order"`
	}
	if err := json.Unmarshal([]byte(render(t, sweeptest.Run(t, grid), report.Options{Format: "json"})), &records); err != nil || len(records) != 6 {
		t.Fatalf("%v in %+v", err, records)
	}
	for _, r := range records {
		if r.ExpectedOrder != math.Floor(r.Beta) {
			t.Errorf("the expected order at beta = %g is %g", r.Beta, r.ExpectedOrder)
		}
	}
}

func TestAValueThatSwitchesRingsUntilItIsDamped(t *testing.T) {
	const grid = "richardson = false\n[problem]\n[problem.lower]\nvalue = 't > 0.52 ? 1 : 0'\n[observe]\nx = 0.02\n[grid]\nbeta = 2\nt_end = 2\ncells = 100\nsteps = 20"
	for _, damping := range []string{"", "damped_steps = 2\n"} {
		dir := sweeptest.Run(t, damping+grid)
		out, notices, err := run(dir, report.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for _, probes := range sweeptest.Probes(t, dir) {
			// The steady state is 1 − x.
			miss, warns := math.Abs(*probes[0].CN-0.98), strings.Contains(out+notices, "the solution rings")
			if rings := damping == ""; warns != rings || (miss > 1e-4) != rings {
				t.Errorf("%q leaves an error of %.3g, with the report\n%s%s", damping, miss, out, notices)
			}
		}
	}
}

func TestKinksBetweenTimeLevelsWarnWhereTheyAreObserved(t *testing.T) {
	const grid = "richardson = false\n[problem]\nvelocity = 1\n[problem.lower]\nvalue = 'min(1, max(0, 2*(t - 0.25)))'\n[problem.upper]\noutflow = true\n" +
		"[observe]\nmodel = 'flux'\nx = %g\nt = [0.9, 1]\n[grid]\nbeta = 2\nk_beta = 0.1\nt_end = 1\ncells = 100\nsteps = %d"
	solve := func(x float64, steps int) (flux float64, warns bool) {
		dir := sweeptest.Run(t, fmt.Sprintf(grid, x, steps))
		out, notices, err := run(dir, report.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for _, probes := range sweeptest.Probes(t, dir) {
			flux = *probes[0].CN
		}
		return flux, strings.Contains(strings.Join(strings.Fields(out+notices), " "), "has kinks between time levels")
	}
	for _, c := range []struct {
		x     float64
		steps int
		rings bool
	}{{0, 30, true}, {0, 90, true}, {0, 100, false}, {0.5, 30, false}} {
		want, _ := solve(c.x, 400)
		if got, warns := solve(c.x, c.steps); warns != c.rings || (math.Abs(got-want) > 0.005) != c.rings {
			t.Errorf("%+v: the flux is %g in place of %g, and the warning is %v", c, got, want, warns)
		}
	}
}

// changingEnds has an exact solution that changes at both ends. Its upper end is left to the caller.
func changingEnds(top, storage, upper string) string {
	return fmt.Sprintf("%s\n[problem]\nexact = '(1 + t + t^2) * cos(x)'\nsource = 'auto'\n%s\n[problem.lower]\nvalue = '1 + t + t^2'\n"+
		"[problem.upper]\n%s\n[grid]\nbeta = 2\nk_beta = 1\nt_end = 1\ncells = [16, 32, 64]\nsteps = 'cells'", top, storage, upper)
}

func TestEndsThatChangeGraduallyKeepOrderTwo(t *testing.T) {
	const zone = "[problem.immobile]\ncapacity = 1\nrate = 2"
	for _, c := range [][2]string{{"", ""}, {"damped_steps = 2", ""}, {"", zone}, {"", "time_order = 0.3"}} {
		dir := sweeptest.Run(t, changingEnds(c[0], c[1], "value = '(1 + t + t^2) * cos(1)'"))
		for _, stage := range []string{"cn", "rem2"} {
			var records []struct {
				Order    *float64
				Expected float64 `json:"expected_order"`
			}
			if err := json.Unmarshal([]byte(render(t, dir, report.Options{Format: "json", Stage: stage})), &records); err != nil || len(records) != 3 {
				t.Fatalf("%v in %+v", err, records)
			}
			if finest := records[2]; finest.Expected > 2 || (stage == "cn" && !(*finest.Order > 1.85)) {
				t.Errorf("%q: stage %s has order %.2f, and %g is expected", c, stage, *finest.Order, finest.Expected)
			}
		}
	}
}

func TestAFluxThatExactDoesNotHaveIsNamed(t *testing.T) {
	dir := sweeptest.Run(t, changingEnds("", "", "flux = '(1 + t + t^2) * sin(1)'")) // The sign is wrong.
	wantText(t, render(t, dir, report.Options{}), "exact has the flux or the outflow of each end")

	// This solution has the right flux, and its order is low because it is not smooth at x = 0.
	const rough = "[problem]\nexact = '(1 + t) * x^1.5'\nsource = 'x^1.5 - 0.75 * (1 + t) / sqrt(x)'\n[problem.upper]\nflux = '1.5 * (1 + t)'\n" +
		"[grid]\nbeta = 2\nk_beta = 1\nt_end = 1\ncells = [16, 32, 64]\nsteps = 'cells'"
	wantText(t, render(t, sweeptest.Run(t, rough), report.Options{}), "not smooth enough")
}

func TestRingingIsPredictedWithStorage(t *testing.T) {
	const grid = "richardson = false\ndamped_steps = %d\n[problem]\n%s\n[observe]\nx = 0.015625\n[grid]\nbeta = 2\nk_beta = 1\nt_end = 1\ncells = 64\nsteps = 20"
	const smooth, zone = "initial = 'sin(pi*x)'\n", "[problem.immobile]\ncapacity = 50\n"
	for problem, rings := range map[string]bool{
		smooth + "time_order = 0.3":                          true,
		smooth + "time_order = 0.8":                          true,
		smooth + zone + "rate = 1e5":                         true,
		smooth + zone + "order = 0.9":                        true,
		smooth + zone + "rate = 0.01":                        false,
		"initial = 1\n" + zone + "rate = 1e5\nfilled = true": false, // It would ring without the zone.
	} {
		var u []float64
		for _, damped := range []int{0, 2} {
			dir := sweeptest.Run(t, fmt.Sprintf(grid, damped, problem))
			out, notices, err := run(dir, report.Options{})
			if warns := strings.Contains(out+notices, "the solution rings"); err != nil || warns != (rings && damped == 0) {
				t.Errorf("%s\nwith %d damped steps gives the error %v and\n%s%s", problem, damped, err, out, notices)
			}
			for _, probes := range sweeptest.Probes(t, dir) {
				u = append(u, *probes[0].CN)
			}
		}
		if differ := math.Abs(u[0]-u[1]) > 0.1*math.Abs(u[1]); differ != rings {
			t.Errorf("%s\ngives %g without damping and %g with it", problem, u[0], u[1])
		}
	}
}
