package study

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/problem"
)

// Keys lists the keys of a grid file that define its study. The table drives the
// reader and its advice on unknown keys, compilation, the comparison of studies
// and job ids.
//
// A new key is an entry without a formula or a flag, which makes it a setting.
// A formula under [problem] then reaches problem.Template.Bind by its name, and
// Options reads any other key with Study.Text.
var Keys = []Key{
	{Path: "richardson", Kind: Switch, Default: "true", flag: func(s *Study) *bool { return &s.Richardson }},
	{Path: "profile", Kind: Switch, Default: "false", flag: func(s *Study) *bool { return &s.Profile }},
	{Path: "problem.length", Kind: Constant, formula: func(f *Formulas) *string { return &f.Length }},
	{Path: "problem.initial", Kind: Field, formula: func(f *Formulas) *string { return &f.Initial }},
	{Path: "problem.source", Kind: Field, Words: []string{problem.Auto}, formula: func(f *Formulas) *string { return &f.Source }},
	{Path: "problem.exact", Kind: Field, formula: func(f *Formulas) *string { return &f.Exact }},
}

// Kind says what the value of a key is.
type Kind int

// The kinds of key.
const (
	// Switch is true or false.
	Switch Kind = iota
	// Choice is one of the key's Words.
	Choice
	// Constant is a number, or a formula of the axes.
	Constant
	// Field is a number, or a formula of the axes, x and t.
	Field
)

// Key is a key of the grid file that belongs to the study.
type Key struct {
	// Path is the key's name after those of its tables, as in "problem.initial".
	Path string
	Kind Kind
	// Words are the values of a Choice, or what may stand in place of a formula.
	Words []string
	// Default is the text that means the same as leaving the key out, if any does.
	// A study stores no setting at its default, so a default must never change.
	Default string
	// Reserves lists names that cannot name an axis in a study that has this
	// setting. Every other study may go on using them.
	Reserves []string

	// Each key of format 1 has a field of its own, which one of these finds.
	formula func(*Formulas) *string
	flag    func(*Study) *bool
}

// Lookup finds the key with the given path.
func Lookup(path string) (Key, bool) {
	i := slices.IndexFunc(Keys, func(k Key) bool { return k.Path == path })
	if i < 0 {
		return Key{}, false
	}
	return Keys[i], true
}

// NamesIn lists the keys and tables that stand directly in the table with the
// given path. The path of the top of the file is empty.
func NamesIn(table string) []string {
	if table != "" {
		table += "."
	}
	var names []string
	for _, k := range Keys {
		rest, inside := strings.CutPrefix(k.Path, table)
		if name, _, _ := strings.Cut(rest, "."); inside && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// IsSetting reports whether the key is stored in Study.Settings.
func (k Key) IsSetting() bool { return k.formula == nil && k.flag == nil }

// IsFormula reports whether the key's value may be a formula.
func (k Key) IsFormula() bool { return k.Kind == Constant || k.Kind == Field }

// ProblemName returns the key's path from [problem] if it stands there, and
// otherwise its whole path.
func (k Key) ProblemName() (name string, ok bool) { return strings.CutPrefix(k.Path, "problem.") }

// canonical returns the form in which the key's texts are compared and hashed.
func (k Key) canonical(text string) string {
	if k.IsFormula() {
		return canonicalFormula(text)
	}
	return text
}

func (k Key) isDefault(text string) bool { return k.canonical(text) == k.Default }

// Text returns the value of the key with the given path, or else its default.
func (s Study) Text(path string) string {
	k, _ := Lookup(path)
	switch {
	case k.flag != nil:
		return strconv.FormatBool(*k.flag(&s))
	case k.formula != nil && s.Formulas != nil:
		return *k.formula(s.Formulas)
	}
	if text, ok := s.Settings[path]; ok {
		return text
	}
	return k.Default
}

// Set gives a key its value. A key under [problem] needs a study with Formulas.
func (s *Study) Set(k Key, text string) {
	switch {
	case k.flag != nil:
		*k.flag(s) = text == "true"
	case k.formula != nil:
		*k.formula(s.Formulas) = text
	case k.isDefault(text):
		delete(s.Settings, k.Path)
	case s.Settings == nil:
		s.Settings = map[string]string{k.Path: text}
	default:
		s.Settings[k.Path] = text
	}
}
