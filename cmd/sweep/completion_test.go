package main

import (
	"io"
	"strings"
	"testing"
)

// offered returns the answer of `sweep complete` to a line, without the meanings.
func offered(t *testing.T, line string) string {
	t.Helper()
	var out strings.Builder
	if status := run(append([]string{"sweep", "complete", "--"}, strings.Split(line, " ")...), &out, io.Discard); status != 0 {
		t.Fatalf("%q: status %d", line, status)
	}
	var words []string
	for line := range strings.Lines(out.String()) {
		words = append(words, strings.Fields(line)[0])
	}
	return strings.Join(words, " ")
}

func TestCompletionFitsThePlaceInTheLine(t *testing.T) {
	for line, want := range map[string]string{
		"s":                         "words submit server status",
		"co":                        "words completion",
		"--v":                       "words --version",
		"help wo":                   "words worker",
		"nonsense ":                 "words",
		"completion ":               "words bash zsh fish",
		"init tab":                  "words table1 table2 table3",
		"init --out ":               "files",
		"init --out a.toml tr":      "words tracer true-errors",
		"init tracer ":              "words --out --help",
		"submit ":                   "grids",
		"submit --quiet --out=a ":   "grids",
		"submit -- -":               "grids",
		"submit a.toml --out ":      "directories",
		"submit a.toml --out=r":     "directories",
		"submit a.toml --d":         "words --dry-run --detach",
		"submit --workers ":         "words",
		"submit --nonsense=":        "words",
		"report --where -h ":        "files",
		"report r --format ":        "words text markdown latex csv json html",
		"report r --stage=r":        "words rem1 rem2",
		"report --figure-format p":  "words pdf png",
		"worker --log-level ":       "words debug info warn error",
		"worker --nats a --creds c": "files",
		"worker --exit":             "words --exit-idle",
	} {
		if got := offered(t, line); got != want {
			t.Errorf("%q is offered %q, want %q", line, got, want)
		}
	}
}

func TestCompletionRefusesOtherShells(t *testing.T) {
	for _, shell := range []string{"tcsh", "", "../main.go"} {
		var out, log strings.Builder
		if status := run([]string{"sweep", "completion", shell}, &out, &log); status != exitUsage || out.Len() > 0 || !strings.Contains(log.String(), "bash, zsh or fish") {
			t.Errorf("%q: status %d, output %q, error %q", shell, status, &out, &log)
		}
	}
}
