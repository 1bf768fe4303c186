package words

import (
	"strconv"
	"strings"
)

// Number formats a value for a message, with every digit that tells it from its neighbours.
func Number(v float64) string {
	if v == float64(int64(v)) && v > -1e15 && v < 1e15 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// Alternatives lists two or more names, as in `"a", "b" or "c"`.
func Alternatives(names []string) string {
	last := len(names) - 1
	return `"` + strings.Join(names[:last], `", "`) + `" or "` + names[last] + `"`
}
