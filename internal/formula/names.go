package formula

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/text/words"
)

// Symbols holds alternative names for the caller's variables. The zero value knows only the built-in
// constants and functions.
type Symbols struct {
	// Spellings maps other ways to write a name, in lower case, to that name.
	Spellings map[string]string
	// Customary maps symbols that are common in papers but not accepted, such as dx, to the name that an error suggests
	// instead.
	Customary map[string]string
	// curves holds the functions that WithCurves added.
	curves map[string]*function
}

// builtIn holds the spellings of the constants and the functions.
var builtIn = Symbols{
	Spellings: map[string]string{"π": "pi", "pi": "pi", "true": "true", "false": "false"},
	Customary: map[string]string{
		"arcsin": "asin", "arccos": "acos", "arctan": "atan", "sgn": "sign", "power": "pow", "gammaln": "lgamma", "Γ": "gamma",
	},
}

// Canonical returns the name that a spelling stands for, such as pi for π. Any
// other name comes back as it is.
func (s Symbols) Canonical(name string) string {
	lower := strings.ToLower(name)
	return cmp.Or(s.Spellings[lower], builtIn.Spellings[lower], name)
}

// Reserved says what a name, in any letter case, already means in formulas:
// "a function", "a constant" or "an operator". It is empty for a free name.
func Reserved(name string) string {
	name = strings.ToLower(builtIn.Canonical(name))
	switch _, isConstant := constants[name]; {
	case isConstant:
		return "a constant"
	case isFunction(name):
		return "a function"
	case isWordOperator(name):
		return "an operator"
	}
	return ""
}

// IsName reports whether a formula could refer to a variable of this name.
func IsName(name string) bool { return name != "" && namePattern.FindString(name) == name }

// Names lists the names that occur in a formula, which need not be valid.
func (s Symbols) Names(text string) []string {
	var names []string
	for _, t := range scan(text) {
		if t.kind == tokenName {
			names = append(names, s.Canonical(t.text))
		}
	}
	return names
}

// Numbers yields the numbers in a formula as they are typed, each with its offset in bytes.
func Numbers(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for _, t := range scan(text) {
			if t.kind == tokenNumber && !yield(t.from, t.text) {
				return
			}
		}
	}
}

// UnknownNameError reports a name that is not a variable, constant or function.
type UnknownNameError struct {
	Name string
	// Suggestion is the nearest known name, or empty if none is near.
	Suggestion string
	known      []string
}

func (e *UnknownNameError) Error() string {
	if e.Suggestion != "" {
		return fmt.Sprintf("unknown name %s; did you mean %s?", excerpt(e.Name), e.Suggestion)
	}
	return fmt.Sprintf("unknown name %s; the names here are %s", excerpt(e.Name), strings.Join(e.known, ", "))
}

// Suggest returns the candidate that the user probably meant by name, or "".
func (s Symbols) Suggest(name string, candidates []string) string {
	if usual := cmp.Or(s.Customary[name], builtIn.Customary[name]); slices.Contains(candidates, usual) {
		return usual
	}
	return words.Nearest(name, candidates)
}

func (s Symbols) unknownName(name string, variables []string) error {
	// A blank name holds the place of a variable that this formula cannot use.
	known := append(slices.DeleteFunc(slices.Clone(variables), func(v string) bool { return v == "" }), "pi", "e")
	return &UnknownNameError{Name: name, Suggestion: s.Suggest(name, known), known: known}
}

// UnknownFunctionError reports a call of something that is not a function.
type UnknownFunctionError struct{ Name string }

func unknownFunction(name string) error { return &UnknownFunctionError{name} }

func (e *UnknownFunctionError) Error() string {
	name := e.Name
	if slices.Contains([]string{"delta", "δ", "diracdelta"}, strings.ToLower(name)) {
		return fmt.Sprintf("unknown function %s; did you mean dirac?", name)
	}
	if nearest := builtIn.Suggest(name, functionNames); nearest != "" {
		return fmt.Sprintf("unknown function %s; did you mean %s?", excerpt(name), nearest)
	}
	return fmt.Sprintf("unknown function %s; the functions are %s, and a step is written x > 0.5 ? 1 : 0",
		excerpt(name), strings.Join(functionNames, " "))
}

// excerpt shortens a user's text for a message.
func excerpt(text string) string { return words.Shorten(text, 60) }
