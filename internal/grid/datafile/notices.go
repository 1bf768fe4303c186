package datafile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/text/words"
)

// notices tells the user which lines of the file were skipped, and what was assumed in reading it.
func (f *file) notices(kept int) (notices []string) {
	name := f.request.Name
	skipped := func(lines []int, why string) {
		switch len(lines) {
		case 0:
		case 1:
			notices = append(notices, fmt.Sprintf("Skipped 1 row of %s %s, on line %d.", name, why, lines[0]))
		default:
			notices = append(notices, fmt.Sprintf("Skipped %d rows of %s %s, the first on line %d.", len(lines), name, why, lines[0]))
		}
	}
	skipped(f.rowsAbove(), "above its header")
	skipped(f.units, "with units or other words")
	skipped(f.commented, "behind a comment mark")
	skipped(f.unmeasured, "with no measured value")
	if f.dropped > 0 {
		// The count reveals rows that were lost because a text value is misspelt, or is given only in the first row.
		notices = append(notices, fmt.Sprintf("Took %s of %s; where leaves out %d.", plural(kept, "row"), name, f.dropped))
	}
	for q, key := range observe.Keys[:observe.Weight] {
		// A column whose name matches only loosely may be another quantity: T may be a temperature, and U a velocity.
		if columns := f.find(key); f.values[q] != nil && f.request.Quantities[q] == (Quantity{}) && f.names[columns[0]] != key {
			notices = append(notices, fmt.Sprintf("Took %s from the column %s of %s. If that is wrong, set %[1]s under %[4]s.", key, quote(f.names[columns[0]]), name, f.request.table()))
		}
	}
	if f.values[observe.T] == nil && !f.request.IsSteady {
		notices = append(notices, fmt.Sprintf("%s has no column t, so every observation is at %s. If another column holds the times, set t to its name under [observe].", name, f.request.EndTime))
	}
	if f.values[observe.U] == nil {
		notices = append(notices, fmt.Sprintf("%s has no column u, so there is no misfit. If another column holds measured values, set u to its name under [observe].", name))
	} else if f.request.Curve == "" && f.request.Quantities[observe.Weight] == (Quantity{}) && f.find("weight") != nil {
		notices = append(notices, fmt.Sprintf(`Every row of %s has the weight 1. To use its column of that name, add weight = "weight" under [observe].`, name))
	}
	return notices
}

// describe shows the first and last rows as they were understood.
func (f *file) describe(r *Reading) []string {
	lines := []string{fmt.Sprintf("%s takes %s from %s:", f.request.table(), words.Count(len(r.places), "row"), f.request.Name)}
	for k, i := range slices.Compact([]int{0, len(r.places) - 1}) {
		var values []string
		for q, column := range r.Columns() {
			if *column == nil || (q == observe.Weight && f.request.Quantities[q] == Quantity{}) {
				continue
			}
			text := fmt.Sprintf("%s = %.12g", observe.Keys[q], (*column)[i])
			if q == observe.T && f.timeline != nil {
				text += fmt.Sprintf(" %s (%s)", f.request.TimeUnit, r.times[k])
			}
			values = append(values, text)
		}
		lines = append(lines, fmt.Sprintf("  line %d: %s", r.places[i].line, strings.Join(values, ", ")))
	}
	return lines
}

func plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
