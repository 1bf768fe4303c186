package report_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report"
)

// slopes is a kind of job with no presenter. It approximates the derivative of
// exp(kx) at 0 by a difference over a step h.
type slopes struct{}

func init() { job.Register(slopes{}) }

// slopeGrid is its grid file, as JSON.
type slopeGrid struct {
	K, H                 []float64
	NoOrders, NoExpected bool
}

func (slopes) Name() string { return "slopes" }

func (slopes) ReadStudy(definition []byte) (*job.Study, error) {
	return &job.Study{
		Kind: slopes{}, Name: "slopes", Definition: definition, Format: job.FormatVersion,
		Numbers: []string{"k", "h"}, Texts: []string{"rule"},
		Parameters: []job.Column[job.Job]{job.TextParameter("rule", 0), job.NumberParameter("k", 0), job.NumberParameter("h", 1)},
		Outputs:    []job.Output{{Name: "slope"}, {Name: "gap"}, {Name: "squared"}},
	}, nil
}

func (k slopes) ReadGrid(_ string, text []byte, _ *observe.Set) (*job.Grid, error) {
	var file slopeGrid
	study, err := k.ReadStudy([]byte("{}"))
	err = errors.Join(err, json.Unmarshal(text, &file))
	var jobs []job.Job
	for _, rule := range []string{"forward", "centred"} {
		for _, rate := range file.K {
			for _, h := range file.H {
				jobs = append(jobs, job.Job{Numbers: []float64{rate, h}, Texts: []string{rule}})
			}
		}
	}
	grid := &job.Grid{Source: text, Study: study, Jobs: slices.Values(jobs), Orders: &job.Orders{
		Step: func(j job.Job) float64 { return j.Numbers[1] }, StepAxes: []string{"h"}, Errors: []string{"gap", "squared"},
		Expected: func(j job.Job, output string) float64 {
			return map[string]float64{"forward": 1, "centred": 2}[j.Texts[0]] * map[string]float64{"gap": 1, "squared": 2}[output]
		},
	}}
	if file.NoExpected {
		grid.Orders.Expected = nil
	}
	if file.NoOrders {
		grid.Orders = nil
	}
	return grid, err
}

func (slopes) Compile(*job.Study) (job.Model, error) { return slopes{}, nil }

func (slopes) Estimator(string) func(job.Job) job.Cost {
	return func(job.Job) job.Cost { return job.Cost{} }
}

func (slopes) Runner(string, job.Resources) job.RunFunc {
	return func(_ context.Context, row *job.Row, _ job.Checkpoints) error {
		k, h := row.Job.Numbers[0], row.Job.Numbers[1]
		slope := (math.Exp(k*h) - 1) / h
		if row.Job.Texts[0] == "centred" {
			slope = (math.Exp(k*h) - math.Exp(-k*h)) / (2 * h)
		}
		row.Outputs, row.Seconds = []float64{slope, k - slope, (k - slope) * (k - slope)}, 1e-6/h
		return nil
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func runSlopes(t *testing.T, file slopeGrid) (dir string) {
	t.Helper()
	text, err := json.Marshal(file)
	must(t, err)
	grid, err := slopes{}.ReadGrid("", text, nil)
	must(t, err)
	dir = t.TempDir()
	w, err := dataset.Open(dir, grid.Study, false)
	must(t, err)
	must(t, w.Expect(int64(2*len(file.K)*len(file.H)), text))
	for j := range grid.Jobs {
		row := grid.Study.NewRow(j, new(job.Slab))
		must(t, slopes{}.Runner("", job.Resources{})(t.Context(), &row, job.Checkpoints{}))
		must(t, w.Add(grid.Study.ID(j), row))
	}
	must(t, errors.Join(w.Commit(), w.Close()))
	return dir
}

// unequalSteps are at unequal ratios, and not all of them divide 1.
var unequalSteps = []float64{0.03, 0.01, 1.0 / 128, 0.001234}

func TestAnyKindGetsOrders(t *testing.T) {
	for _, noExpected := range []bool{false, true} {
		dir := runSlopes(t, slopeGrid{K: []float64{1, 2}, H: unequalSteps, NoExpected: noExpected})
		// Series come by error, then by rule in alphabetical order, then by k.
		for i, s := range series(t, dir, report.Options{}, 8) {
			want := []float64{2, 1, 4, 2}[i/2]
			wantNear(t, "fitted order", s[0].Fit, want, 0.03)
			wantNear(t, "last order", last(s).Order, want, 0.03)
			if wantNotes(t, s, "", "", "", ""); !noExpected && s[0].Expected != want {
				t.Errorf("series %d expects order %v, want %v", i+1, s[0].Expected, want)
			}
		}
		for _, format := range []string{"text", "markdown", "latex", "html"} {
			wantText(t, render(t, dir, report.Options{Format: format}), "gap", "squared", "rule = centred", " = 2", "0.001234", "2.00")
		}
		wantText(t, render(t, dir, report.Options{Format: "csv"}), "axis_rule,k,h,output,step,by,error,order,")
		wantText(t, overview(t, dir, 0), "slopes: gap", "0.0078125")

		figures := t.TempDir()
		render(t, dir, report.Options{Figures: figures})
		for _, name := range []string{"error-gap-1", "error-squared-2", "cost-gap"} {
			if _, err := os.Stat(filepath.Join(figures, fmt.Sprintf("%s-%s.svg", filepath.Base(dir), name))); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestAnyKindGetsAChecksVerdict(t *testing.T) {
	dir := runSlopes(t, slopeGrid{K: []float64{1}, H: unequalSteps})
	_, notices, err := run(dir, report.Options{Check: expect(2), Where: "rule == 'centred'"})
	if err == nil {
		t.Fatal("an error of order 4 passes a check of order 2")
	}
	wantText(t, notices, "Check passed: order 2 ± 0.2 in the gap")
	wantText(t, err.Error(), "in the squared", "order 4.000")

	_, _, err = run(dir, report.Options{Stage: "rem2"})
	if _, isUsage := errors.AsType[*report.UsageError](err); !isUsage {
		t.Errorf("a stage of a kind without stages gives %v", err)
	}
}

func TestAnyKindGetsNotes(t *testing.T) {
	tiny := runSlopes(t, slopeGrid{K: []float64{1}, H: []float64{1, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6}})
	centred := series(t, tiny, report.Options{Where: "rule == 'centred'"}, 2)[0]
	wantNotes(t, centred, "", "", "", "", "", "", "the error grows")

	coarse := runSlopes(t, slopeGrid{K: []float64{-1}, H: []float64{8, 4, 2}})
	wantText(t, last(series(t, coarse, report.Options{Where: "rule == 'forward'"}, 2)[0]).Note, "the order stays below the scheme's 1", "still rising")
}

func TestAKindWithoutOrdersGetsItsOutputsListed(t *testing.T) {
	dir := runSlopes(t, slopeGrid{K: []float64{1}, H: []float64{1}, NoOrders: true})
	wantText(t, render(t, dir, report.Options{}), "slopes: results", "k = 1, h = 1", "forward 1.7183E+00 -7.1828E-01")
	wantText(t, render(t, dir, report.Options{Format: "json"}), `"slope":1.718`)
	wantCheck(t, dir, report.Options{Check: expect(2)}, "which outputs are errors")
}
