package study

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/solver"
)

// Keys lists the keys of a grid file that define its study. The table drives the
// reader and its advice on unknown keys, compilation, the comparison of studies
// and job ids.
//
// To add a key, add an entry with neither formula nor flag. Such a key is a setting:
// it is stored in Study.Settings. If it is a Field, package problem receives it by
// name. Otherwise, read it in Options with Study.Text. Give it the Format of the next
// release, so that earlier releases refuse the studies that use it.
var Keys = slices.Concat([]Key{
	{Path: "richardson", Kind: Switch, Default: "true", flag: func(s *Study) *bool { return &s.Richardson }},
	{Path: "profile", Kind: Switch, Default: "false", flag: func(s *Study) *bool { return &s.Profile }},
	{Path: "problem.length", Kind: Constant, formula: func(f *Formulas) *string { return &f.Length }},
	{Path: "problem.initial", Kind: Field, formula: func(f *Formulas) *string { return &f.Initial }},
	{Path: "problem.source", Kind: Field, Words: []string{problem.Auto}, formula: func(f *Formulas) *string { return &f.Source }},
	{Path: exactPath, Kind: Field, formula: func(f *Formulas) *string { return &f.Exact }},

	{Path: ExponentsPath, Kind: Pair},
	{Path: "time_rule", Kind: Choice, Words: []string{"trapezoid", "midpoint", "mean", "euler"}, Default: "trapezoid", WordFormats: map[string]int{"euler": 3}},
	{Path: "steady", Kind: Switch, Default: "false", Format: 3},
	{Path: "halve", Kind: Choice, Words: []string{"both", "h", "tau"}, Default: "both", Format: 3},
	{Path: RegionPath, Kind: Field, Format: 3},
	{Path: edgeCorrectionPath, Kind: Switch, Default: "true", Format: 3},
}, storageKeys, []Key{
	{Path: "damped_steps", Kind: Count, Most: equation.MaxSteps, defaultIn: defaultDampedSteps},
	{Path: "splitting", Kind: Choice, Words: []string{"none", "adi"}, Default: "none"},
	{Path: "peak_error", Kind: Switch, Default: "false"},
	{Path: observe.Setting, Kind: Summary},
	{Path: observe.CurvesSetting, Kind: Summary, Format: 3},
	{Path: ModelPath, Kind: Field, Default: "u", Reserves: observedNames, Format: 3},
	{Path: dimensionsPath, Kind: Count, Fewest: 1, Most: len(coordinates), Default: "1"},
	{Path: "problem.origin", Kind: Constant, Default: "0"},
	{Path: "problem.reaction", Kind: Field, Default: "0", Reserves: []string{"u"}},
	{Path: "problem.boundary", Kind: Field, defaultIn: defaultBoundary},
}, transportKeys(tables[0]), directionKeys(tables[1]), directionKeys(tables[2]), endKeys(), programKeys)

// ExponentsPath is where a study stores richardson = [p, q].
const ExponentsPath = "richardson.exponents"

const dimensionsPath = "problem.dimensions"

// coordinates names the directions, and tables has the prefix of their keys' paths.
var (
	coordinates = [...]string{"x", "y", "z"}
	tables      = [...]string{"problem.", "problem.y.", "problem.z."}
)

// transportKeys are the coefficients of one direction.
func transportKeys(table string) []Key {
	riesz := func(s Study) string {
		return strconv.FormatFloat(equation.DefaultRiesz(s.has(table+"left") || s.has(table+"right")), 'g', -1, 64)
	}
	return []Key{
		{Path: table + "velocity", Kind: Field, Default: "0"},
		{Path: table + "left", Kind: Field, Default: "0"},
		{Path: table + "right", Kind: Field, Default: "0"},
		{Path: table + "riesz", Kind: Field, defaultIn: riesz},
	}
}

// directionKeys are the keys of [problem.y] or [problem.z].
func directionKeys(table string) []Key {
	origin := func(s Study) string { return cmp.Or(s.Settings["problem.origin"], "0") }
	keys := []Key{{Path: table + "origin", Kind: Constant, defaultIn: origin}, {Path: table + "cells", Kind: MeshCount, Default: "cells"}}
	for _, name := range ParameterNames[Alpha : Length+1] {
		keys = append(keys, Key{Path: table + name, Kind: Constant, Default: name})
	}
	return append(keys, transportKeys(table)...)
}

func defaultDampedSteps(s Study) string {
	if s.Formulas != nil && (s.callsDirac(s.Formulas.Initial) || s.mayRingAtEdge() || s.Stores()) && s.Settings["time_rule"] != string(solver.Euler) && !s.Steady() {
		return "2"
	}
	return "0"
}

// defaultBoundary is empty if the exact solution gives the values at the ends.
func defaultBoundary(s Study) string {
	if s.HasExactFormula() {
		return ""
	}
	return "0"
}

// Kind says what the value of a key is.
type Kind int

const (
	// Switch is true or false.
	Switch Kind = iota
	// Choice is one of the key's Words.
	Choice
	// Constant is a number, or a formula of the axes.
	Constant
	// Field is a number, or a formula of the axes, the coordinates and t.
	Field
	// MeshCount is a Constant that describes the mesh and not the equation.
	MeshCount
	// Count is a whole number from the key's Fewest to its Most.
	Count
	// Pair is two numbers, as in "1, 2".
	Pair
	// Name is a text of the user's choice.
	Name
	// Summary identifies a table of the grid file whose contents are stored separately.
	Summary
)

// Key is a key of the grid file that belongs to the study.
type Key struct {
	// Path is the key's name after those of its tables, as in "problem.initial".
	Path string
	Kind Kind
	// Words are the values of a Choice, or what may be given in place of a formula.
	Words []string
	// Default is the text that means the same as leaving the key out, if any does.
	// A study stores no setting at its default, so a default must never change.
	Default string
	// defaultIn takes the place of a Default that depends on other keys.
	defaultIn func(Study) string
	// Fewest and Most bound a Count.
	Fewest, Most int
	// Reserves lists names that cannot name an axis in a study that has this
	// setting. Other studies may still use them, so older grids stay valid.
	Reserves []string
	// Format is the first format that has the setting, if that is later than 2. WordFormats
	// gives the same for words that were added to an older key.
	Format      int
	WordFormats map[string]int

	// The keys of format 1 are fields of Study or Formulas. One of these returns the field.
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
func (k Key) IsFormula() bool { return k.Kind == Constant || k.Kind == Field || k.Kind == MeshCount }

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

// defaultOf returns the text that means the same as leaving the key out of the study.
func (s Study) defaultOf(k Key) string {
	if k.defaultIn != nil {
		return k.defaultIn(s)
	}
	return k.Default
}

func (s Study) isDefault(k Key, text string) bool {
	return k.canonical(text) == k.canonical(s.defaultOf(k))
}

func (s Study) has(path string) bool {
	_, ok := s.Settings[path]
	return ok
}

// Text returns the value of the key with the given path, or else its default.
func (s Study) Text(path string) string {
	k, _ := Lookup(path)
	switch {
	case k.flag != nil:
		return strconv.FormatBool(*k.flag(&s))
	case k.formula != nil && s.Formulas != nil:
		return *k.formula(s.Formulas)
	case s.has(path):
		return s.Settings[path]
	}
	return s.defaultOf(k)
}

// Set gives a key its value. A key under [problem] needs a study with Formulas.
// Call Settle after the last key.
func (s *Study) Set(k Key, text string) {
	switch {
	case k.flag != nil:
		*k.flag(s) = text == "true"
	case k.formula != nil:
		*k.formula(s.Formulas) = text
	case s.Settings == nil:
		s.Settings = map[string]string{k.Path: text}
	default:
		s.Settings[k.Path] = text
	}
}

// Settle drops the settings that are at their defaults, so that every way to write a
// study gives the same ids. It returns a *KeyError for a setting that cannot apply.
func (s *Study) Settle() error {
	if err := s.checkSettingsApply(); err != nil {
		return err
	}
	if s.ComputesExact() {
		s.Formulas.Exact = problem.Auto
	}
	// Dropping left = 0 changes the default of riesz, so values are read from the study as typed. Keys lists each key
	// after the keys on which its default depends.
	typed := *s
	typed.Settings, s.Settings = maps.Clone(s.Settings), nil
	for _, k := range Keys {
		if text := typed.Text(k.Path); k.IsSetting() && !s.isDefault(k, text) {
			s.Set(k, text)
		}
	}
	return nil
}
