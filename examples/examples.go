// Package examples embeds the grid files that `sweep init` writes, and their data files and scripts. List names them, and Read
// returns one.
package examples

import (
	"bytes"
	"embed"
	"encoding/json"
	"strings"
)

// Default is the example that `sweep init` writes when none is named.
const Default = "table2"

//go:embed *.toml *.csv *.py
var files embed.FS

// names gives the order in which the examples are listed.
var names = []string{
	"table1", "table2", "table3", "figure1", "figure2", "figure3", "figure4",
	"study", "tracer", "manufactured", "smoothness", "true-errors",
	"plume", "two-sided", "fisher", "square", "allen-cahn", "disc", "l-shape", "fit", "column", "stream", "program", "scheme",
}

// Example is a grid file's name, without .toml, and what it is for.
type Example struct{ Name, Summary string }

// List returns all examples: first those that reproduce the paper, then the templates for new studies.
func List() []Example {
	list := make([]Example, len(names))
	for i, name := range names {
		text, _ := Read(name)
		firstLine, _, _ := strings.Cut(string(text), "\n")
		list[i] = Example{name, strings.TrimSuffix(strings.TrimSpace(strings.TrimPrefix(firstLine, "#")), ".")}
	}
	return list
}

// Read returns the grid file of the named example, and whether there is one.
func Read(name string) ([]byte, bool) {
	text, err := files.ReadFile(name + ".toml")
	return text, err == nil
}

// Data returns the data file NAME.csv of the named example, and whether it has one.
func Data(name string) ([]byte, bool) {
	text, err := files.ReadFile(name + ".csv")
	return text, err == nil
}

// Script returns the Python file NAME.py of the named example, and whether it has one.
func Script(name string) ([]byte, bool) {
	text, err := files.ReadFile(name + ".py")
	return text, err == nil
}

// WithScript returns the named example's grid file, changed to take its function from the file at path.
func WithScript(name, path string) []byte {
	text, _ := Read(name)
	quoted, _ := json.Marshal(path + ":") // This cannot fail, and a JSON string is also a TOML string.
	return bytes.Replace(text, []byte(`"`+name+`.py:`), quoted[:len(quoted)-1], 1)
}

// WithDataFile returns the named example's grid file, changed to read its data from path.
func WithDataFile(name, path string) []byte {
	text, _ := Read(name)
	quoted, _ := json.Marshal(path) // This cannot fail, and a JSON string is also a TOML string.
	return bytes.Replace(text, []byte(`"`+name+`.csv"`), quoted, 1)
}
