package main

import "testing"

func TestSuggestionKnowsSlipsAndAbbreviations(t *testing.T) {
	names := []string{"submit", "server", "status", "--out", "--overwrite", "--user"}
	for typed, want := range map[string]string{
		"sumbit": "; did you mean submit?",
		"stat":   "; did you mean status?",
		"--over": "; did you mean --overwrite?",
		"s":      "",
		"plot":   "",
	} {
		if got := suggestion(typed, names); got != want {
			t.Errorf("%q gets %q, want %q", typed, got, want)
		}
	}
}
