// Package schema defines what crosses a boundary in sweep: the grid file, the
// jobs it expands to, the rows they give, and the version of their formats.
package schema

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// FormatVersion is the version of results directories and broker messages that
// this release writes, and the newest that it reads.
const FormatVersion = 1

// Study is what all jobs in one results directory have in common.
type Study struct {
	// Problem is a built-in's name, or the label of a problem given by Formulas.
	Problem string `json:"problem"`
	// Formulas is nil for a built-in problem.
	Formulas *Formulas `json:"formulas,omitempty"`
	// OwnAxes names the user's own axes, sorted. Job.Own follows this order.
	OwnAxes    []string `json:"own_axes,omitempty"`
	Richardson bool     `json:"richardson"`
	Profile    bool     `json:"profile"`
	// Settings holds the text of every other key of the grid file that is not
	// at its default, by its path, such as "problem.velocity".
	Settings map[string]string `json:"settings,omitempty"`
}

// Format is the lowest version of directories and messages that holds the
// study. A release that knows no settings would ignore them and solve another
// problem, so a study with settings needs a format that such a release refuses.
func (s Study) Format() int {
	if len(s.Settings) > 0 {
		return 2
	}
	return 1
}

// Formulas is the [problem] table as typed. A key that was left out is empty.
type Formulas struct {
	Length  string `json:"length,omitempty"`
	Initial string `json:"initial,omitempty"`
	Source  string `json:"source,omitempty"`
	Exact   string `json:"exact,omitempty"`
}

// Difference names the first thing in which other differs from s, as in
// "richardson is true there and false here". It is empty for the same study.
func (s Study) Difference(other Study) string {
	differ := func(what, there, here string) string {
		return fmt.Sprintf("%s is %s there and %s here", what, there, here)
	}
	if s.Problem != other.Problem || (s.Formulas == nil) != (other.Formulas == nil) {
		return differ("the problem", s.describeProblem(), other.describeProblem())
	}
	if s.Formulas != nil {
		a, b := s.Formulas, other.Formulas
		for _, f := range []struct{ key, there, here string }{
			{"length", a.Length, b.Length}, {"initial", a.Initial, b.Initial},
			{"source", a.Source, b.Source}, {"exact", a.Exact, b.Exact},
		} {
			if canonicalFormula(f.there) != canonicalFormula(f.here) {
				return differ("problem."+f.key, quoteOrUnset(f.there), quoteOrUnset(f.here))
			}
		}
	}
	switch {
	case !slices.Equal(s.OwnAxes, other.OwnAxes):
		return differ("the set of your own axes", fmt.Sprint(s.OwnAxes), fmt.Sprint(other.OwnAxes))
	case s.Richardson != other.Richardson:
		return differ("richardson", fmt.Sprint(s.Richardson), fmt.Sprint(other.Richardson))
	case s.Profile != other.Profile:
		return differ("profile", fmt.Sprint(s.Profile), fmt.Sprint(other.Profile))
	}
	return ""
}

func (s Study) describeProblem() string {
	if s.Formulas != nil {
		return fmt.Sprintf("the [problem] table %q", s.Problem)
	}
	return fmt.Sprintf("%q", s.Problem)
}

func quoteOrUnset(formula string) string {
	if formula == "" {
		return "not set"
	}
	return fmt.Sprintf("%q", formula)
}

// canonicalFormula drops the spacing and the choice of power sign, so that
// tidying a formula does not start a new study. Job ids hash its result, so it
// must never change.
func canonicalFormula(formula string) string {
	inWord := func(r rune) bool { return r == '_' || r == '.' || unicode.IsLetter(r) || unicode.IsDigit(r) }
	var out strings.Builder
	var last rune
	for _, field := range strings.Fields(strings.ReplaceAll(formula, "**", "^")) {
		runes := []rune(field)
		if inWord(last) && inWord(runes[0]) {
			out.WriteByte(' ')
		}
		out.WriteString(field)
		last = runes[len(runes)-1]
	}
	return out.String()
}
