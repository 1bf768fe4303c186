package message

import (
	"bytes"
	"math"
	"os"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde"
	equation "github.com/fracsweep/sweep/internal/pde/study"
)

// The first release wrote the files in testdata. Its workers and coordinators
// share brokers with ours, so a study that it can run must encode to the same bytes.
func TestEncodingIsThatOfTheFirstRelease(t *testing.T) {
	// No two numbers or texts are equal, so that any change of their order shows.
	plain := equation.Job{Scheme: "wsgd", Alpha: 0.3, Beta: 1.7, KAlpha: 2.5, KBeta: 0.75, Length: 1, TEnd: 0.4, Cells: 3, Steps: 200}
	other := plain
	other.Scheme, other.Alpha, other.KAlpha = "grunwald", 0, 0
	typed := plain
	typed.TypedH, typed.TypedTau, typed.Own = 0.33, 0.0021, []float64{-7, 1e-3}

	all, some := make([]float64, 15), make([]float64, 15)
	for m := range all {
		all[m], some[m] = 1/float64(m+3), math.NaN()
	}
	some[study.OutputIndex("u_max")], some[study.OutputIndex("mass")] = 0.9, 0.6
	first := job.Origin{Worker: "node-1", Version: "0.1.0", FinishedAt: time.UnixMicro(1_800_000_000_000_001).UTC()}
	later, second := first, job.Origin{Worker: "node-2", Version: "0.1.1", FinishedAt: first.FinishedAt.Add(time.Hour)}
	later.FinishedAt = first.FinishedAt.Add(time.Second)

	for _, c := range []struct {
		suffix  string
		batch   Batch
		results Results
	}{
		{"1.bin", batch, results},
		{"1-builtin.bin",
			Batch{Study: pde.NewStudy(equation.Study{Problem: "advection-dispersion", Richardson: true}), Method: "auto", Jobs: []job.Job{plain.Values(nil), other.Values(nil)}},
			Results{
				Rows: []job.Row{
					{Job: plain.Values(nil), Outputs: all, Method: "dense", Seconds: 0.25, Origin: first},
					{Job: other.Values(nil), Outputs: some, Method: "march", Seconds: 1.5, Origin: later},
					{Job: other.Values(nil), Outputs: all, Method: "march", Seconds: 3, Origin: second},
				},
				Failures: []job.Failure{{Job: plain.Values(nil), Reason: "no memory", Origin: second}, {Job: other.Values(nil), Reason: "not finite", Origin: first}},
			}},
		{"1-formulas.bin",
			Batch{Study: pde.NewStudy(equation.Study{Problem: "mine", OwnAxes: []string{"u", "velocity"}, Profile: true,
				Formulas: &equation.Formulas{Length: "1", Initial: "u * x ** 2", Source: "velocity*t + h - tau", Exact: "exp(-t) * x"}}),
				Method: "dense", Jobs: []job.Job{typed.Values(nil)}, Lost: 200, Crashes: 2},
			Results{Rows: []job.Row{{Job: typed.Values(nil), Outputs: all, Method: "dense", Seconds: 0.25, Origin: first, Curves: [][]float64{
				{0, 1, 2, 3}, {4, 5, 6, 7}, {8, 9, 10, 11},
				{12, 13, 14, 15}, {16, 17, 18, 19}}}}}},
	} {
		study := c.batch.Study
		stored := expectBytes(t, "batch-"+c.suffix, c.batch.Encode())
		if got, err := DecodeBatch(stored); err != nil || !bytes.Equal(got.Encode(), stored) {
			t.Errorf("batch-%s reads as %+v, error %v", c.suffix, got, err)
		}
		stored = expectBytes(t, "results-"+c.suffix, c.results.Encode(study))
		if got, err := DecodeResults(stored, study); err != nil || !bytes.Equal(got.Encode(study), stored) {
			t.Errorf("results-%s reads as %+v, error %v", c.suffix, got, err)
		}
	}
}

// expectBytes compares a message with a file in testdata, and returns the file.
func expectBytes(t *testing.T, name string, encoded []byte) []byte {
	t.Helper()
	stored, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(encoded, stored) {
		t.Errorf("%s is encoded as\n%x, want\n%x", name, encoded, stored)
	}
	return stored
}
