//go:build unix

package main

import (
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
)

// tolerancePercent is how much worse than the release's a figure may be before it is marked "worse".
const tolerancePercent = 10

// A figure is one measured number. Its name and unit identify it in its group.
type figure struct {
	name  string
	value float64
	unit  string
	// moreIsBetter is false for a cost, such as time or memory.
	moreIsBetter bool
}

func cost(name string, value float64, unit string) figure { return figure{name, value, unit, false} }
func gain(name string, value float64, unit string) figure { return figure{name, value, unit, true} }

func (f figure) is(other figure) bool { return f.name == other.name && f.unit == other.unit }

func (f figure) String() string {
	if f.value >= 1000 {
		return fmt.Sprintf("%.0f %s", f.value, f.unit)
	}
	return fmt.Sprintf("%.3g %s", f.value, f.unit)
}

// medians returns the group's figures for each build. Each figure is the median of
// its runs. The builds alternate, and a different one starts each run, so that a
// drift in the machine's speed affects them equally.
func medians(g group, builds []*build, runs int) ([][]figure, error) {
	samples := make([][]figure, len(builds))
	for run := range runs {
		for turn := range builds {
			i := (run + turn) % len(builds)
			figures, err := g.round(builds[i])
			if err != nil {
				return nil, fmt.Errorf("%s: %w", builds[i].name, err)
			}
			samples[i] = append(samples[i], figures...)
		}
	}
	middles := make([][]figure, len(builds))
	for i, all := range samples {
		for _, f := range all {
			if !slices.ContainsFunc(middles[i], f.is) {
				f.value = median(all, f)
				middles[i] = append(middles[i], f)
			}
		}
	}
	return middles, nil
}

func median(samples []figure, of figure) float64 {
	var values []float64
	for _, f := range samples {
		if f.is(of) {
			values = append(values, f.value)
		}
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// judge says whether the figure that has the target's unit reaches the target's value.
func judge(figures []figure, target figure) string {
	verdict := "MISSED"
	if slices.ContainsFunc(figures, func(f figure) bool { return f.unit == target.unit && f.value >= target.value }) {
		verdict = "met"
	}
	return fmt.Sprintf("The target of %s is %s.", target, verdict)
}

// printFigures prints the figures of the current build, byBuild[0], beside those
// of the release, byBuild[1], if it was measured. It returns how many figures are
// worse than the release's by more than tolerancePercent.
func printFigures(w io.Writer, byBuild [][]figure) (worse int) {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	defer table.Flush()
	var released []figure
	if len(byBuild) > 1 {
		released = byBuild[1]
		fmt.Fprintln(table, "\tcurrent\trelease\tratio")
	}
	for _, f := range byBuild[0] {
		fmt.Fprintf(table, "  %s\t%s\t", f.name, f)
		if i := slices.IndexFunc(released, f.is); i >= 0 {
			ratio := f.value / released[i].value
			fmt.Fprintf(table, "%s\t%.2f", released[i], ratio)
			if f.moreIsBetter {
				ratio = 1 / ratio
			}
			if ratio > 1+tolerancePercent/100.0 {
				fmt.Fprint(table, " worse")
				worse++
			}
		} else if released != nil {
			fmt.Fprint(table, "-\t-")
		}
		fmt.Fprintln(table)
	}
	return worse
}
