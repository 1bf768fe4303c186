//go:build release

package compat

import "fmt"

// conditionGrid has the axes of generateCondition. Its values of g come from arithmetic, and so have round-off.
const conditionGrid = `problem = "advection-dispersion"
richardson = false
[grid]
alpha = [0.1, 0.6]
beta = [1.1, 1.2, 1.8]
cells = [4, 6, 8]
scheme = ["wsgd", "grunwald"]
on = [0, 1]
g = "beta + 0.04"
steps = "1 + 0*on*g"  # an axis must be used
`

// These are the parts of conditions, in sorts that the releases treat differently.
var (
	ordinaryTerms = []string{
		"beta > 1.15", "beta == 1.2", "beta != 1.8", "1.1 < beta <= 1.8", "cells >= 6", "h < 0.2", "h == 1/4", "on == 1", "β < 1.5",
		"scheme == 'wsgd'", `scheme != "grunwald"`, "beta - alpha > 0.75", "mod(cells, 4) == 0", "max(alpha, on) > 0.5", "cells^2 > 20",
		"abs(beta - 1.2) < 1e-9", "(on == 1 ? alpha > 0.5 : beta > 1.5)", "scheme == (on > 0 ? 'wsgd' : 'grunwald')", "true",
	}
	// These take truths for numbers, or numbers for truths.
	mixedTerms = []string{
		"(beta > 1.3) == 1", "(beta > 1.3) > 0", "(beta > 1.3) <= (cells > 4)", "not mod(cells, 4)", "(on and cells > 4)", "not on",
		"(beta > 1.15) + (cells > 4) == 1", "0 == (alpha < 0.5)", "(on ? 1 : 0)", "(1 and beta < 1.5)", "(on or cells - 4)", "beta > 1.15 == 1",
	}
	marginTerms = []string{
		"beta > 1.2 - 1e-13", "beta < 1.2 + 1e-12", "beta >= 1.2 + 1e-12", "beta*(1 + 1e-14) > 1.2", "beta - 1e-13 < 1.2", "g < 1.14 + 1e-15",
	}
	roundOffTerms = []string{
		"g <= 1.14", "g == 1.14", "beta - alpha > 0.5", "beta - alpha <= 0.5", "3*alpha == 0.3", "h == 0.166666666667", "cells in [4, 8]",
	}
)

// generateCondition joins ordinary terms with those of one other sort, so that at least one release is right.
func generateCondition(seed uint64) string {
	g := newGenerator(seed)
	terms := [][]string{ordinaryTerms, [][]string{ordinaryTerms, mixedTerms, marginTerms, roundOffTerms}[g.IntN(4)]}
	var join func(depth int) string
	join = func(depth int) string {
		switch {
		case depth == 0 || g.oneIn(4):
			return g.oneOf(terms[g.IntN(2)]...)
		case g.oneIn(5):
			return g.oneOf("not ", "!") + "(" + join(depth-1) + ")"
		}
		return fmt.Sprintf(g.oneOf("%s and %s", "%s or %s", "(%s) && (%s)", "(%s) || (%s)", "(%s) != (%s)"), join(depth-1), join(depth-1))
	}
	return join(2)
}
