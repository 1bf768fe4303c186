package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

// describeRounds says what follows the jobs of a search that are known so far.
func describeRounds(grid *schema.Grid, p coordinator.Progress) string {
	if grid.File().Refine != nil {
		return fmt.Sprintf("This is round %d of a refinement. Later rounds depend on its rows, and each halving costs at least four times the last.", p.Round+1)
	}
	return fmt.Sprintf("This is round %d of a fit. Later rounds depend on its rows; a fit usually takes up to %d jobs in all, for each combination of the other axes.",
		p.Round+1, 100*len(grid.File().Fitted))
}

// judgeSearches returns an error if a refinement fell short of its tolerance. It
// reports whether the grid has fits and all converged, which excuses failed jobs.
func judgeSearches(grid *schema.Grid, dir string) (converged bool, err error) {
	stored, err := dataset.Read(dir)
	if err != nil {
		return false, err
	}
	found, err := search.Find(grid, stored)
	if err != nil {
		return false, err
	}
	short := slices.DeleteFunc(slices.Clone(found.Refinements), search.Refinement.Reached)
	if len(short) == 0 {
		return len(found.Fits) > 0 && !slices.ContainsFunc(found.Fits, func(f search.Fit) bool { return !f.Converged() }), nil
	}
	first, estimate := short[0], "no estimate of its error"
	if !math.IsNaN(first.ErrorEstimate) {
		estimate = fmt.Sprintf("an estimated error of %.2g", first.ErrorEstimate)
	}
	return false, fmt.Errorf("%s of %s did not reach the tolerance of %g\nThe first stopped at %s, with %s, because %s.\n%s",
		comma(int64(len(short))), plural(int64(len(found.Refinements)), "refinement"), first.Tolerance,
		grid.Study.Describe(first.Last.Job), estimate, first.Stop, adviseOnRefinement(first.Stop, dir))
}

func adviseOnRefinement(stop search.Stop, dir string) string {
	switch stop {
	case search.MaxCells:
		return "Set a larger max_cells or tolerance under [refine]; the same submit then carries on."
	case search.JobsFailed:
		return fmt.Sprintf("The reasons are in %s. Submitting again retries them.", dataset.FailuresPath(dir))
	case search.ExactIsAway:
		return "Check that exact solves the equation, or start with enough cells to see its narrowest feature."
	}
	return "Set a larger tolerance under [refine]."
}
