package study

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/notation"
	"github.com/fracsweep/sweep/internal/words"
)

// The limits on the names in a study.
const (
	MaxOwnAxes   = 64
	MaxNameBytes = 64
)

// Shorten cuts a user's text to a length that suits a message about a study.
func Shorten(text string) string { return words.Shorten(text, 100) }

// IsColumn reports whether the results of a study have a fixed column of the
// given name. Package schema supplies it from its table of columns.
type IsColumn func(s Study, name string) bool

// reportColumns stand beside the axes in a report's CSV and JSON.
var reportColumns = []string{"stage", "norm", "by", "error", "order", "note"}

// OwnNameFault says why name cannot be an axis of the user's own in this study,
// or is empty. Letter case is ignored, as it is in SQL.
func (s Study) OwnNameFault(name string, isColumn IsColumn) string {
	folded := strings.ToLower(notation.Symbols.Canonical(name))
	switch {
	case !formula.IsName(name):
		return "it is not a name that a formula can use, which has letters, digits and _ and starts with no digit"
	case len(name) > MaxNameBytes:
		return fmt.Sprintf("it is longer than the limit of %d bytes", MaxNameBytes)
	case folded == "x" || folded == "t":
		return folded + " is a variable of the equation"
	case isColumn(s, folded):
		return folded + " is a column of the results"
	case slices.Contains(reportColumns, folded):
		return folded + " is a column of the report"
	case formula.Reserved(name) != "":
		return folded + " is " + formula.Reserved(name) + " in formulas"
	}
	for _, k := range s.settingKeys() {
		if slices.Contains(k.Reserves, folded) {
			return folded + " has a meaning of its own in a study that sets " + k.Path
		}
	}
	return ""
}

func (s Study) checkOwnAxes(isColumn IsColumn) error {
	if len(s.OwnAxes) > MaxOwnAxes {
		return fmt.Errorf("the study has %d axes of its own, over the limit of %d", len(s.OwnAxes), MaxOwnAxes)
	}
	for i, name := range s.OwnAxes {
		if fault := s.OwnNameFault(name, isColumn); fault != "" {
			return fmt.Errorf("%q cannot name an axis: %s", Shorten(name), fault)
		}
		if slices.ContainsFunc(s.OwnAxes[:i], func(other string) bool { return strings.EqualFold(name, other) }) {
			return fmt.Errorf("the study has two axes named %s", name)
		}
	}
	return nil
}

// checkSettings refuses a setting that would be ignored, because the rows would
// then be those of another study.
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
		case strings.TrimSpace(text) == "" || k.isDefault(text):
			return fmt.Errorf("the setting %s is empty or at its default; leave it out", k.Path)
		case k.Kind == Switch && text != "true" && text != "false":
			return fmt.Errorf("%s is %q, but must be true or false", k.Path, Shorten(text))
		case k.Kind == Choice && !slices.Contains(k.Words, text):
			return fmt.Errorf("unknown %s %q: use %s", k.Path, Shorten(text), words.Alternatives(k.Words))
		}
	}
	return nil
}
