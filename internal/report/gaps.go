package report

import (
	"errors"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/text/words"
)

// gaps says which jobs of the last submitted grid have no row.
type gaps struct {
	search.Standing
	// uncertain is set if the grid cannot be read, and counting alone cannot tell which jobs are missing.
	uncertain error
}

// findGaps looks up the grid's jobs by their ids. Unless a check follows, it skips
// that work if the directory has as many rows as it expects.
func (r *report) findGaps() error {
	failures, err := r.Snapshot.Failures()
	if err != nil {
		return err
	}
	expected := int(r.Snapshot.Manifest.ExpectedRows)
	r.gaps.Standing = search.Standing{Failures: failures, Jobs: expected, Missing: max(0, expected-r.Snapshot.Rows-len(failures))}
	if r.Options.Check == nil && len(failures) == 0 && expected == r.Snapshot.Rows {
		return nil
	}
	if r.Searches() {
		r.gaps.Standing = r.model.Standing
		return nil
	}
	grid, err := r.grid, r.gridErr
	if grid == nil && err == nil {
		grid, err = r.Snapshot.Grid()
	}
	if err != nil {
		if !errors.Is(err, dataset.ErrNoGrid) && len(failures) > 0 && r.Snapshot.Rows < expected {
			r.gaps.uncertain = err
		}
		return nil
	}
	r.gaps.Standing, err = search.Replay(grid, r.Snapshot)
	return err
}

// gapWarnings says which jobs the report lacks.
func (r *report) gapWarnings() (warnings []string) {
	if n := len(r.gaps.Failures); n > 0 {
		first := r.gaps.Failures[0]
		warnings = append(warnings, fmt.Sprintf("%s failed and gave no row; %s has the reasons. The first is %s: %s",
			words.Count(n, "job"), dataset.FailuresPath(r.Dir), r.Study.Describe(first.Job), words.Abridge(first.Reason)))
	}
	if r.Observes() && r.gridErr != nil {
		warnings = append(warnings, "the directory's copy of the grid cannot be read, so any labels, fits and refinements are left out: "+words.Abridge(r.gridErr.Error()))
	}
	if r.gaps.Missing > 0 {
		total := words.Grouped(r.gaps.Jobs)
		if r.Searches() {
			total += " so far"
		}
		warnings = append(warnings, fmt.Sprintf("%s missing out of %s: the sweep is still running or was stopped. To finish it, submit its grid again.",
			words.Count(r.gaps.Missing, "job"), total))
	}
	return warnings
}

// gapObjections says why the jobs without a row fail a check. A failed job counts only
// if Options.Where selects it. Any missing job counts, since the sweep is then unfinished.
func (r *report) gapObjections() (reasons []string) {
	failures := slices.DeleteFunc(slices.Clone(r.gaps.Failures), func(f dataset.Failure) bool { return !r.selects(f.Job) })
	if len(failures) > 0 {
		reasons = append(reasons, words.Count(len(failures), "job")+" failed")
	}
	if r.gaps.Missing > 0 {
		reasons = append(reasons, words.Count(r.gaps.Missing, "job")+" missing")
	}
	if r.gaps.uncertain != nil {
		reasons = append(reasons, "no way to tell which jobs are missing, until the grid is submitted again: "+words.Abridge(r.gaps.uncertain.Error()))
	}
	return reasons
}
