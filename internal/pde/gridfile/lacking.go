package gridfile

import (
	"regexp"
	"strings"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
)

// lacking lists features that other solvers have and sweep does not, by the names under which users ask for them. It
// explains only names and keys that are unknown, so a grid may still have an axis called i.
var lacking = []struct {
	names *regexp.Regexp
	// Each entry has two texts: feature completes the sentence "sweep has no …", and instead tells the user what to do.
	feature, instead string
}{
	{regexp.MustCompile(`^([ij]|im|imag|conj|complex)$`), "complex numbers", "u and every formula are real"},
	{regexp.MustCompile(`^(u_?([xyz]{1,4}|tt?)|du_?d[xyzt]|d2u_?d[xyzt]2|d_?[xyz]_?u|grad(ient)?(_u)?|div|diff|deriv(ative)?|laplac(e|ian)(_u)?|nabla)$`),
		"derivatives of u in formulas", "give advection as velocity, whose formula cannot use u, and dispersion as k_beta, left, right or riesz"},
	{regexp.MustCompile(`^(periodic|cyclic)(_?(bc|boundary|[xyz]))?$`), "periodic boundaries", "take a domain so large that its ends do not matter"},
}

// lacks returns the cause and the remedy for a name that asks for something in lacking, or two empty strings.
func lacks(name string) (cause, remedy string) {
	for _, l := range lacking {
		if l.names.MatchString(strings.ToLower(name)) {
			return "sweep has no " + l.feature, l.instead
		}
	}
	return "", ""
}

// lacksKey is like lacks, for an unknown key, as in periodic = true or bc = "periodic". A key of one or two letters is
// more likely a misplaced or unused axis.
func lacksKey(e *tomlfile.Entry) (cause, remedy string) {
	for _, word := range []string{e.Key, e.Text} {
		if cause, remedy = lacks(word); cause != "" && len(word) > 2 {
			return cause, remedy
		}
	}
	return "", ""
}
