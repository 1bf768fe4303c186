//go:build unix

package e2e

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

const refiningGrid = `
problem = "free-decay"
method = "march"
[grid]
alpha = 0.4
beta = { from = 1.3, to = 1.9, count = 4 }
cells = 4
[refine]
tolerance = 1e-3
`

func TestRefinementThatFallsShortSaysWhyAndCarriesOn(t *testing.T) {
	t.Parallel()
	s := newStudy(t, refiningGrid+"max_cells = 16")
	s.submit("--quiet").Exit(1).Await(`(?s)\d of 4 refinements did not reach the tolerance of 0.001.*cells=16.*would pass max_cells`)
	s.grid = writeFile(t, "grid.toml", refiningGrid)
	if out := s.submit("--dry-run").Exit(0).Stdout(); !strings.Contains(out, "12 done already") || !strings.Contains(out, "round 2 of a refinement") {
		t.Errorf("the dry run says:\n%s", out)
	}
	s.submit("--quiet").Exit(0)
	sweeptest.WantRows(t, s.dir, localRows(t, refiningGrid))
}

// newFit fits a decaying sine. Its jobs fail where the height is above mostHeight.
func newFit(t *testing.T, mostHeight float64, cells int) study {
	s := newStudy(t, fmt.Sprintf(`
[problem]
initial = "height * sin(pi*x) + 0*sqrt(%g - height)"
[observe]
file = "data.csv"
[grid]
beta = { from = 1.2, to = 2, fit = true }
height = { from = 0, to = 4, fit = true }
k_beta = [0.1, 0.2]
cells = %d
`, mostHeight, cells))
	data := "x,t,u\n"
	for i := 1.0; i <= 20; i++ {
		data += fmt.Sprintf("0.5,%g,%g\n", i/20, 2*math.Exp(-0.8*i/20)+0.01*math.Sin(i*i))
	}
	check(t, os.WriteFile(filepath.Join(filepath.Dir(s.grid), "data.csv"), []byte(data), 0o644))
	return s
}

func TestFailedJobsMatterOnlyToAFitThatDoesNotConverge(t *testing.T) {
	t.Parallel()
	s := newFit(t, 3, 8)
	s.submit().Exit(0)
	if len(sweeptest.Failures(t, s.dir)) == 0 {
		t.Error("no job failed")
	}
	if report := sweep(t, "report", s.dir).Exit(0); strings.Contains(report.Stdout()+report.Stderr(), "missing") {
		t.Errorf("the report misses jobs:\n%s%s", report.Stdout(), report.Stderr())
	}
	newFit(t, 1.5, 8).submit("--quiet").Exit(1).Await(`(?s)fits did not converge.*jobs failed`)
}

func TestFitWithoutAResultFailsThoughNoJobDoes(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ top, height, words string }{
		{"where = 'height < 1.5'", "to = 4", "of 2 fits did not converge"},
		{"", "to = 0.1", "no fit found values"},
	} {
		s := newFit(t, 4, 8)
		text, err := os.ReadFile(s.grid)
		check(t, err)
		check(t, os.WriteFile(s.grid, []byte(c.top+strings.Replace(string(text), "to = 4", c.height, 1)), 0o644))
		s.submit("--quiet").Exit(1).Await(c.words)
	}
}

func TestDisturbedSearchesEndWithTheSameRows(t *testing.T) {
	t.Parallel()
	for name, newSearch := range map[string]func(*testing.T) study{
		"fit": func(t *testing.T) study { return newFit(t, 4, 160) },
		"refinement": func(t *testing.T) study {
			return newStudy(t, strings.NewReplacer("count = 4", "count = 24", "1e-3", "6e-6").Replace(refiningGrid))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			calm := newSearch(t)
			calm.submit("--quiet").Exit(0)
			want := calm.rows()

			// The gate holds the search in its first rounds, so this kill always leaves a part of the rows.
			killed, held := newSearch(t), ownCluster(t)
			g := newGate(held, 1)
			first, worker := held.submit(killed), g.worker("gated")
			g.awaitWithheld()
			sweeptest.Until(t, "a row is stored", func() bool { return len(killed.rows()) > 0 })
			first.Kill()
			worker.Kill()
			if stored := len(killed.rows()); stored == len(want) {
				t.Fatalf("the first kill left %d of %d rows", stored, len(want))
			}
			// Local runs carry on, and are killed during or just after their first commit.
			submit := func() *sweeptest.Process { return killed.submit("--quiet", "--workers", "1") }
			for _, moment := range []string{"*/.*.sweep-draft", "runs/part-*", "runs/.*.sweep-draft", "runs/part-*"} {
				killAtNewFile(t, filepath.Join(killed.dir, moment), submit)
			}
			submit().Exit(0)
			sweeptest.WantRows(t, killed.dir, want)

			shared, c := newSearch(t), ownCluster(t)
			for _, name := range []string{"a", "b", "c"} {
				c.worker(name)
			}
			c.submit(shared).Exit(0)
			sweeptest.WantRows(t, shared.dir, want)
		})
	}
}
