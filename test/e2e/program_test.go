//go:build unix

package e2e

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// programStudy is a study whose grid has files beside it, given as pairs of a name and a text.
func programStudy(t *testing.T, gridText string, files ...string) study {
	s := newStudy(t, gridText)
	for i := 0; i < len(files); i += 2 {
		s.write(files[i], files[i+1])
	}
	return s
}

func (s study) path(name string) string { return filepath.Join(filepath.Dir(s.grid), name) }

func (s study) write(name, text string) {
	s.t.Helper()
	check(s.t, os.WriteFile(s.path(name), []byte(text), 0o755))
}

// lines returns the lines of a file beside the grid, or none if it does not exist.
func (s study) lines(name string) []string {
	text, _ := os.ReadFile(s.path(name))
	return strings.Fields(string(text))
}

// programRecord has the columns that the tests read, from any table of a program.
type programRecord struct {
	ID     string  `parquet:"job_id,optional"`
	N      float64 `parquet:"n,optional"`
	Y      float64 `parquet:"y,optional"`
	Value  float64 `parquet:"value,optional"`
	Worker string  `parquet:"worker,optional"`
	Log    string  `parquet:"log,optional"`
}

func (s study) table(pattern string) (records []programRecord) {
	s.t.Helper()
	paths, _ := filepath.Glob(filepath.Join(s.dir, pattern))
	for _, path := range paths {
		read, err := parquet.ReadFile[programRecord](path)
		check(s.t, err)
		records = append(records, read...)
	}
	return records
}

// wantDoubles checks that there is one row for each n from 1 to count, with y = 2n.
func (s study) wantDoubles(count int) {
	s.t.Helper()
	rows, seen := s.table("runs/*.parquet"), map[float64]bool{}
	for _, row := range rows {
		if seen[row.N] || row.Y != 2*row.N || row.N > float64(count) {
			s.t.Fatalf("the row %+v is wrong or repeated", row)
		}
		seen[row.N] = true
	}
	if len(rows) != count {
		s.t.Fatalf("%d rows, want %d", len(rows), count)
	}
}

func doubling(program string, count int) string {
	return fmt.Sprintf("[program]\n%s\noutputs = ['y']\n[grid]\nn = { from = 1, to = %d, step = 1 }\n", program, count)
}

func wantText(t *testing.T, text, want string) {
	t.Helper()
	if !strings.Contains(text, want) {
		t.Errorf("%q is not in:\n%s", want, text)
	}
}

func TestProgramExampleShowsItsOrders(t *testing.T) {
	t.Parallel()
	s := newStudy(t, "")
	s.grid = s.path("my study.toml")
	sweep(t, "init", "program", "--out", s.grid).Exit(0)
	s.submit().Exit(0)
	check(t, os.Remove(s.path("my study.py"))) // A report needs no program.
	sweep(t, "report", s.dir, "--where", "method == 'heun'", "--expect-order", "2").Exit(0)
	sweep(t, "report", s.dir, "--where", "method == 'euler'", "--expect-order", "2").Exit(1)
}

func TestProgramInTheReadmePrintsItsTable(t *testing.T) {
	t.Parallel()
	readme, err := os.ReadFile("../../README.md")
	check(t, err)
	_, section, _ := strings.Cut(string(readme), "```python\n")
	blocks := strings.Split(section, "```") // Blocks of code alternate with the text between them.
	s := programStudy(t, strings.TrimPrefix(blocks[2], "toml"), "heat.py", blocks[0])
	wantText(t, s.submit().Exit(0).Stdout(), blocks[4])
	sweep(t, "report", s.dir, "--where", "r == 6", "--expect-order", "4").Exit(0)
}

func TestProgramInCShowsItsOrder(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("cc"); err != nil && os.Getenv("CI") == "" {
		t.Skip("NOT RUN: it needs a C compiler")
	}
	s := programStudy(t, "[program]\ncommand = './simpson {n}'\noutputs = ['error']\n[grid]\nn = [4, 8, 16, 32]\n[orders]\nstep = '1/n'\nerrors = ['error']",
		"simpson.c", `#include <math.h>
#include <stdio.h>
#include <stdlib.h>
int main(int argc, char **argv) {
	int n = atoi(argv[1]);
	double sum = 0;
	for (int i = 0; i < n; i++) sum += (exp(1.0 * i / n) + 4 * exp((i + 0.5) / n) + exp((i + 1.0) / n)) / (6 * n);
	printf("error = %.17g\n", fabs(sum - expm1(1)));
}`)
	sweeptest.Start(t, exec.Command("cc", "-o", s.path("simpson"), s.path("simpson.c"), "-lm")).Exit(0)
	s.submit().Exit(0)
	sweep(t, "report", s.dir, "--expect-order", "4").Exit(0)
}

func TestProgramResumesGrowsAndKeepsTheLatestLogs(t *testing.T) {
	t.Parallel()
	const script = "#!/bin/sh\necho $1 >> calls\nif [ $1 -gt 1 ] && [ ! -e mended ]; then echo broken $1; exit 1; fi\necho ran $1 >&2\necho {\\\"y\\\": $(($1 * 2))}"
	s := programStudy(t, doubling("command = './s.sh {n}'", 3), "s.sh", script)
	s.submit("--dry-run").Exit(0)
	s.submit().Exit(1)
	failure := s.table("failures.parquet")[0]
	wantText(t, sweep(t, "log", s.dir, failure.ID[:12]).Exit(0).Stdout(), fmt.Sprint("broken ", failure.N))

	s.write("mended", "")
	s.write("grid.toml", doubling("command = './s.sh {n}'\ntimeout = '1h'", 4))
	s.submit().Exit(0)
	s.wantDoubles(4)
	if calls, logs := s.lines("calls"), s.table("logs/*.parquet"); len(calls) != 3+3 || len(logs) != 4 {
		t.Errorf("the calls are %v, and the logs %+v", calls, logs)
	}
	if got, want := sweep(t, "log", s.dir, failure.ID).Exit(0).Stdout(), fmt.Sprintln("ran", failure.N); got != want {
		t.Errorf("the log is %q, want %q", got, want)
	}

	s.write("s.sh", script+"\n")
	wantText(t, s.submit().Exit(2).Stderr(), "the file s.sh differs")
	s.wantDoubles(4)
}

func TestProgramIsFitted(t *testing.T) {
	t.Parallel()
	data := "t,u\n"
	for time := range 6 {
		data += fmt.Sprintf("%d,%v\n", time, math.Exp(-0.7*float64(time)))
	}
	s := programStudy(t, "[program]\nfunction = 'f.py:f'\n[observe]\nfile = 'data.csv'\n[grid]\nk = { from = 0.1, to = 3, fit = true }",
		"data.csv", data, "f.py", "import math\ndef f(k, observe):\n    assert list(observe) == ['t']\n    return {'u': [math.exp(-k * t) for t in observe['t']]}")
	s.submit().Exit(0)
	if fits := s.table("fits.parquet"); len(fits) != 1 || math.Abs(fits[0].Value-0.7) > 1e-6 {
		t.Errorf("the fits are %+v", fits)
	}
	s.write("f.py", "def f():\n    return {'u': [1, 2]}")
	wantText(t, s.submit("--overwrite").Exit(1).Stderr(), "u has 2 values, but must have one for each of the 6 observations")
}

func TestProgramThatCanRunNoJobStopsTheSweep(t *testing.T) {
	t.Parallel()
	for program, want := range map[string]string{"command = 'no-such-solver'": "no-such-solver is not in PATH", "command = 'sh s.sh'": "failed alike"} {
		s := programStudy(t, doubling(program, 20_000), "s.sh", "if then")
		wantText(t, s.submit().Exit(1).Stderr(), want)
		if failures := len(s.table("failures.parquet")); failures > 1000 {
			t.Errorf("%s fails %d jobs", program, failures)
		}
	}
}

// The first job waits for all the others, so the sweep ends only if it holds up none of them.
func TestProgramsSlowJobHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	const jobs = 2000
	s := programStudy(t, doubling("function = 'f.py:f'", jobs), "f.py", `import os, time
def f(n):
    with open("calls", "a") as calls: print(n, file=calls)
    while n == 5 and not os.path.exists("go"): time.sleep(0.01)
    return {"y": 2 * n}`)
	submit := s.submit("--workers", "2")
	sweeptest.Until(t, "all other rows are stored", func() bool { return len(s.table("runs/*.parquet")) == jobs-1 })
	s.write("go", "")
	submit.Exit(0)
	s.wantDoubles(jobs)
}
