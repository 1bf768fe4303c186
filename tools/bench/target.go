//go:build unix

package main

import (
	"fmt"
	"slices"
)

// A target is the least that a figure should reach.
type target struct {
	// name and unit select the figure. An empty name selects by the unit alone.
	name, unit string
	least      float64
	// against, if set, makes least a factor by which the release is to be beaten, and words that factor.
	against string
}

func fasterInNoMoreMemory(name, unit string) []target {
	return []target{{name, unit, 1.4, "times as fast as the release"}, {"memory", "MB", 1, "times as small as the release in memory"}}
}

// judge says whether the first build meets the target. It is empty if that needs a release that was not run.
func (t target) judge(byBuild [][]figure) string {
	if t.against != "" && len(byBuild) < 2 {
		return ""
	}
	var found []figure
	for _, figures := range byBuild {
		i := slices.IndexFunc(figures, func(f figure) bool { return f.unit == t.unit && (t.name == "" || f.name == t.name) })
		if i < 0 {
			return fmt.Sprintf("MISSED, as there is no figure in %s", t.unit)
		}
		found = append(found, figures[i])
	}
	value, reached := found[0].value, found[0].String()
	if t.against != "" {
		if value /= found[1].value; !found[0].moreIsBetter {
			value = 1 / value
		}
		reached = fmt.Sprintf("%.2f %s (%s against %s)", value, t.against, found[0], found[1])
	}
	verdict := "MISSED"
	if value >= t.least {
		verdict = "met"
	}
	return fmt.Sprintf("%s; the target of %g is %s", reached, t.least, verdict)
}
