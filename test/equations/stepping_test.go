package equations

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/present"
	"github.com/fracsweep/sweep/internal/report"
)

// The example of Tadjeran, Meerschaert and Scheffler (2006).
func TestExtrapolationInSpaceAloneGivesThePublishedErrors(t *testing.T) {
	_, rows := readTable(t, run(t, `halve = "h"
time_rule = "midpoint"
[problem]
left = "gamma(2.2)*x^2.8/6"
exact = "exp(-t)*x^3"
source = "-(1 + x)*exp(-t)*x^3"
[grid]
scheme = "grunwald"
beta = 1.8
h = "1/10"
`), "runs")
	if got := fmt.Sprintf("%.4e %.4e", rows[0].number(t, "cn_err_max"), rows[0].number(t, "rem1_err_max")); got != "1.8226e-03 1.7733e-04" {
		t.Errorf("the errors before and after one extrapolation are %s", got)
	}
}

// The differences of order 2 are exact for these solutions, so the whole error is that of the time steps.
func TestEulerStepsHaveOrderOneAndExtrapolateToThree(t *testing.T) {
	const line, square = "exact = \"exp(-t)*x*(1 - x)\"\n", "dimensions = 2\nexact = \"exp(-t)*x*(1 - x)*y*(1 - y)\"\n"
	for name, problem := range map[string]string{
		"plain":    line,
		"ends":     "exact = \"exp(-t)*(1 + x^2)\"\nvelocity = 1\n",
		"varying":  line + "riesz = \"1 + sin(x*t)\"\n",
		"linear":   line + "reaction = \"(1 + t)*u\"\n",
		"stiff":    line + "reaction = \"-200*u^3\"\n",
		"square":   square + "reaction = \"u - u^3\"\n",
		"drifting": square + "velocity = \"1 + y\"\n",
	} {
		for _, method := range []string{"march", "projection"} {
			grid := fmt.Sprintf("method = %q\ntime_rule = \"euler\"\nhalve = \"tau\"\n[problem]\nsource = \"auto\"\n%s[grid]\nbeta = 2\nk_beta = 0.1\ncells = 6\nsteps = [128, 256]\n", method, problem)
			if name == "square" && method == "march" {
				grid = "splitting = \"adi\"\n" + grid
			}
			_, rows := readTable(t, run(t, grid), "runs")
			for stage, column := range []string{"cn_err_max", "rem1_err_max", "rem2_err_max"} {
				order := math.Log2(findJob(t, rows, "steps=128").number(t, column) / findJob(t, rows, "steps=256").number(t, column))
				if !(math.Abs(order-float64(stage+1)) < 0.25) {
					t.Errorf("%s by %s: %s has order %.2f", name, method, column, order)
				}
			}
		}
	}
}

const allenCahn = `halve = "tau"
damped_steps = 2
[problem]
initial = "sin(pi*x)"
reaction = "u - u^3"
[grid]
beta = [1.2, 1.5, 1.8]
k_beta = 0.1
cells = 256
steps = [10, 20, 40, 80, 160]
`

func TestHalvingTauAloneShowsItsOrderWithoutAnExactSolution(t *testing.T) {
	for _, steps := range []string{"cells = 256", "cells = [8, 12, 16, 24, 32, 48]"} {
		orders := 0
		for _, r := range reported(t, run(t, strings.Replace(allenCahn, "cells = 256", steps, 1))) {
			if r["by"] != "tau" || r["note"] != "" {
				t.Errorf("a row is in a series by %q, with the note %q", r["by"], r["note"])
			}
			if r["order"] != "" {
				if orders++; !(math.Abs(r.number(t, "order")-2) < 0.1) {
					t.Errorf("beta = %s has order %s at %s steps", r["beta"], r["order"], r["steps"])
				}
			}
		}
		if orders < 12 {
			t.Errorf("there are only %d orders", orders)
		}
	}
}

func TestTheReportWarnsOfRoundOffAheadOfAOneSidedFront(t *testing.T) {
	const grid = "richardson = false\n[problem]\nlength = 200\nleft = 1\ninitial = 'x > 180 ? 1 : 0'\nreaction = 'u*(1 - u)'\n" +
		"[observe]\nx = 20\n[grid]\nbeta = 1.8\ncells = 200\nt_end = 30\nsteps = 150\n"
	for method, warns := range map[string]bool{"march": true, "dense": false} {
		dir := run(t, fmt.Sprintf("method = %q\n%s", method, grid))
		var out strings.Builder
		check(t, report.Write(&out, io.Discard, dir, report.Options{Presenters: presenters}))
		_, probes := readTable(t, dir, "probes")
		if u := probes[0].number(t, "cn"); strings.Contains(out.String(), "round-off") != warns || (math.Abs(u) > 1e-30) != warns {
			t.Errorf("%s gives u = %g ahead of the front, and the report\n%s", method, u, &out)
		}
	}
}

var presenters = map[string]report.NewPresenter{job.FirstKind: present.New}

// reported returns the records of a directory's report.
func reported(t *testing.T, dir string) (records []record) {
	t.Helper()
	var out, notices strings.Builder
	check(t, report.Write(&out, &notices, dir, report.Options{Format: "csv", Presenters: presenters}))
	if strings.Contains(notices.String(), "Warning") {
		t.Errorf("the report says: %s", &notices)
	}
	lines, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
	check(t, err)
	for _, line := range lines[1:] {
		r := record{}
		for i, name := range lines[0] {
			r[name] = line[i]
		}
		records = append(records, r)
	}
	return records
}
