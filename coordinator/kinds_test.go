package coordinator_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

// runQuadrature takes a grid of the toy kind through a broker on a port and a worker
// that knows it only from the messages. It returns the results directory and its report.
func runQuadrature(t *testing.T, text string, options report.Options) (dir, printed string) {
	t.Helper()
	grid, err := quadrature{}.ReadGrid("grid.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	dir, connect := t.TempDir(), sweeptest.Broker(t)
	startWorker(t, connect())
	if err := must(coordinator.OpenAnyKind(t.Context(), grid, dir))(t).Run(t.Context(), connect(), coordinator.Options{}); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := report.Write(&out, &out, dir, options); err != nil {
		t.Fatalf("%v\n%s", err, &out)
	}
	return dir, out.String()
}

func TestAnotherKindOfJobGetsRowsAndOrders(t *testing.T) {
	dir, printed := runQuadrature(t, "[grid]\nrate = [1, 2]\nn = [8, 16, 32, 64]\n", report.Options{Check: &report.Check{Order: 2, Tolerance: 0.01}})
	if !strings.Contains(printed, "1.1182E-03") || !strings.Contains(printed, "Check passed") {
		t.Errorf("the report is\n%s", printed)
	}
	type row struct {
		N     float64 `parquet:"n"`
		Rate  float64 `parquet:"rate"`
		Error float64 `parquet:"error,optional"`
	}
	paths, _ := filepath.Glob(filepath.Join(dir, "runs", "*.parquet"))
	count := 0
	for _, path := range paths {
		rows, err := parquet.ReadFile[row](path)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range rows {
			// This is the first term of the Euler-Maclaurin formula.
			if want := r.Rate * math.Expm1(r.Rate) / (24 * r.N * r.N); !(math.Abs(r.Error/want-1) < 0.01) {
				t.Errorf("got %+v, want an error of %g", r, want)
			}
		}
		count += len(rows)
	}
	if count != 8 {
		t.Errorf("%d rows, want 8", count)
	}
}

func TestAnotherKindOfJobIsFitted(t *testing.T) {
	const rate = 0.7
	data, path := "x,u\n", filepath.Join(t.TempDir(), "data.csv")
	for x := 0.25; x <= 2; x += 0.25 {
		data += fmt.Sprintf("%v,%v\n", x, math.Expm1(rate*x)/rate)
	}
	if err := os.WriteFile(path, []byte(data), 0o644); err != nil {
		t.Fatal(err)
	}
	dir, printed := runQuadrature(t, fmt.Sprintf("[observe]\nfile = %q\n[grid]\nn = 1000\nrate = { from = 0.1, to = 3, fit = true }\n", path), report.Options{})
	fits, err := parquet.ReadFile[struct {
		Value     float64 `parquet:"value,optional"`
		Converged bool    `parquet:"converged"`
	}](filepath.Join(dir, dataset.Fits))
	if err != nil || len(fits) != 1 || !fits[0].Converged || math.Abs(fits[0].Value-rate) > 1e-6 {
		t.Errorf("the stored fit is %+v, error %v", fits, err)
	}
	if !strings.Contains(printed, "The search converged") || strings.Contains(printed, "mesh") {
		t.Errorf("the report is\n%s", printed)
	}
}
