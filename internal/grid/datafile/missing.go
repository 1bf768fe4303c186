package datafile

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/text/words"
)

// These are numbers that loggers and archives write for a missing value. A file with one of missingCodes is refused.
// The other numbers may well be measurements, so they draw a warning.
var (
	missingCodes  = []float64{-99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999}
	possibleCodes = []float64{
		-99, -99.9, -99.999, -888, -888.88, -6999, -7999, -8888, -9990, -32767, -32768, -99999.9, -99999.99, -9999999,
		99, 99.9, 99.99, 999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 32767, 65535, 99999, 99999.9, 999999, 9999999,
	}
)

// leastHugeCode is the size from which any number may be a missing-value code, as 1e30 and 9.96921e36 are.
const leastHugeCode = 1e20

// isMissing reports whether a cell that is not a number stands for no value.
func (r Request) isMissing(cell string) bool {
	return isMissing(cell) || slices.ContainsFunc(r.MissingWords, func(word string) bool { return strings.EqualFold(word, cell) })
}

// codeFinder collects the possible missing-value codes in one column of measurements.
type codeFinder struct {
	lines map[float64][]int
	// low and high bound the column's values that are not possible codes, and count is the number of those values.
	low, high float64
	count     int
}

func (c *codeFinder) note(v float64, line int) {
	if size := math.Abs(v); size < 99 || (size < leastHugeCode && !slices.Contains(possibleCodes, v)) {
		c.low, c.high, c.count = min(c.low, v), max(c.high, v), c.count+1
		return
	}
	if c.lines == nil {
		c.lines = map[float64][]int{}
	}
	if lines := c.lines[v]; len(lines) == 0 || lines[len(lines)-1] != line {
		c.lines[v] = append(lines, line)
	}
}

// standsApart reports whether a possible missing-value code lies outside the column's other values.
func (c *codeFinder) standsApart(code float64) bool {
	reach := c.high
	if code < 0 {
		reach = -c.low
	}
	switch size := math.Abs(code); {
	case size >= leastHugeCode:
		return c.count > 0 && reach < size/1e6
	case code > 0 && code < 1000: // These are common as the peak of a curve.
		return c.count > 0 && reach < size/2
	default:
		return reach < size
	}
}

// codeWarnings lists the values that were read as measurements, but look like missing-value codes.
func (f *file) codeWarnings() (warnings []string) {
	const most = 5
	for column, c := range f.codes {
		var found []string
		missing := f.request.missingList()
		for _, code := range slices.Sorted(maps.Keys(c.lines)) {
			if !c.standsApart(code) || len(found) == most {
				continue
			}
			lines := c.lines[code]
			list := strings.ReplaceAll(strings.Trim(fmt.Sprint(lines[:min(len(lines), most)]), "[]"), " ", ", ")
			if len(lines) > most {
				list += fmt.Sprintf(" and %d more", len(lines)-most)
			}
			found = append(found, fmt.Sprintf("%s on line%s %s", words.Number(code), strings.Repeat("s", oneIf(len(lines) > 1)), list))
			missing = append(missing, words.Number(code))
		}
		if found != nil {
			warnings = append(warnings, fmt.Sprintf("Warning: the column %s of %s has %s. Such a number often stands for a missing value, but is taken as measured. To skip these rows, write missing = [%s] under %s.",
				quote(f.names[column]), f.request.Name, strings.Join(found, " and "), strings.Join(missing, ", "), f.request.table()))
		}
	}
	return warnings
}

// missingList returns the elements of the key missing, as TOML.
func (r Request) missingList() (list []string) {
	for _, v := range r.MissingNumbers {
		list = append(list, words.Number(v))
	}
	for _, word := range r.MissingWords {
		list = append(list, fmt.Sprintf("%q", word))
	}
	return list
}

// adviseOnMissing returns the line of TOML that makes one more cell stand for no value.
func (r Request) adviseOnMissing(element string) string {
	return fmt.Sprintf("missing = [%s] under %s", strings.Join(append(r.missingList(), element), ", "), r.table())
}
