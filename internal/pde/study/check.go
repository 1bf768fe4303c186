package study

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// MaxNameBytes limits the name of an axis or of a problem.
const MaxNameBytes = 64

// Shorten cuts a user's text to a length that suits a message about a study.
func Shorten(text string) string { return words.Shorten(text, 100) }

// reportColumns stand beside the axes in a report's CSV and JSON.
var reportColumns = []string{"stage", "norm", "by", "error", "order", "note"}

// CheckOwnName returns an error if a user may not give an axis this name. It ignores
// letter case, as SQL does.
func (s Study) CheckOwnName(name string) error {
	refuse := func(reason string) error { return fmt.Errorf("%q cannot name an axis: %s", Shorten(name), reason) }
	folded := strings.ToLower(notation.Symbols.Canonical(name))
	switch {
	case !formula.IsName(name):
		return refuse("it is not a name that a formula can use, which has letters, digits and _ and starts with no digit")
	case len(name) > MaxNameBytes:
		return refuse(fmt.Sprintf("it is longer than the limit of %d bytes", MaxNameBytes))
	case folded == "t" || s.IsCoordinate(folded):
		return refuse(folded + " is a variable of the equation")
	case HasColumn(s, folded):
		return refuse(folded + " is a column of the results")
	case slices.Contains(reportColumns, folded):
		return refuse(folded + " is a column of the report")
	case s.symbols().IsCurve(name):
		return refuse(folded + " is a curve")
	case formula.Reserved(name) != "":
		return refuse(folded + " is " + formula.Reserved(name) + " in formulas")
	}
	for _, k := range s.settingKeys() {
		if slices.Contains(k.Reserves, folded) && !s.isDefault(k, s.Settings[k.Path]) {
			return refuse(folded + " has a meaning of its own in a study that sets " + k.Path)
		}
	}
	return nil
}

func (s Study) checkOwnAxes() error {
	if len(s.OwnAxes) > grid.MaxOwnAxes {
		return fmt.Errorf("the study has %d axes of its own, over the limit of %d", len(s.OwnAxes), grid.MaxOwnAxes)
	}
	for i, name := range s.OwnAxes {
		if err := s.CheckOwnName(name); err != nil {
			return err
		}
		if slices.ContainsFunc(s.OwnAxes[:i], func(other string) bool { return strings.EqualFold(name, other) }) {
			return fmt.Errorf("the study has two axes named %s", name)
		}
	}
	return nil
}

// checkSettings refuses a setting that this release would ignore. Ignoring one would
// store the rows of a different study under this study's ids.
func (s Study) checkSettings() error {
	for _, k := range s.settingKeys() {
		text := s.Settings[k.Path]
		_, known := Lookup(k.Path)
		_, inProblem := k.ProblemName()
		switch {
		case !known || !k.IsSetting():
			return fmt.Errorf("the study has the setting %q, which this release does not know; use a newer release", Shorten(k.Path))
		case inProblem && s.Formulas == nil:
			return fmt.Errorf("the study sets %s, which a built-in problem does not take; give the problem by formulas", k.Path)
		case strings.TrimSpace(text) == "" || s.isDefault(k, text):
			return fmt.Errorf("the setting %s is empty or at its default; leave it out", k.Path)
		case k.Kind == Switch && text != "true" && text != "false":
			return fmt.Errorf("%s is %q, but must be true or false", k.Path, Shorten(text))
		case k.Kind == Choice && !slices.Contains(k.Words, text):
			return fmt.Errorf("unknown %s %q: use %s", k.Path, Shorten(text), words.Alternatives(k.Words))
		case k.Kind == Count && !k.HoldsCount(text):
			return fmt.Errorf("%s is %q, but must be a whole number from %d to %d", k.Path, Shorten(text), k.Fewest, k.Most)
		}
	}
	return s.checkSettingsApply()
}

// HoldsCount reports whether text is a value of the key, which is a Count.
func (k Key) HoldsCount(text string) bool {
	n, err := strconv.Atoi(text)
	return err == nil && n >= k.Fewest && n <= k.Most
}

// KeyError is an error in the value of one key.
type KeyError struct {
	// Path is that of the key to change.
	Path          string
	Cause, Remedy string
}

func (e *KeyError) Error() string { return e.Cause + "; " + e.Remedy }

// checkSettingsApply refuses a setting that has no effect because of the study's other keys.
func (s Study) checkSettingsApply() error {
	if err := s.checkProgram(); err != nil {
		return err
	}
	if err := s.checkExactApplies(); err != nil {
		return err
	}
	if err := s.checkRegionApplies(); err != nil {
		return err
	}
	dimensions := s.Dimensions()
	for _, k := range s.settingKeys() {
		for d := dimensions; d < len(tables); d++ {
			if strings.HasPrefix(k.Path, tables[d]) {
				return s.BeyondDimensions(k.Path, d)
			}
		}
	}
	if err := s.checkEnds(); err != nil {
		return err
	}
	if err := s.checkStorage(); err != nil {
		return err
	}
	if err := s.checkStepping(); err != nil {
		return err
	}
	switch {
	case dimensions > 1 && s.has("problem.boundary"):
		return &KeyError{"problem.boundary", "boundary is for one dimension only: sweep has no boundary values other than 0, and no periodic boundaries, on a rectangle or a box",
			"remove the line, and u is 0 on every side"}
	case dimensions == 1 && s.Settings["splitting"] == string(solver.ADI):
		return &KeyError{"splitting", "splitting factors a step by direction, but the problem has only one",
			"remove the line, or set dimensions = 2 in a [problem] table"}
	case s.Settings["peak_error"] == "true" && !s.hasExact():
		return &KeyError{"peak_error", "peak_error needs an exact solution, and the problem has none", "remove the line, or give exact in a [problem] table"}
	case !s.has(ExponentsPath):
		return nil
	case !s.Richardson:
		return &KeyError{ExponentsPath, "the study has exponents, but does not extrapolate", "set Richardson, or leave them out"}
	}
	if !areExponents(s.pair(ExponentsPath)) {
		return &KeyError{ExponentsPath, fmt.Sprintf("richardson is [%s], but its exponents must rise, and lie from %v to %v",
			Shorten(s.Settings[ExponentsPath]), leastExponent, mostExponent),
			"give the two lowest powers of h in the error, as in richardson = [1, 2]"}
	}
	return nil
}

// These bound an exponent p. Extrapolation magnifies round-off by 1/(2^p − 1), and has
// no effect once 2^−p is smaller than round-off.
const leastExponent, mostExponent = 0.01, 50

func areExponents(e [2]float64) bool {
	return e[0] >= leastExponent && e[1] > e[0] && e[1] <= mostExponent
}

// BeyondDimensions returns the error for a key or table of a direction that the study
// does not have. Directions count from 0.
func (s Study) BeyondDimensions(path string, direction int) error {
	return &KeyError{path, fmt.Sprintf("the problem has no direction %s, since dimensions is %d", coordinates[direction], s.Dimensions()),
		fmt.Sprintf("set dimensions = %d under [problem], or remove [problem.%s]", direction+1, coordinates[direction])}
}

func (s Study) hasExact() bool {
	if s.Formulas != nil {
		return s.Formulas.Exact != ""
	}
	sample, _ := s.sampleBuiltin()
	return sample.Exact != nil
}
