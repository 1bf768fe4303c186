// Package words formats numbers, counts and lists for messages, and finds the suggestion for "did you mean".
package words

import (
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/xrash/smetrics"
)

// Number formats v with the fewest digits that identify it exactly. Integers below 1e15 get no exponent.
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

// Shorten truncates text to the given number of characters, and adds an ellipsis if it cut anything.
func Shorten(text string, most int) string {
	count := 0
	for i := range text {
		if count++; count > most {
			return text[:i] + "…"
		}
	}
	return text
}

var simplify = strings.NewReplacer("_", "", "-", "", " ", "", `"`, "")

// Nearest returns the candidate of which name is most likely a misspelling, or "" if none is close.
func Nearest(name string, candidates []string) string {
	if len(name) > 64 {
		return ""
	}
	typed := simplify.Replace(strings.ToLower(name))
	best, least := "", 1+min((len(typed)+1)/3, 3)
	for _, candidate := range candidates {
		plain := simplify.Replace(strings.ToLower(candidate))
		distance := smetrics.WagnerFischer(typed, plain, 1, 1, 1)
		if distance == 2 && sameLetters(typed, plain) {
			distance = 1 // Count two swapped letters as one mistake.
		}
		if distance < least && distance < len(plain) {
			best, least = candidate, distance
		}
	}
	return best
}

func sameLetters(a, b string) bool {
	return slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b))))
}

// Grouped writes a count with commas between its thousands.
func Grouped[N int | int64](n N) string { return humanize.Comma(int64(n)) }

// Count returns a text such as "1 job" or "1,200 jobs".
func Count[N int | int64](n N, noun string) string {
	if n != 1 && noun != "series" {
		noun += "s"
	}
	return Grouped(n) + " " + noun
}

// Phrases joins those of its arguments that are not empty.
func Phrases(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(p string) bool { return p == "" }), ", ")
}

// Abridge keeps the start of the first line of a text, such as a stack trace.
func Abridge(text string) string {
	text, _, _ = strings.Cut(text, "\n")
	if short := Shorten(text, 200); short != text {
		return strings.TrimSuffix(short, "…") + "..." // which LaTeX can set too
	}
	return text
}

// Or returns a text such as "a, b or c".
func Or(choices []string) string {
	last := len(choices) - 1
	if last == 0 {
		return choices[0]
	}
	return strings.Join(choices[:last], ", ") + " or " + choices[last]
}
