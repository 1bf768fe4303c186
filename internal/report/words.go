package report

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dustin/go-humanize"
)

// grouped writes a count with commas between its thousands.
func grouped(n int) string { return humanize.Comma(int64(n)) }

func count(n int, noun string) string {
	if n != 1 && noun != "series" {
		noun += "s"
	}
	return grouped(n) + " " + noun
}

// phrases joins those of its arguments that are not empty.
func phrases(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(p string) bool { return p == "" }), ", ")
}

// abridge keeps the start of the first line of a text, such as a stack trace.
func abridge(text string) string {
	const most = 200
	text, _, _ = strings.Cut(text, "\n")
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most]) + "..."
	}
	return text
}

// ShellWord quotes a path for a command that the reader may copy.
func ShellWord(path string) string {
	isSpecial := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(`_-./\:`, r)
	}
	if strings.ContainsFunc(path, isSpecial) {
		return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	}
	return path
}

// errorText writes an error as the paper does, and none as a dash.
func errorText(v float64) string {
	if math.IsNaN(v) {
		return "-"
	}
	return strconv.FormatFloat(v, 'E', 4, 64)
}

func orderText(order float64) string {
	if math.IsNaN(order) {
		return "-"
	}
	return strconv.FormatFloat(order, 'f', 2, 64)
}

func shortText(v float64) string { return strconv.FormatFloat(v, 'g', 3, 64) }
