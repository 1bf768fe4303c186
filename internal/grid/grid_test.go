package grid_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/job"
)

// read is the reader of a kind with no fixed axes. textAxes gives the words of some axes.
func read(path, text string, textAxes map[string][]string) (*grid.Reader, *job.Grid, error) {
	r := &grid.Reader{}
	for _, step := range []func() error{
		func() error { return r.Open(path, []byte(text)) },
		func() error { return r.ReadObserve(1, nil) },
		func() error { return r.Declare() },
	} {
		if err := step(); err != nil {
			return nil, nil, err
		}
	}
	for _, a := range r.Own {
		a.Words = textAxes[a.Name]
	}
	if err := r.Compile(); err != nil {
		return nil, nil, err
	}
	g, err := r.Grid()
	return r, g, err
}

func TestTextAxesMayShareWords(t *testing.T) {
	r, g, err := read("g.toml", `
where = "inner != 'cg' or outer == 'cg'"
[grid]
outer = ["gmres", "cg"]
inner = ["cg", "jacobi"]
x = "outer == 'cg' ? 2*beta : 0"
beta = 3
`, map[string][]string{"outer": {"gmres", "cg"}, "inner": {"cg", "jacobi"}})
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(r.Names()); got != "[beta x] [inner outer]" {
		t.Errorf("the names are %s", got)
	}
	const want = "[{[3 6] [cg cg]} {[3 0] [jacobi gmres]} {[3 6] [jacobi cg]}]"
	if got := fmt.Sprint(slices.Collect(g.Jobs)); got != want {
		t.Errorf("the jobs are %s, want %s", got, want)
	}
}

func TestPlainAxesCanBeFitted(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "data.csv"), []byte("x,u\n1,2\n2,4\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	r, g, err := read(filepath.Join(dir, "g.toml"), `
where = "slope < 3.5"
[grid]
n = [8, 16]
slope = { from = 0, to = 4, fit = true, start = 1 }
[observe]
file = "data.csv"
`, nil)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(r.Observations.Measured, []float64{2, 4}) || !slices.Equal(g.Varied, []string{"n"}) || !g.Fit.HasStart || g.Fit.Trials[0][0] != 0.25 {
		t.Errorf("got %+v, %+v and %+v", r.Observations, g, g.Fit)
	}
	var got [][]float64
	for combination := range g.Fit.Combinations {
		j, _ := combination([]float64{0.5})
		got = append(got, j.Numbers)
		if j, ok := combination([]float64{1}); ok {
			t.Errorf("where did not drop %v", j)
		}
	}
	if fmt.Sprint(got) != "[[8 2] [16 2]]" {
		t.Errorf("the jobs in the middle of the bounds are %v", got)
	}
}

func TestErrorsNeedNoDialect(t *testing.T) {
	for text, want := range map[string]string{
		"wher = 'a > 1'\n[grid]\na = 1":          "did you mean where?",
		"samples = 4":                            "below it at least one axis",
		"[grid]\na = 'b'":                        "unknown name b",
		"[grid]\na = '1/0'":                      "a is +Inf, but must be finite",
		"[grid]\na = 1\n[observe]\nx = 1\nz = 2": "[observe] has no y",
	} {
		if _, _, err := read("g.toml", text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngave %v, want %q", text, err, want)
		}
	}
}
