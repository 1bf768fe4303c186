//go:build unix

package e2e

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// skewedGrid fits a skew that the data want below -1, with and without a decay, on an interval that is too
// short. Its axis aic has the name of a result.
const skewedGrid = `
[problem]
origin = -2
length = 8
velocity = 1
left = "(1 + skew)/2"
right = "(1 - skew)/2"
reaction = "-aic * decay * u"
initial = "m * dirac(x)"
[observe]
file = "data.csv"
x = 3
[grid]
aic = [0, 1]
beta = 1.6
k_beta = 0.5
t_end = 8
cells = 16
steps = 16
skew = { from = -1, to = 1, fit = true }
decay = { from = 0.001, to = 0.5, fit = true }
m = { from = 1, to = 30, fit = true }
`

type fitDiagnostics struct {
	Axis         string             `json:"axis" parquet:"axis"`
	Decays       float64            `json:"aic" parquet:"aic"`
	AIC          float64            `json:"fit_aic" parquet:"fit_aic"`
	R2           float64            `json:"r2" parquet:"r2"`
	Misfit       float64            `json:"misfit" parquet:"misfit"`
	EndsError    float64            `json:"ends_error" parquet:"ends_error"`
	Correlations map[string]float64 `json:"correlations" parquet:"correlations"`
	OtherMinima  []float64          `json:"other_minima" parquet:"other_minima,list"`
	Warnings     []fitWarning       `json:"warnings" parquet:"warnings,list"`
}

type fitWarning struct {
	Code string `json:"code" parquet:"code"`
	Text string `json:"text" parquet:"text"`
}

func TestEveryRecordOfAFitHasItsDiagnostics(t *testing.T) {
	t.Parallel()
	r, data := released{t: t, copy: t.TempDir()}, "t,u\n"
	values := []float64{0.42, 2.71, 3.21, 2.47, 1.79, 1.24, 0.86, 0.59, 0.42, 0.29, 0.21, 0.15, 0.10, 0.07, 0.05} // The model with a skew of -1, but a velocity of 1.1.
	var sum, squares float64
	for i, u := range values {
		data, sum, squares = data+fmt.Sprintf("%g,%g\n", 1+float64(i)/2, u), sum+u, squares+u*u
	}
	check(t, os.WriteFile(filepath.Join(r.copy, "grid.toml"), []byte(skewedGrid), 0o644))
	check(t, os.WriteFile(filepath.Join(r.copy, "data.csv"), []byte(data), 0o644))
	r.run("submit grid.toml --out results").Exit(0)

	var records []fitDiagnostics
	check(t, json.Unmarshal([]byte(r.run("report results --format json").Exit(0).Stdout()), &records))
	stored, err := parquet.ReadFile[fitDiagnostics](filepath.Join(r.copy, "results", "fits.parquet"))
	check(t, err)
	if len(records) != 6 || fmt.Sprint(records) != fmt.Sprint(stored) {
		t.Fatalf("JSON has %+v\nand Parquet has %+v", records, stored)
	}
	table, err := csv.NewReader(strings.NewReader(r.run("report results --format csv").Exit(0).Stdout())).ReadAll()
	check(t, err)
	count := float64(len(values))
	for i, got := range records {
		var inCSV []fitWarning
		check(t, json.Unmarshal([]byte(table[1+i][slices.Index(table[0], "warnings")]), &inCSV))
		isUndetermined := slices.ContainsFunc(got.Warnings, func(w fitWarning) bool { return w.Code == "undetermined" })
		if !reflect.DeepEqual(inCSV, got.Warnings) || (got.Decays == 0 && !isUndetermined) || !(got.EndsError > 0) {
			t.Errorf("got %+v, and in CSV the warnings %q", got, inCSV)
		}
		// The decay rate counts as a parameter only where it has an effect.
		aic, r2 := 2*count*math.Log(got.Misfit)+2*(2+got.Decays), 1-got.Misfit*got.Misfit/(squares/count-sum*sum/count/count)
		if math.Abs(got.AIC-aic) > 1e-9 || math.Abs(got.R2-r2) > 1e-9 || (got.Axis == "m" && got.Correlations["m"] != 1) {
			t.Errorf("got %+v, want an AIC of %g and an R² of %g", got, aic, r2)
		}
	}
	for id, row := range sweeptest.Rows(t, filepath.Join(r.copy, "results")) {
		if row.Cells != 16 && row.Cells != 32 {
			t.Errorf("job %s, of %d cells, is a row", id, row.Cells)
		}
	}

	text := strings.Join(strings.Fields(r.run("report results").Exit(0).Stdout()), " ")
	for _, want := range []string{"Comparison by AIC", "skew is on its lower bound, so the other intervals take it as known; the model allows no value beyond it"} {
		if !strings.Contains(text, want) {
			t.Errorf("the report lacks %q:\n%s", want, text)
		}
	}
}

// Without vector instructions the rows differ in their last digits, and so the fit asks for other jobs.
func TestAFitResumedOnAnotherProcessorFinishes(t *testing.T) {
	t.Parallel()
	r := copyReleased(t, "fit-unfinished")
	cmd := exec.Command("env", "GODEBUG=cpu.avx2=off,cpu.fma=off", sweepPath(), "submit", "grid.toml", "--out", "results")
	cmd.Dir = r.copy
	sweeptest.Start(t, cmd).Exit(0).Await("48 done already")
	want, err := os.ReadFile(filepath.Join(r.source, "finished.json"))
	check(t, err)
	sweeptest.WantSameFit(t, r.run("report results --format json").Exit(0).Stdout(), string(want))
	r.run("submit grid.toml --out results").Exit(0).Await("Nothing to solve")
}
