package report_test

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/present"
	"github.com/fracsweep/sweep/internal/report"
)

// cell is an object of the JSON format.
type cell struct {
	Problem, Scheme, Stage, Norm      string
	By, Rule, Note                    string
	Alpha, Beta, H, Tau               float64
	Cells, Steps, Series              int
	Error, Order                      *float64
	Fit                               *float64 `json:"fitted_order"`
	FitNote                           string   `json:"fit_note"`
	Expected                          float64  `json:"expected_order"`
	Safety                            float64  `json:"safety_factor"`
	InFit                             bool     `json:"in_fit"`
	Estimated                         bool
	Output                            string
	Value, Extrapolated, GCI, Seconds *float64
}

// asCommand gives options what the command sweep does.
func asCommand(o report.Options) report.Options {
	o.Presenters = map[string]report.NewPresenter{job.FirstKind: present.New}
	o.Names = report.OptionNames{Stage: "--stage", Norm: "--norm", By: "--by", Where: "--where", All: "--all",
		Step: "--step", Error: "--error", Value: "--value", Series: "--series", Seconds: "--seconds"}
	return o
}

func writeOverview(w io.Writer, dir, command string, width int) error {
	return report.Overview(w, dir, asCommand(report.Options{Width: width}),
		report.Commands{Report: command, Page: command + " --format html > report.html", Figures: command + " --figures figures"})
}

func run(dir string, o report.Options) (out, notices string, err error) {
	var stdout, stderr bytes.Buffer
	err = report.Write(&stdout, &stderr, dir, asCommand(o))
	return stdout.String(), stderr.String(), err
}

func render(t *testing.T, dir string, o report.Options) string {
	t.Helper()
	out, _, err := run(dir, o)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func cells(t *testing.T, dir string, o report.Options) (all []cell) {
	t.Helper()
	o.Format = "json"
	if err := json.Unmarshal([]byte(render(t, dir, o)), &all); err != nil {
		t.Fatal(err)
	}
	return all
}

// series returns the report's series, which must number want.
func series(t *testing.T, dir string, o report.Options, want int) (all [][]cell) {
	t.Helper()
	for _, c := range cells(t, dir, o) {
		if c.Series > len(all) {
			all = append(all, nil)
		}
		if c.Series > 0 {
			all[c.Series-1] = append(all[c.Series-1], c)
		}
	}
	if len(all) != want {
		t.Fatalf("%d series, want %d:\n%s", len(all), want, render(t, dir, o))
	}
	return all
}

func last(s []cell) cell { return s[len(s)-1] }

func wantNear(t *testing.T, what string, got *float64, want, tolerance float64) {
	t.Helper()
	if got == nil {
		t.Errorf("%s is null, want %v", what, want)
	} else if !(math.Abs(*got-want) <= tolerance) {
		t.Errorf("%s = %v, want %v ± %v", what, *got, want, tolerance)
	}
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	flowed := strings.Join(strings.Fields(text), " ")
	for _, part := range parts {
		if !strings.Contains(flowed, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

// wantNotes checks the start of each cell's note; "" asks for none.
func wantNotes(t *testing.T, s []cell, starts ...string) {
	t.Helper()
	if len(s) != len(starts) {
		t.Fatalf("%d cells, want %d", len(s), len(starts))
	}
	for i, c := range s {
		if !strings.HasPrefix(c.Note, starts[i]) || (starts[i] == "") != (c.Note == "") {
			t.Errorf("note at %d cells and %d steps = %q, want %q", c.Cells, c.Steps, c.Note, starts[i])
		}
	}
}

func expect(order float64) *report.Check {
	return &report.Check{Order: order, Tolerance: report.DefaultTolerance}
}

const table2 = `
problem = "advection-dispersion"
[grid]
alpha = [0.1, 0.5, 0.9]
beta = [1.2, 1.5, 1.8]
h = { from = "1/8", to = "1/128", factor = 0.5 }
`

// smooth is one set of parameters with a smooth solution. Its steps follow.
const smooth = `
problem = "advection-dispersion"
[grid]
alpha = 0.5
beta = 1.8
`
