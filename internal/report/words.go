package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/fracsweep/sweep/internal/text/words"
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
	text, _, _ = strings.Cut(text, "\n")
	if short := words.Shorten(text, 200); short != text {
		return strings.TrimSuffix(short, "…") + "..." // which LaTeX can set too
	}
	return text
}

// alternatives is as in "a, b or c".
func alternatives(choices []string) string {
	last := len(choices) - 1
	if last == 0 {
		return choices[0]
	}
	return strings.Join(choices[:last], ", ") + " or " + choices[last]
}

// warnOfLacking names the characters that something cannot print, if there are any.
func warnOfLacking(notices io.Writer, printer string, lacking []rune, remedy string) {
	if len(lacking) > 0 {
		fmt.Fprintf(notices, "Warning: %s cannot print the characters %q, so code points such as (%U) stand in for them; %s.\n",
			printer, words.Shorten(string(lacking), 40), lacking[0], remedy)
	}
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
