// Package study defines a study of the equation by one table of keys, and compiles a
// study into problems for the solver. Package schema is its public interface.
package study

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/notation"
)

// Study is schema.Study, where its fields are described. Its JSON form is stored in manifests.
type Study struct {
	Problem      string            `json:"problem"`
	Formulas     *Formulas         `json:"formulas,omitempty"`
	OwnAxes      []string          `json:"own_axes,omitempty"`
	Richardson   bool              `json:"richardson"`
	Profile      bool              `json:"profile"`
	Settings     map[string]string `json:"settings,omitempty"`
	Observations *observe.Set      `json:"-"`
	Curves       observe.Curves    `json:"-"`
}

// Formulas is schema.Formulas.
type Formulas struct {
	Length  string `json:"length,omitempty"`
	Initial string `json:"initial,omitempty"`
	Source  string `json:"source,omitempty"`
	Exact   string `json:"exact,omitempty"`
}

// New returns the study of a grid file that gives no key.
func New() Study {
	var s Study
	for _, k := range Keys {
		if k.flag != nil {
			s.Set(k, k.Default)
		}
	}
	return s
}

// Format is schema.Study.Format.
func (s Study) Format() int {
	format, f := 1, s.Formulas
	if len(s.Settings) > 0 || (f != nil && (s.callsDirac(f.Initial) || s.callsDirac(f.Source))) {
		format = 2
	}
	if f != nil && f.Source != "" && f.Initial == "" && f.Exact == "" {
		format = 2 // Workers of format 1 give initial no default.
	}
	if s.ComputesExact() {
		format = 3
	}
	for _, k := range Keys {
		if s.has(k.Path) {
			format = max(format, k.Format)
		}
		if k.WordFormats != nil {
			format = max(format, k.WordFormats[s.Text(k.Path)])
		}
	}
	return format
}

// callsDirac reports whether a formula has a point mass. It has none if an axis is named dirac.
func (s Study) callsDirac(text string) bool {
	const dirac = "dirac"
	isCall := func(name string) bool { return strings.EqualFold(name, dirac) && !slices.Contains(s.OwnAxes, name) }
	return strings.Contains(strings.ToLower(text), dirac) && slices.ContainsFunc(notation.Symbols.Names(text), isCall)
}

// Dimensions is 1, 2 or 3.
func (s Study) Dimensions() int {
	n, _ := strconv.Atoi(s.Settings[dimensionsPath])
	return min(max(n, 1), len(coordinates))
}

// IsCoordinate reports whether name is x, or y or z in a study with that direction.
func (s Study) IsCoordinate(name string) bool {
	return slices.Contains(coordinates[:s.Dimensions()], name)
}

// ProblemUses reports whether a formula of the study uses any of the names. The
// cells along y and z may follow those along x without changing the problem.
func (s Study) ProblemUses(names ...string) bool {
	for _, k := range Keys {
		text := s.Text(k.Path)
		if !k.IsFormula() || slices.Contains(k.Words, text) || s.isDefault(k, text) {
			continue
		}
		wanted := func(name string) bool {
			follows := k.Kind == MeshCount && slices.Contains(ParameterNames[:], name)
			return !follows && slices.Contains(names, name)
		}
		if slices.ContainsFunc(notation.Symbols.Names(text), wanted) {
			return true
		}
	}
	return false
}

// Difference names the first thing in which other differs from s, or is empty.
// Two spellings of one study may still differ in their Hash.
func (s Study) Difference(other Study) string {
	if s.Problem != other.Problem || (s.Formulas == nil) != (other.Formulas == nil) {
		return differ("the problem", s.describeProblem(), other.describeProblem())
	}
	// A changed formula often changes the axes too, and is the more useful difference to report.
	if difference := s.keyDifference(other, Key.IsFormula); difference != "" {
		return difference
	}
	if !slices.Equal(s.OwnAxes, other.OwnAxes) {
		return differ("the set of your own axes", fmt.Sprint(s.OwnAxes), fmt.Sprint(other.OwnAxes))
	}
	return s.keyDifference(other, func(k Key) bool { return !k.IsFormula() })
}

// keyDifference compares the selected keys, including any settings that this release
// does not know.
func (s Study) keyDifference(other Study, selected func(Key) bool) string {
	for _, k := range slices.Concat(Keys, s.settingKeys(), other.settingKeys()) {
		there, here := s.Text(k.Path), other.Text(k.Path)
		switch {
		case !selected(k) || k.same(there, here):
		case k.Path == observe.CurvesSetting:
			return curvesDifference(there, here)
		case k.Path == programIDPath:
			return "its rows are of another program, as " + programID(there).Difference(programID(here))
		case k.Kind == Summary:
			return observationsDifference(there, here)
		default:
			return differ(k.Path, k.describe(there), k.describe(here))
		}
	}
	return ""
}

// same reports whether two texts of the key mean the same.
func (k Key) same(a, b string) bool {
	if k.canonical(a) == k.canonical(b) {
		return true
	}
	isFormula := func(text string) bool { return k.IsFormula() && !slices.Contains(k.Words, text) }
	return isFormula(a) && isFormula(b) && notation.Symbols.Same(a, b)
}

// settingKeys returns the keys of the study's settings, sorted by path. A setting that this release
// does not know is a Choice without words.
func (s Study) settingKeys() []Key {
	var keys []Key
	for _, path := range slices.Sorted(maps.Keys(s.Settings)) {
		k, known := Lookup(path)
		if !known {
			k = Key{Path: path, Kind: Choice}
		}
		keys = append(keys, k)
	}
	return keys
}

func differ(what, there, here string) string {
	return fmt.Sprintf("%s is %s there and %s here", what, there, here)
}

func (s Study) describeProblem() string {
	if s.Formulas != nil {
		return fmt.Sprintf("the [problem] table %q", s.Problem)
	}
	return strconv.Quote(s.Problem)
}

func (k Key) describe(text string) string {
	switch {
	case text == "":
		return "not set"
	case k.Kind == Switch:
		return text
	}
	return strconv.Quote(text)
}

// Hash is the study's part of its jobs' ids. The profile setting and the label of a [problem] table
// change no value in a row, and a job carries its length, so those stay out. Stored rows are found by
// their ids: this computation must never change.
func (s Study) Hash() [16]byte {
	fields := []string{"built-in", s.Problem}
	if f := s.Formulas; f != nil {
		fields = []string{"formulas", canonicalFormula(f.Initial), canonicalFormula(f.Source), canonicalFormula(f.Exact)}
	}
	fields = append(append(fields, strconv.FormatBool(s.Richardson)), s.OwnAxes...)
	for _, k := range s.settingKeys() {
		// This encoding is unambiguous: no axis has = in its name, and writing a text's length stops it from being read
		// as two texts.
		text := k.canonical(s.Settings[k.Path])
		fields = append(fields, fmt.Sprintf("%s=%d:%s", k.Path, len(text), text))
	}
	sum := sha256.Sum256([]byte(strings.Join(fields, "\x00")))
	return [16]byte(sum[:16])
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
