package program

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/job"
)

const head = "[program]\ncommand = 'solve'\noutputs = ['error']\n"

func read(t *testing.T, dir, text string) *job.Grid {
	t.Helper()
	g, err := Kind{}.ReadGrid(filepath.Join(dir, "grid.toml"), []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestTextsAreToldFromFormulas(t *testing.T) {
	g := read(t, t.TempDir(), `where = "limiter == 'van-leer' and gamma < 2"`+"\n"+head+`[grid]
gamma = [1.4, 2]
x = ["2*gamma", "pi"]
limiter = ["van-leer", "meshes/fine.msh", "2nd order", "GMRES(30)"]
label = { text = "1/2" }`)
	var got []string
	for j := range g.Jobs {
		got = append(got, g.Study.Describe(j))
	}
	if want := []string{"gamma=1.4 x=2.8 label=1/2 limiter=van-leer", "gamma=1.4 x=3.141592653589793 label=1/2 limiter=van-leer"}; !slices.Equal(got, want) {
		t.Errorf("the jobs are %q, want %q", got, want)
	}
}

func TestMistakesAreRefused(t *testing.T) {
	const grid = "[grid]\nn = [1, 2]\nnu = 1\n"
	many := make([]string, 1025)
	for i := range many {
		many[i] = fmt.Sprintf("'y%d'", i)
	}
	for text, want := range map[string]string{
		head + grid + "m = ['2*k']":                                       "looks like a formula",
		head + grid + "m = 'sqr(n)'":                                      "looks like a formula",
		head + grid + "m = ['n', 'other']":                                "text = [",
		head + grid + "a = ['p', 'q']\nb = '2*a'":                         "a text and not a number",
		head + grid + "e = 1\nb = '2*e'":                                  "both an axis and a constant",
		head + grid + "a = '" + strings.Repeat("a", 4097) + "'":           "limit of 4 KiB",
		head + grid + "Worker = 1":                                        "a column that sweep adds",
		head + grid + "error = 1":                                         "already an axis",
		head + grid + "[refine]\ntolerance = 1":                           "does not know a program's",
		head + grid + "[orders]\nstep = '1/n'\nerrors = ['eror']":         "did you mean error?",
		head + grid + "[orders]\nstep = '1/m'\nerrors = ['error']":        "unknown name m",
		head + grid + "[orders]\nstep = 'n - 1'\nerrors = ['error']":      "step is 0 at n = 1",
		head + grid + "dt = ['1/n', '2/n']\n[orders]\nstep = '1/n'":       "could not be told apart",
		head + "timout = '1s'\n" + grid:                                   "did you mean timeout?",
		head + "timeout = 10\n" + grid:                                    "with its unit",
		head + "files = ['*.c']\n" + grid:                                 "no file matches",
		head + "function = 'a.py:f'\n" + grid:                             "both command and function",
		"[program]\ncommand = './solve'\n" + grid:                         "there is no file",
		"[program]\nfunction = 'solve.py'\n" + grid:                       "a file and a function",
		"[program]\ncommand = 'solve {n} {mu}'\n" + grid:                  "did you mean {nu}?",
		"[program]\ncommand = 'solve --cells={cells}'\n" + grid:           "{cells}, which is no axis",
		"[program]\ncommand = 'solve {n}'\npersistent = true\n" + grid:    "cannot have {n}",
		"[program]\noutputs = [" + strings.Join(many, ",") + "]\n" + grid: "limit of 1,024",
	} {
		if _, err := (Kind{}).ReadGrid(filepath.Join(t.TempDir(), "grid.toml"), []byte(text), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200s\ngives the error %v, want %q", text, err, want)
		}
	}
}

func TestAStudyIsItsProgramAndNotItsCircumstances(t *testing.T) {
	study := func(source, keys string) *job.Study {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, "solve.sh"), []byte(source), 0o644); err != nil {
			t.Fatal(err)
		}
		return read(t, dir, "[program]\ncommand = 'sh {grid_dir}/solve.sh --secret {n}'\n"+keys+"\n[grid]\nn = 1").Study
	}
	first := study("one", "")
	// Stored rows are found by this id, so it must never change.
	if id := first.ID(job.Job{Numbers: []float64{1}}).String(); id != "792595c63c155e5dee970a25753cf09c" || strings.Contains(string(first.Definition), "secret") {
		t.Errorf("the id is %s, and the definition %s", id, first.Definition)
	}
	for _, c := range []struct {
		a, b *job.Study
		want string
	}{
		{first, study("one", "timeout = '1h'\nthreads = 4"), ""},
		{first, study("two", ""), "the file solve.sh differs"},
		{first, study("one", "before = ['true']"), "the key before"},
		{study("one", "version = '1'"), study("two", "version = '1'"), ""},
		{study("one", "version = '1'"), study("one", "version = '2'"), "the version differs"},
	} {
		if got := c.a.Difference(c.b); !strings.Contains(got, c.want) || (got == "") != (c.want == "") || (c.a.Hash == c.b.Hash) != (c.want == "") {
			t.Errorf("the difference is %q, want %q", got, c.want)
		}
	}
}

func TestWhereTellsTextsApartByLetterCase(t *testing.T) {
	g := read(t, t.TempDir(), `where = "b == 'up' and c == 'Up'"`+"\n"+head+"[grid]\nb = ['Up', 'up']\nc = ['Up', 'up']")
	if jobs := slices.Collect(g.Jobs); len(jobs) != 1 || !slices.Equal(jobs[0].Texts, []string{"up", "Up"}) {
		t.Errorf("the jobs are %v", jobs)
	}
}

func TestRoundOffLeavesCountsWhole(t *testing.T) {
	g := read(t, t.TempDir(), head+"[grid]\ndt = 0.1\nside = '1000^(1/3)'\nsteps = '0.3/dt'\nx = '1 + 1e-14'")
	if got, want := slices.Collect(g.Jobs)[0].Numbers, []float64{0.1, 10, 3, 1 + 1e-14}; !slices.Equal(got, want) {
		t.Errorf("the job has %v, want %v", got, want)
	}
}
