package report_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/search"
)

// decay is a kind of job that can be fitted, and has no presenter and no steps. Its model is exp(−kx).
type decay struct{ slopes }

func init() { job.Register(decay{}) }

var decayData = &observe.Set{X: []float64{1, 2, 3, 4}, Measured: []float64{0.61, 0.36, 0.226, 0.134}, Weights: []float64{1, 1, 1, 1}}

func (decay) Name() string { return "decay" }

func (decay) ReadStudy(definition []byte) (*job.Study, error) {
	return &job.Study{
		Kind: decay{}, Name: "decay", Definition: definition, Format: job.FormatVersion, Observed: decayData.Summary(),
		Numbers: []string{"k"}, Parameters: []job.Column[job.Job]{job.NumberParameter("k", 0)}, Outputs: []job.Output{{Name: observe.Misfit}},
		Sides: []job.SideTable{{Name: job.Probes, Curves: []job.Curve{{Name: "u", Predicts: true}}, Length: func(job.Job) int { return len(decayData.X) }}},
	}, nil
}

func (k decay) ReadGrid(_ string, text []byte, _ *observe.Set) (*job.Grid, error) {
	study, err := k.ReadStudy([]byte("{}"))
	at := func(shares []float64) (job.Job, bool) { return job.Job{Numbers: []float64{shares[0]}}, true }
	return &job.Grid{Source: text, Study: study.WithObservations(decayData), Jobs: slices.Values([]job.Job{{Numbers: []float64{0.2}}}), Fit: &job.Fit{
		Axes:   []job.FittedAxis{{Name: "k", From: 0, To: 1, At: func(share float64) float64 { return share }}},
		Trials: [][]float64{{0.2}}, Combinations: slices.Values([]job.Combination{at}),
	}}, err
}

func TestAnyKindGetsAFitReport(t *testing.T) {
	grid, err := decay{}.ReadGrid("", []byte("fit"), nil)
	must(t, err)
	dir, study := t.TempDir(), grid.Study
	w, err := dataset.Open(dir, study, false)
	must(t, err)
	rounds, err := search.For(grid, nil)
	must(t, err)
	stored := map[job.ID]bool{}
	for {
		round, err := rounds.Next()
		if must(t, err); round.Jobs == nil {
			break
		}
		for j := range round.Jobs {
			id, row := study.ID(j), study.NewRow(j, new(job.Slab))
			for _, x := range decayData.X {
				row.Curves[0] = append(row.Curves[0], math.Exp(-j.Numbers[0]*x))
			}
			row.Outputs[0] = decayData.Misfit(row.Curves[0])
			if rounds.Tell(t.Context(), []search.Outcome{{ID: id, Job: j, Row: &row}}); !stored[id] {
				stored[id] = true
				must(t, w.Add(id, row))
			}
		}
	}
	must(t, errors.Join(w.Expect(int64(len(stored)), grid.Source), w.Commit(), w.Close()))

	page := render(t, dir, report.Options{Format: "html"})
	for _, text := range []string{overview(t, dir, 0), render(t, dir, report.Options{}), page} {
		wantText(t, text, "decay: fit to 4 measured values", "The search converged", "95% interval", "0.50")
		wantNoText(t, text, "Warning", "mesh", "stage", "other settings")
	}
	wantText(t, page, "The model (lines) over the measured values", "Residuals", "Misfit against k")
	wantText(t, render(t, dir, report.Options{Format: "csv"}), "axis,value,low,high", "k,0.50")
}
