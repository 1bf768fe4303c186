package datafile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/job/observe"
)

// remarksName matches the usual names of a column that may be empty throughout, and holds no measurements.
var remarksName = regexp.MustCompile(`(^|_)(flag|note|comment|remark|qualifier|qc)s?$`)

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
	quoted, whole, rising, lastEmpty := true, true, true, true
	// These flags are evidence that the rows do not simply end in a spare separator: a number is quoted only in the first
	// cell, or a column of remarks would hold measurements.
	onlyFirstQuoted, lastIsNumber, lastHasFraction := true, true, false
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
		rising, previous = rising && name > previous, name
		last, ok := parseNumber(cells[f.width-1])
		onlyFirstQuoted = onlyFirstQuoted && quoted && strings.Count(line, `"`) == 2
		lastIsNumber, lastHasFraction = lastIsNumber && (ok || isMissing(cells[f.width-1])), lastHasFraction || last.mark != 0
	}
	// If the last cells are empty, each row may instead end in a spare separator. That is the only
	// reading that gives values if the last column is wanted.
	wantsLast := slices.ContainsFunc(f.request.names(), func(name string) bool { return slices.Contains(f.find(name), f.width-1) })
	// Spare separators are far more common than an empty column, so they are assumed unless there is evidence against them.
	likelyR := rising && (onlyFirstQuoted || lastIsNumber && lastHasFraction && remarksName.MatchString(f.spellings[len(f.names)-1][2]))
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
