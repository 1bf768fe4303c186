package report_test

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

// measuredHeat is a grid whose data are 2·exp(−0.1π²t)·sin(πx) at two stations, with errors of ±0.01 in turn.
func measuredHeat(t *testing.T, amplitude, axes string) string {
	t.Helper()
	data, sign := "x,t,u\n", 1.0
	for _, x := range []float64{0.25, 0.5} {
		for step := 1.0; step <= 10; step, sign = step+1, -sign {
			data += fmt.Sprintf("%v,%v,%v\n", x, step/10, 2*math.Exp(-0.01*math.Pi*math.Pi*step)*math.Sin(math.Pi*x)+0.01*sign)
		}
	}
	path := filepath.Join(t.TempDir(), "heat.csv")
	if err := os.WriteFile(path, []byte(data), 0o666); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf(`[problem]
name = "heat"
initial = "%s*sin(pi*x)"
[observe]
file = %q
[labels]
t = "time <b>(h)"
k_beta = "D_1 & 50%%"
[grid]
t_end = 1
%s`, amplitude, path, axes)
}

const heatFit = `
k_beta = { from = 0.01, to = 1, log = true, fit = true }
value = { from = 1, to = 3, fit = true }
cells = 8
`

type searchRecord struct {
	Axis, Stop              string
	JobID                   string `json:"job_id"`
	Beta, Value, Misfit     float64
	Cells                   int
	Low, High               *float64
	AtBound                 bool `json:"at_bound"`
	Undetermined, Converged bool
	Reached                 bool
	Estimate                *float64 `json:"error_estimate"`
}

func searchRecords(t *testing.T, dir, where string, want int) (all []searchRecord) {
	t.Helper()
	text := render(t, dir, report.Options{Format: "json", Where: where})
	if err := json.Unmarshal([]byte(text), &all); err != nil || len(all) != want {
		t.Fatalf("want %d records (%v):\n%s", want, err, text)
	}
	return all
}

// wantFigures returns the SVG files of a report, by their names after the sweep's.
func wantFigures(t *testing.T, dir string, o report.Options, want ...string) map[string]string {
	t.Helper()
	o.Figures = t.TempDir()
	render(t, dir, o)
	paths, _ := filepath.Glob(filepath.Join(o.Figures, "*.svg"))
	var names []string
	files := map[string]string{}
	for _, path := range paths {
		svg, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		name := strings.TrimSuffix(strings.TrimPrefix(filepath.Base(path), filepath.Base(dir)+"-"), ".svg")
		names, files[name] = append(names, name), string(svg)
	}
	if slices.Sort(names); !slices.Equal(names, want) {
		t.Fatalf("the figures are %q, want %q", names, want)
	}
	return files
}

func TestFitSaysWhichValuesHowSureAndHowGood(t *testing.T) {
	grid := measuredHeat(t, "value", heatFit+"beta = 2")
	dir := sweeptest.Run(t, strings.Replace(grid, "[labels]", "[labels]\nvalue = 'amount (mg/L)'", 1))
	rows := sweeptest.Rows(t, dir)
	for _, r := range searchRecords(t, dir, "", 2) {
		truth := map[string]float64{"k_beta": 0.1, "value": 2}[r.Axis]
		if _, ok := rows[r.JobID]; !ok || !r.Converged || r.AtBound || *r.Low > truth || *r.High < truth || *r.High > 1.05*truth || r.Beta != 2 {
			t.Errorf("%+v, but the truth is %v", r, truth)
		}
		wantNear(t, "misfit", &r.Misfit, 0.01, 5e-4)
	}
	lines, err := csv.NewReader(strings.NewReader(render(t, dir, report.Options{Format: "csv"}))).ReadAll()
	if err != nil || len(lines) != 3 || !strings.Contains(strings.Join(lines[0], ","), ",axis,value,low,high,at_bound,misfit,job_id,") || slices.Contains(lines[0], "k_beta") {
		t.Errorf("CSV is %q (%v)", lines, err)
	}

	var overview bytes.Buffer
	if err := writeOverview(&overview, dir, "sweep report DIR", 0); err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{overview.String(), render(t, dir, report.Options{}), render(t, dir, report.Options{Format: "markdown"})} {
		wantText(t, text, "heat: fit to 20 measured values", "The search converged", "% of the data's root mean square of 1.09", "95% interval", "correlation with", "is small beside it")
		wantNoText(t, text, "stage cn", "Warning", "E-0")
	}
	page := render(t, dir, report.Options{Format: "html"})
	wantText(t, page, "time &lt;b&gt;(h)", "D_1 &amp; 50%")
	wantNoText(t, page, "<b>")
	wantText(t, render(t, dir, report.Options{Format: "latex"}), `D\_1 \& 50\%`, "amount (mg/L)", "with a misfit of 0.00")

	svg := wantFigures(t, dir, report.Options{}, "curves", "curves-log", "misfit-1", "misfit-2", "misfit-pair", "residuals")
	wantText(t, svg["curves"], ">x = 0.25<", ">x = 0.5<")
	wantFigures(t, dir, report.Options{Log: true}, "curves-log", "misfit-1", "misfit-2", "misfit-pair", "residuals")

	files, _ := filepath.Glob(filepath.Join(dir, "runs", "*.parquet"))
	for _, file := range files {
		if err := os.Remove(file); err != nil {
			t.Fatal(err)
		}
	}
	wantText(t, render(t, dir, report.Options{Format: "html"}), "the search is unfinished, and has no values yet")
	if r := searchRecords(t, dir, "", 2)[0]; r.Converged || r.JobID != "" || r.Low != nil {
		t.Errorf("without rows, the record is %+v", r)
	}
}

func TestFitSaysWhatItCannotTell(t *testing.T) {
	dir := sweeptest.Run(t, measuredHeat(t, "a*b", `
beta = [1.6, 2]
k_beta = { from = 0.01, to = 0.08, fit = true }
a = { from = 0.5, to = 4, fit = true }
b = { from = 0.5, to = 4, fit = true }
cells = 8`))
	wantText(t, render(t, dir, report.Options{}), "2 fits to 20", "The best fit is for β = 2", "Kβ is on its upper bound", "the data cannot determine this value")
	searchRecords(t, dir, "", 6)
	for _, r := range searchRecords(t, dir, "beta == 1.6", 3) {
		if r.Beta != 1.6 || r.Low != nil || r.AtBound != (r.Axis == "k_beta") || r.Undetermined == r.AtBound {
			t.Errorf("%+v", r)
		}
	}
	if _, _, err := run(dir, report.Options{Where: "beta == 1.7"}); err == nil {
		t.Error("no error for a condition that selects no fit")
	}
	coarse := sweeptest.Run(t, "richardson = false\n"+measuredHeat(t, "value", heatFit+"beta = 2\nsteps = 2"))
	wantText(t, render(t, coarse, report.Options{}), "is not small beside the intervals", "it may move Kβ by")
	if _, notices, _ := run(coarse, report.Options{Format: "csv"}); !strings.Contains(notices, "is not small") {
		t.Errorf("beside CSV it says %q", notices)
	}
}

func TestFitWarnsOfWhatSpoilsItsIntervals(t *testing.T) {
	const axes = "beta = 2\nm = { from = 1, to = 3, fit = true }\ncells = 8\n"
	dir := sweeptest.Run(t, measuredHeat(t, "m", axes+"k_beta = [0.1, 0.15, 5]"))
	wantText(t, render(t, dir, report.Options{Where: "k_beta == 0.15"}), "the residuals run in waves")
	wantText(t, render(t, dir, report.Options{Where: "k_beta != 0.15"}), "= 5, the model misses most of the data", "b: this model misses")
	wantNoText(t, render(t, dir, report.Options{Where: "k_beta == 0.1"}), "Warning")
	if out, _, err := run(dir, report.Options{Where: "k_beta == 0.1", Check: expect(2)}); err != nil || strings.Contains(out, "In no series") {
		t.Errorf("a check of the fit's mesh gives %v:\n%s", err, out)
	}
	drifting := strings.Replace(measuredHeat(t, "m", axes+"k_beta = 0.001"), "[observe]", "velocity = 0.5\n[observe]", 1)
	wantText(t, render(t, sweeptest.Run(t, "richardson = false\n"+drifting), report.Options{}), "too coarse for the velocity along x at the fitted values")
}

func TestFinishedFitStaysInTheReportWhileAGrownGridRuns(t *testing.T) {
	grid := measuredHeat(t, "value", heatFit+"beta = 2")
	dir := sweeptest.Run(t, grid)
	copies, _ := filepath.Glob(filepath.Join(dir, "grids", "*.toml"))
	if err := os.WriteFile(copies[0], []byte(strings.Replace(grid, "beta = 2", "beta = [1.5, 2]", 1)), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, r := range searchRecords(t, dir, "", 4) {
		if r.Converged != (r.Beta == 2) {
			t.Errorf("%+v", r)
		}
	}
	wantText(t, render(t, dir, report.Options{Format: "html"}), "The best fit so far is for β = 2", "for β = 1.5, the search is unfinished")
}

func TestPlainGridRanksItsMisfitsAndKeepsItsOrders(t *testing.T) {
	dir := sweeptest.Run(t, measuredHeat(t, "m", "beta = 2\nk_beta = [0.05, 0.1, 0.2]\nm = [1, 1.5, 2]\ncells = [8, 16, 32]"))
	wantText(t, render(t, dir, report.Options{}), "The best of 27 jobs has D_1 & 50% = 0.1,", "m = 2. Its misfit is 0.0100",
		"at an end of the range of m,", "(12 of 27)", "All have wsgd, β = 2,", "estimated max error of stage cn")
	wantText(t, render(t, dir, report.Options{Where: "m == 1", Stage: "rem2"}), "The best of 9 jobs has D_1 & 50% = 0.05,")
	for order, passes := range map[float64]bool{2: true, 3: false} {
		if _, _, err := run(dir, report.Options{Check: expect(order)}); (err == nil) != passes {
			t.Errorf("a check for order %v gives %v", order, err)
		}
	}
	least := slices.MinFunc(searchRecords(t, dir, "", 27), func(a, b searchRecord) int { return cmp.Compare(a.Misfit, b.Misfit) })
	wantNear(t, "the least misfit", &least.Misfit, 0.01, 1e-5)
}

func TestRefinementSaysWhichJobsReachedTheTolerance(t *testing.T) {
	dir := sweeptest.Run(t, `richardson = false
[problem]
initial = "m*sin(pi*x)"
[grid]
beta = 2
k_beta = 0.1
t_end = 1
m = [1, 1000]
cells = 8
[refine]
tolerance = 0.01
max_cells = 64`)
	wantText(t, render(t, dir, report.Options{}), "1 of 2 jobs reached the tolerance", "1000 64 64 3", "no a 1 32 32 2", "another halving would pass max_cells")
	rows := sweeptest.Rows(t, dir)
	for _, r := range searchRecords(t, dir, "", 2) {
		if r.Reached != (r.Cells == 32) || r.Reached != (*r.Estimate <= 0.01) || int(rows[r.JobID].Cells) != r.Cells {
			t.Errorf("%+v", r)
		}
	}
	if all := cells(t, dir, report.Options{Norm: "max"}); len(all) != len(rows) {
		t.Errorf("--norm gives %d records for %d rows", len(all), len(rows))
	}
}

func TestTimesShareAPanelWithTheInitialData(t *testing.T) {
	const problem = "richardson = false\n%s\n[problem]\ninitial = 'sin(pi*x)'\n[labels]\nx = 'depth (m)'\n[grid]\nbeta = 2\nk_beta = 0.1\ncells = 16\n%s"
	observed := sweeptest.Run(t, fmt.Sprintf(problem, "", "t_end = 1\n[observe]\nx = { from = 0, to = 1, step = 0.125 }\nt = [0.5, 1]"))
	wantText(t, wantFigures(t, observed, report.Options{}, "curves", "curves-log")["curves"], ">t = 0.5<", ">t = 1<", ">initial data<", ">depth (m)<")
	wantText(t, render(t, observed, report.Options{}), "peak at x", "0.6114 0.5", "Their error is unknown")
	const release = "[problem]\norigin = -1\nlength = 2\ninitial = 'dirac(x)'\n[grid]\nbeta = 2\nk_beta = 0.1\ncells = 32\n[observe]\nx = 0.02\nt = "
	wantText(t, render(t, sweeptest.Run(t, release+"[0, 1]"), report.Options{}), "Warning: the mesh is too coarse", "at x = 0.02, t = 0")
	sound := render(t, sweeptest.Run(t, release+"1"), report.Options{})
	wantText(t, sound, "Extrapolation changed them by up to 0.00")
	wantNoText(t, sound, "Warning")

	profiles := sweeptest.Run(t, fmt.Sprintf(problem, "profile = true", "t_end = [0.5, 15]"))
	wantText(t, render(t, profiles, report.Options{}), "custom: the solution at the end time")
	linear := wantFigures(t, profiles, report.Options{}, "profile-cn")["profile-cn"]
	wantText(t, linear, ">T = 0.5<", ">T = 15<", ">initial data<", ">depth (m)<")
	wantNoText(t, linear, ">10<")
	wantText(t, wantFigures(t, profiles, report.Options{Log: true}, "profile-cn")["profile-cn"], ">10<", ">−6<")
}

func TestScatteredWellsAreSetAgainstTheModel(t *testing.T) {
	path := filepath.Join(t.TempDir(), "wells.csv")
	if err := os.WriteFile(path, []byte("x,y,u\n0.2,0.3,0.4\n0.5,0.6,0.8\n0.7,0.1,0.2\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	dir := sweeptest.Run(t, fmt.Sprintf("profile = true\n[problem]\ndimensions = 2\ninitial = 'sin(pi*x)*sin(pi*y)'\n[observe]\nfile = %q\n[grid]\nbeta = 2\nk_beta = 0.01\nt_end = 1\ncells = 4", path))
	svg := wantFigures(t, dir, report.Options{}, "curves", "curves-log", "profile-rem2", "residuals")
	wantText(t, svg["curves"], ">measured u<", ">model = measured<")
}
