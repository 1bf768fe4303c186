//go:build release

package compat

import (
	"math"
	"slices"
	"strings"
)

// This file lists all that the generated tests let differ from a release. Add to it only a result that the
// release got wrong.
//
// These corrections are never generated, and so need no code here:
//   - A worker that never reached its broker ends with status 1, and no longer with 0.
//   - A formula of a data file's columns may not use the constant e if a column is named e.

// misjudges reports whether a release gets a condition wrong. The other release then decides.
func misjudges(r release, condition string) bool {
	has := func(terms []string) bool {
		return slices.ContainsFunc(terms, func(term string) bool { return strings.Contains(condition, term) })
	}
	switch r.commit {
	case "90a3743": // It let round-off decide, so that 1 + 0.14 was above 1.14.
		return has(roundOffTerms)
	case "868133b": // Its tolerance swallowed a user's margin, so that 1.2 was not above 1.2 - 1e-13.
		return has(marginTerms)
	}
	return false
}

// roundOffGrowth is the factor by which the latest release amplified its round-off in an example. Ahead of
// the Fisher front at β = 2, the FFT's noise grew as exp(t) until t = 9. The tridiagonal solve has no such noise.
func roundOffGrowth(example string) float64 {
	if example == "fisher" {
		return math.Exp(9)
	}
	return 1
}

// isCorrectedVerdict reports whether a report may end with another status than in the release.
func isCorrectedVerdict(r release, flags []string, got, want outcome) bool {
	// The releases differ, because the first checked orders without the corrections in isCorrectedField.
	return r.commit == "90a3743" && slices.Contains(flags, "--expect-order") && got.status != refused
}

// endsInValley reports whether a fit ended among undetermined axes. Release 868133b called that unconverged.
func endsInValley(got record) bool {
	return got["stop"] == "only undetermined values could still change"
}

// isCorrectedField reports whether a field of a JSON report may have another value than in the release.
func isCorrectedField(r release, field string, got, want record) bool {
	switch field {
	case "note", "fit_note": // Notes are prose. They may be reworded, and several named a wrong cause.
		return true
	case "order", "fitted_order", "in_fit", "safety_factor":
		// The releases differ. The first misjudged which rows are ruled by the error of a fixed step.
		return r.commit == "90a3743"
	case "converged", "stop", "low", "high", "undetermined":
		return endsInValley(got)
	case "error":
		// The releases differ. The first estimated errors from solutions that had not begun to converge.
		return r.commit == "90a3743" && want["estimated"] == true
	}
	return false
}
