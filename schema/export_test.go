package schema

import (
	"fmt"
	"slices"
	"testing"
)

// AddColumns adds entries for the length of a test, for studies of one problem:
// the given number of measures, a curve of profiles, and a side table.
func AddColumns(t *testing.T, problem string, moreMeasures int) {
	oldMeasures, oldSides := measures, sideTables
	t.Cleanup(func() { measures, sideTables = oldMeasures, oldSides })
	measures, sideTables = slices.Clone(measures), slices.Clone(sideTables)

	asks := func(s Study) bool { return s.Problem == problem }
	for i := range moreMeasures {
		measures = append(measures, measure{name: fmt.Sprint("more", i), askedBy: asks,
			from: func(r solved) (float64, bool) { return r.Mass + float64(i), i%3 != 1 }})
	}
	sideTables[0].curves = append(slices.Clone(sideTables[0].curves),
		curve{name: "slope", askedBy: asks, from: func(r solved) []float64 { return []float64{r.Mass, 0, -r.Mass} }})
	sideTables = append(sideTables, sideTable{name: "gauges", askedBy: asks, length: func(Study, *Job) int { return 2 }, curves: []curve{
		{name: "x", from: func(solved) []float64 { return []float64{0.25, 0.75} }},
		{name: "level", from: func(r solved) []float64 { return []float64{r.Mass, 2 * r.Mass} }},
		{name: "spare", optional: true, from: func(solved) []float64 { return nil }},
	}})
}
