package formula

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xrash/smetrics"
)

// spellings maps other ways to write the equation's symbols, in lower case, to
// their names. Single Latin letters are absent: T is not t.
var spellings = map[string]string{
	"α": "alpha", "β": "beta", "τ": "tau", "π": "pi",
	"kα": "k_alpha", "k_α": "k_alpha", "kβ": "k_beta", "k_β": "k_beta",
	"alpha": "alpha", "beta": "beta", "tau": "tau", "pi": "pi", "k_alpha": "k_alpha", "k_beta": "k_beta",
	"t_end": "t_end", "length": "length", "cells": "cells", "steps": "steps", "scheme": "scheme",
	"true": "true", "false": "false",
}

// Canonical returns alpha for α or Alpha, and likewise for the equation's other
// symbols. Any other name comes back as it is.
func Canonical(name string) string {
	if canonical, ok := spellings[strings.ToLower(name)]; ok {
		return canonical
	}
	return name
}

// Reserved says what a name, in any letter case, already means in formulas:
// "a function", "a constant" or "an operator". It is empty for a free name.
func Reserved(name string) string {
	name = strings.ToLower(Canonical(name))
	if _, ok := constants[name]; ok {
		return "a constant"
	}
	switch {
	case isFunction(name):
		return "a function"
	case isWordOperator(name):
		return "an operator"
	}
	return ""
}

// IsName reports whether a formula could refer to a variable of this name.
func IsName(name string) bool { return name != "" && namePattern.FindString(name) == name }

// Names lists the words of a formula, whether or not it is valid.
func Names(text string) []string {
	var names []string
	for _, t := range scan(text) {
		if t.kind == tokenName {
			names = append(names, Canonical(t.text))
		}
	}
	return names
}

// Nearest returns the candidate that name is most likely a slip for, or "".
func Nearest(name string, candidates []string) string {
	if len(name) > 64 {
		return ""
	}
	simplify := strings.NewReplacer("_", "", "-", "", " ", "", `"`, "")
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

// UnknownNameError reports a name that is no variable, constant or function.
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

// customary maps symbols from papers and other programs to the names here.
var customary = map[string]string{
	"L": "length", "T": "t_end", "M": "cells", "N": "steps", "dx": "h", "dt": "tau",
	"arcsin": "asin", "arccos": "acos", "arctan": "atan", "sgn": "sign", "power": "pow", "gammaln": "lgamma",
	"Γ": "gamma",
}

// Suggest is Nearest, but also knows the customary symbols, such as dt for tau.
func Suggest(name string, candidates []string) string {
	if meant := customary[name]; slices.Contains(candidates, meant) {
		return meant
	}
	return Nearest(name, candidates)
}

func unknownName(name string, variables []string) error {
	known := append(slices.Clone(variables), "pi", "e")
	return &UnknownNameError{Name: name, Suggestion: Suggest(name, known), known: known}
}

func unknownFunction(name string) error {
	if nearest := Suggest(name, functionNames); nearest != "" {
		return fmt.Errorf("unknown function %s; did you mean %s?", excerpt(name), nearest)
	}
	return fmt.Errorf("unknown function %s; the functions are %s, and a step is written x > 0.5 ? 1 : 0",
		excerpt(name), strings.Join(functionNames, " "))
}

// excerpt shortens a user's text for a message.
func excerpt(text string) string {
	if runes := []rune(text); len(runes) > 60 {
		return string(runes[:60]) + "…"
	}
	return text
}
