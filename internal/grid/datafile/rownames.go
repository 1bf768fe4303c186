package datafile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/job/observe"
)

// counterNames are usual names of a column that numbers the rows. "#" is the empty one.
var counterNames = []string{"", "i", "id", "index", "n", "no", "nr", "number", "obs", "record", "row", "sample"}

// findRowNames looks for the row names that R's write.table puts before each row, and for
// which its header has no cell. It adds that cell if the file leaves no doubt.
func (f *file) findRowNames() error {
	if f.isMadeUp || f.isSheet {
		return nil
	}
	separator := f.separator
	if separator == gaps {
		separator = spaces
	}
	var first place
	var cells []string
	rows, previous, number := 0, 0, f.bodyLine-1
	quoted, whole, counting, rising, lastEmpty := true, true, true, true, true
	for line := range strings.Lines(f.body) {
		number++
		if _, isComment := uncomment(line); isComment || trim(line) == "" {
			continue
		}
		var ok bool
		if cells, _, ok = split(cells[:0], line, separator); !ok || len(cells) != f.width+1 || f.width != len(f.names) {
			return nil
		}
		if rows++; rows == 1 {
			first = place{number, line}
		}
		name, err := strconv.Atoi(cells[0])
		quoted, whole, lastEmpty = quoted && line[0] == '"', whole && err == nil && name > 0, lastEmpty && cells[f.width] == ""
		counting, rising, previous = counting && name == rows, rising && name > previous, name
	}
	// If the last cells are empty, each row may instead end in a spare separator. That is the only
	// reading that gives values if the last column is wanted.
	wantsLast := slices.ContainsFunc(f.request.names(), func(name string) bool { return slices.Contains(f.find(name), f.width-1) })
	// Spare commas are common, and a column such as "record" is expected to count the rows.
	likelyR := counting && rows > 1 && (quoted || f.separator == '\t') && !slices.Contains(counterNames, f.spellings[0][2])
	switch {
	case rows == 0, lastEmpty && wantsLast:
	case !lastEmpty && quoted && whole:
		f.names, f.spellings = slices.Insert(f.names, 0, ""), slices.Insert(f.spellings, 0, [3]string{})
		f.width, f.separator = f.width+1, separator
	case lastEmpty && likelyR, !lastEmpty && f.separator != gaps && (f.separator != ',' || quoted):
		return first.refuse(fmt.Sprintf("each row has %d cells, but the header on line %d has %d, so the first may hold row names, as R writes them", f.width+1, f.line, f.width),
			"if so, write "+f.shiftedKeys()+", or save the table with row.names = FALSE; otherwise give the header a cell for each column")
	case lastEmpty && rising && rows > 1:
		f.warnings = append(f.warnings, fmt.Sprintf("Warning: each row of %s has one more cell than its header, and the last is empty. If the first holds row names, as R writes them, write %s.",
			f.request.Name, f.shiftedKeys()))
	}
	return nil
}

// shiftedKeys returns the lines of TOML that take each named column from one place further right.
func (f *file) shiftedKeys() string {
	var keys []string
	for q, given := range f.request.Quantities {
		name := given.Text
		if given == (Quantity{}) && q != observe.Weight {
			name = observe.Keys[q]
		}
		if columns := f.find(name); name != "" && columns != nil {
			keys = append(keys, fmt.Sprintf(`%s = "$%d"`, observe.Keys[q], columns[0]+2))
		}
	}
	if keys == nil {
		return `each column by its number, as in u = "$3"`
	}
	return strings.Join(keys, " and ")
}
