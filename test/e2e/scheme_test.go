//go:build unix

package e2e

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestSchemeExampleStandsBesideABuiltInOne(t *testing.T) {
	t.Parallel()
	s := newStudy(t, "")
	s.grid = s.path("mine.toml")
	sweep(t, "init", "scheme", "--out", s.grid).Exit(0)
	text, err := os.ReadFile(s.grid)
	check(t, err)
	s.write("mine.toml", strings.Replace(string(text), ", 64]", "]", 1))
	s.submit().Exit(0)

	// These come from the same scheme in NumPy, with its source in closed form to 40 digits.
	want := map[int64]float64{8: 2.22442153453e-3, 16: 1.29699263883e-4, 32: 7.8960597654e-6}
	for _, row := range s.rows() {
		if row.Method == "program" && math.Abs(*row.CNErrMax-want[row.Cells]) < 1e-12 {
			delete(want, row.Cells)
		}
	}
	if len(want) > 0 {
		t.Errorf("no rows have the errors %v", want)
	}
	s.write("mine.py", "# edited")
	wantText(t, s.submit().Exit(2).Stderr(), "the file mine.py differs")
	check(t, os.Remove(s.path("mine.py"))) // A report needs no program.
	wantText(t, sweep(t, "report", s.dir, "--format", "latex").Exit(0).Stdout(), `\multicolumn{2}{c}{compact} & \multicolumn{2}{c}{WSGD}`)
	sweep(t, "report", s.dir, "--where", "scheme == 'compact'", "--expect-order", "4").Exit(0)
}

const schemeProblem = "[problem]\nexact = 'exp(-t) * x * (1 - x)'\nsource = 'auto'\n[program]\nscheme = 'mine'\norders = [3, 5]\n"

// A command asks for data through its pipes. Its error is theta·h³, so extrapolation removes it.
func TestSchemeAsACommandHasItsOwnAxesAndIsExtrapolated(t *testing.T) {
	t.Parallel()
	s := programStudy(t, schemeProblem+"command = 'python3 s.py'\npersistent = true\n[grid]\nbeta = 1.5\ntheta = [1, 2]\nn = [2, 3, 4]\ncells = '2^n'", "s.py", `
import json, sys
for line in iter(sys.stdin.readline, ""):
    job = json.loads(line)
    x = [job["origin"] + i * job["h"] for i in range(job["cells"] + 1)]
    print(json.dumps({"evaluate": "exact", "x": x, "t": job["steps"] * job["tau"]}), flush=True)
    print(json.dumps({"u": [v + job["theta"] * job["h"] ** 3 for v in json.loads(sys.stdin.readline())["values"]]}), flush=True)
`)
	s.submit().Exit(0)
	sum := 0.0
	for _, row := range s.rows() {
		if sum += *row.CNErrMax * math.Pow(float64(row.Cells), 3); *row.Rem2ErrMax > 1e-15 {
			t.Errorf("%d cells: the extrapolated error is %g", row.Cells, *row.Rem2ErrMax)
		}
	}
	if math.Abs(sum-3*(1+2)) > 1e-9 {
		t.Errorf("the six rows' values of theta add up to %v", sum)
	}
	sweep(t, "report", s.dir, "--expect-order", "3").Exit(0) // This needs one series for each theta, whatever n is.
}

func TestSchemeMistakesFailTheirJobs(t *testing.T) {
	t.Parallel()
	s := programStudy(t, "richardson = false\n"+schemeProblem+"function = 's.py:solve'\n[grid]\nbeta = 1.5\ncells = 4\nslip = [0, 1, 2, 3, 4, 5, 6]", "s.py", `
def solve(problem, slip):
    return {"u": [
        lambda: [0] * 3, lambda: [float("nan")] * 5, lambda: problem.initial([2]), lambda: problem.source([0.5], 7),
        lambda: problem.source([0], 0), lambda: problem.exact([0.5], [0.5], 1), lambda: [0] * 5,
    ][slip]()}
`)
	s.submit().Exit(1)
	var reasons string
	for _, failure := range sweeptest.Failures(t, s.dir) {
		reasons += failure.Reason + "\n"
	}
	for _, want := range []string{"u has 3 values, but the mesh of 4 cells has 5 nodes", "value 1 of u is NaN", "x = 2 lies outside",
		"t = 7 lies outside", "no finite limit at x = 0", `gave "y"`} {
		wantText(t, reasons, want)
	}
	if rows := s.rows(); len(rows) != 1 {
		t.Errorf("%d rows, want that of the job without a mistake", len(rows))
	}
}

func TestSchemeRunsOnlyOnWorkersThatNameIt(t *testing.T) {
	t.Parallel()
	const grid = "richardson = false\n" + schemeProblem + "command = './s.sh'\n[grid]\nscheme = ['mine', 'wsgd']\nbeta = 1.5\ncells = 2"
	const script = "#!/bin/sh\necho >> calls called\necho '{\"u\": [0, 1, 0]}'\n"
	s, theirs := programStudy(t, grid, "s.sh", script), programStudy(t, grid, "s.sh", script+"# older")
	c := ownCluster(t)
	c.worker("bare")
	c.worker("other", "--program", theirs.grid)
	submit := c.submit(s)
	submit.Await("bare: it was started without a program; other: .*the file s.sh differs")
	if len(s.lines("calls"))+len(theirs.lines("calls"))+len(s.table("runs/*.parquet")) > 0 {
		t.Fatal("a job ran")
	}
	theirs.write("s.sh", script)
	submit.Exit(0)
	if len(s.lines("calls")) > 0 || len(theirs.lines("calls")) != 1 || len(s.rows()) != 2 {
		t.Error("the worker did not run its own copy once, and the built-in scheme")
	}
}
