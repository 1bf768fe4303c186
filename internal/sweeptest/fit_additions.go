package sweeptest

import (
	"regexp"
	"slices"
	"strings"
)

// What the report of a fit has gained since commit 868133b.
var (
	addedJSONFields = regexp.MustCompile(`(?m),"aic":.*,"wide_length":[^,}]*`)
	addedCSVHeads   = ",aic,r2,correlations,warnings,other_minima,ends_error,ends_shift,wide_origin,wide_length"
	addedCSVFields  = regexp.MustCompile(`(?m),[^,]*,[^,]*,"?\{.*\]"?(,[^,\n]*){4}$`)
	addedHTML       = regexp.MustCompile(`(?m)^<p>AIC = .*\n`)
	// That release advised widening a bound even beyond the range in which the model is valid.
	adviceOnBound = regexp.MustCompile(`known;\s+(widen\s+the\s+bound\s+if\s+the\s+model\s+allows|the\s+model\s+allows\s+no\s+value\s+beyond\s+it)`)
)

// withoutFitAdditions returns an output without the fields and paragraphs that fits have gained.
func withoutFitAdditions(output string) string {
	if strings.Contains(output, addedCSVHeads) {
		output = addedCSVFields.ReplaceAllString(strings.Replace(output, addedCSVHeads, "", 1), "")
	}
	output = addedHTML.ReplaceAllString(addedJSONFields.ReplaceAllString(output, ""), "")
	paragraphs := strings.Split(adviceOnBound.ReplaceAllString(output, "known"), "\n\n")
	if !strings.Contains(output, "<html") {
		paragraphs = slices.DeleteFunc(paragraphs, func(p string) bool { return strings.Contains(p, "AIC") })
	}
	return strings.Join(paragraphs, "\n\n")
}
