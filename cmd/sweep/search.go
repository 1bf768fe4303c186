package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/schema"
)

// describeRounds tells the user of --dry-run that a search will run more jobs than the ones counted.
func describeRounds(grid *schema.Grid, p coordinator.Progress) string {
	if grid.File().Refine != nil {
		return fmt.Sprintf("This is round %d of a refinement. Later rounds depend on its rows, and each halving costs at least four times the last.", p.Round+1)
	}
	return fmt.Sprintf("This is round %d of a fit. Later rounds depend on its rows; a fit usually takes up to %d jobs in all, for each combination of the other axes.",
		p.Round+1, 100*len(grid.File().Fit.Axes))
}

// judgeSearches returns an error if a fit or a refinement ended without a result. converged is true if the grid
// has fits and all of them converged; failed jobs then do not fail the command.
func judgeSearches(grid *schema.Grid, dir string) (converged bool, err error) {
	stored, err := dataset.Read(dir)
	if err != nil {
		return false, err
	}
	found, err := search.Replay(grid.File(), stored)
	if err != nil {
		return false, err
	}
	if len(found.Fits) > 0 {
		err := judgeFits(grid, found.Fits, dir)
		return err == nil, err
	}
	short := slices.DeleteFunc(slices.Clone(found.Refinements), search.Refinement.Reached)
	if len(short) == 0 {
		return false, nil
	}
	first, estimate := short[0], "no estimate of its error"
	if !math.IsNaN(first.ErrorEstimate) {
		estimate = fmt.Sprintf("an estimated error of %.2g", first.ErrorEstimate)
	}
	return false, fmt.Errorf("%s of %s did not reach the tolerance of %g\nThe first stopped at %s, with %s, because %s.\n%s",
		words.Grouped(len(short)), words.Count(len(found.Refinements), "refinement"), first.Tolerance,
		grid.File().Study.Describe(first.Last.Job), estimate, first.Reason(), adviseOnRefinement(first.Stop, dir))
}

// judgeFits returns an error unless every fit converged and at least one follows the data. The other fits may miss the
// data, as they do when a grid scans a parameter that is not fitted.
func judgeFits(grid *schema.Grid, fits []search.Fit, dir string) error {
	const advice = "Try other bounds, or a start."
	short := slices.DeleteFunc(slices.Clone(fits), search.Fit.Converged)
	if len(short) == 0 {
		if slices.ContainsFunc(fits, func(f search.Fit) bool { return !f.MissesData() }) {
			return nil
		}
		return fmt.Errorf("no fit found values at which the model follows the data\nCheck the units of the data. %s", advice)
	}
	first, failures := short[0], ""
	if first.Failed > 0 {
		failures = fmt.Sprintf(" %s failed; the reasons are in %s.", words.Count(first.Failed, "job"), dataset.FailuresPath(dir))
	}
	subject := "the fit did not converge\nIt"
	if len(fits) > 1 {
		subject = fmt.Sprintf("%s of %s fits did not converge\nThe first", words.Grouped(len(short)), words.Grouped(len(fits)))
	}
	return fmt.Errorf("%s stopped at %s, because %s.%s\n%s", subject, grid.File().Study.Describe(first.Best.Job), first.Stop, failures, advice)
}

func adviseOnRefinement(stop search.Stop, dir string) string {
	switch stop {
	case search.JumpInTime:
		return `Choose steps that put a time level on the jump or, if it is the source's, write time_rule = "mean".`
	case search.MaxCells:
		return "Set a larger max_cells or tolerance under [refine]; the same submit then carries on."
	case search.JobsFailed:
		return fmt.Sprintf("The reasons are in %s. Submitting again retries them.", dataset.FailuresPath(dir))
	case search.ExactIsAway:
		return "Check that exact solves the equation, or start with enough cells to see its narrowest feature."
	}
	return "Set a larger tolerance under [refine]."
}
