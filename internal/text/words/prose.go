package words

import (
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

// Grouped writes a count with commas between its thousands.
func Grouped[N int | int64](n N) string { return humanize.Comma(int64(n)) }

// Count is as in "1 job" or "1,200 jobs".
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

// Or is as in "a, b or c".
func Or(choices []string) string {
	last := len(choices) - 1
	if last == 0 {
		return choices[0]
	}
	return strings.Join(choices[:last], ", ") + " or " + choices[last]
}
