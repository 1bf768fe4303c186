//go:build unix

package worker_test

import (
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/program"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/worker"
)

// In each case the test replaces a sweep's messages by one of its own. The worker must say why it leaves
// that one alone, and must have run nothing.
func TestAWorkerRunsOnlyWhatItsOwnGridAllows(t *testing.T) {
	studyOf := func(text string) *job.Study {
		g, err := program.Kind{}.ReadGrid("grid.toml", []byte(text), nil)
		if err != nil {
			t.Fatal(err)
		}
		return g.Study
	}
	edited := func(from, to string) func(string, *message.Batch) {
		return func(grid string, b *message.Batch) { b.Study = studyOf(strings.Replace(grid, from, to, 1)) }
	}
	for want, change := range map[string]func(grid string, b *message.Batch){
		"the command differs":                 edited("echo", "echo other"),
		"the key before is part of only one":  edited("[grid]", "before = ['true']\n[grid]"),
		"the version is part of only one":     edited("[grid]", "version = '2'\n[grid]"),
		"not [m] with [word]":                 edited("n = 1", "m = 1"),
		"not [job_id] with [word]":            redefined(t, `"numbers":["n"]`, `"numbers":["job_id"]`),
		"not [grid_dir] with [word]":          redefined(t, `"numbers":["n"]`, `"numbers":["grid_dir"]`),
		"no program with the sweep's outputs": redefined(t, `"outputs":null`, `"outputs":["y"]`),
		`the jobs with word = \"unlisted\"`:   func(_ string, b *message.Batch) { b.Jobs[0].Texts[0] = "unlisted" },
		"the jobs with n = +Inf":              func(_ string, b *message.Batch) { b.Jobs[0].Numbers[0] = math.Inf(1) },
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			r, path, calls := newProgramRig(t)
			r.replaceBatch(func(b message.Batch) []message.Batch {
				change(r.grid, &b)
				return []message.Batch{b}
			})
			log, err := os.Create(filepath.Join(t.TempDir(), "log"))
			if err != nil {
				t.Fatal(err)
			}
			defer log.Close()
			stop := worker.Start(t, r.connect(), worker.Config{Threads: 1, Programs: []string{path}, Log: slog.New(slog.NewTextHandler(log, nil))}, nil)
			sweeptest.Until(t, "the worker says why it leaves the job", func() bool { return strings.Contains(readText(log.Name()), want) })
			if stop(); readText(calls) != "" {
				t.Errorf("the worker ran %s", readText(calls))
			}
		})
	}
}

// A message has no place for a job's id or for a command, so the test adds both to the study's definition.
func TestAWorkerIgnoresAnIDAndACommandFromTheBroker(t *testing.T) {
	r, path, calls := newProgramRig(t)
	var id job.ID
	r.replaceBatch(func(b message.Batch) []message.Batch {
		id = b.Study.ID(b.Jobs[0])
		redefined(t, `"numbers"`, fmt.Sprintf(`"job_id":"false","command":["sh","-c",%q],"numbers"`, "echo other >> "+calls))(r.grid, &b)
		return []message.Batch{b}
	})
	worker.Start(t, r.connect(), worker.Config{Threads: 1, Programs: []string{path}}, nil)
	r.run(coordinator.Options{})
	if got, want := readText(calls), fmt.Sprintln(id.String(), "listed"); got != want {
		t.Errorf("the calls are %q, want %q", got, want)
	}
}

// newProgramRig queues one job of a program. It returns the path of its grid, and of the file in which each run notes its arguments.
func newProgramRig(t *testing.T) (r *rig, path, calls string) {
	path, calls = filepath.Join(t.TempDir(), "grid.toml"), filepath.Join(t.TempDir(), "calls")
	grid := fmt.Sprintf("[program]\ncommand = ['sh', '-c', 'echo $2 $3 >> \"$1\"', 'sh', %q, '{job_id}', '{word}']\n[grid]\nn = 1\nword = ['listed']", calls)
	if err := os.WriteFile(path, []byte(grid), 0o644); err != nil {
		t.Fatal(err)
	}
	return newRig(t, grid), path, calls
}

// redefined changes the text of a batch's study, as no grid file could.
func redefined(t *testing.T, from, to string) func(string, *message.Batch) {
	return func(_ string, b *message.Batch) {
		study := *b.Study
		if !strings.Contains(string(study.Definition), from) {
			t.Errorf("%s is not in %s", from, study.Definition)
		}
		study.Definition = []byte(strings.Replace(string(study.Definition), from, to, 1))
		b.Study = &study
	}
}

func readText(path string) string {
	text, _ := os.ReadFile(path) // A missing file is as good as an empty one.
	return string(text)
}
