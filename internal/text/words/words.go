// Package words fits users' text into messages, and guesses what a misspelt name stands for.
package words

import (
	"slices"
	"strings"

	"github.com/xrash/smetrics"
)

// Shorten cuts text after the given number of characters, and marks the cut.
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

// Nearest returns the candidate that name is most likely a slip for, or "".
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
			distance = 1 // two letters changed places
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
