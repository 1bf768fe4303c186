package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/equation"
	"github.com/fracsweep/sweep/internal/formula"
)

// reportColumns stand beside the axes in a report's CSV and JSON.
var reportColumns = []string{"stage", "norm", "by", "error", "order", "note"}

// ownNameFault says why name cannot be an axis of the user's own, or is empty.
// Letter case is ignored, as it is in SQL.
func ownNameFault(name string) string {
	folded := foldKey(name)
	switch {
	case !formula.IsName(name):
		return "it is not a name that a formula can use, which has letters, digits and _ and starts with no digit"
	case len(name) > maxNameBytes:
		return fmt.Sprintf("it is longer than the limit of %d bytes", maxNameBytes)
	case folded == "x" || folded == "t":
		return folded + " is a variable of the equation"
	case IsColumn(folded):
		return folded + " is a column of the results"
	case slices.Contains(reportColumns, folded):
		return folded + " is a column of the report"
	case formula.Reserved(name) != "":
		return folded + " is " + formula.Reserved(name) + " in formulas"
	}
	return ""
}

// findOwnAxes names the axes of the user's own. Keys ignore letter case, so
// each is spelt as the formulas spell it.
func (r *gridReader) findOwnAxes() error {
	var candidates []*entry
	for _, e := range r.axisTable.entries {
		if slices.Contains(axisKeys, e.key) {
			continue
		}
		if candidates = append(candidates, e); len(candidates) > maxOwnAxes {
			return r.refuse(e.offset, fmt.Sprintf("there are more axes of your own than the limit of %d", maxOwnAxes),
				"write those that have one value into the formulas")
		}
	}
	if err := r.countPoints(); err != nil {
		return err
	}
	spellings := r.spellings(candidates)
	for _, e := range candidates {
		name, used := spellings[e.key]
		fault := ownNameFault(e.typed)
		switch meant := equation.Symbols.Suggest(e.typed, axisKeys); {
		case fault != "" && meant != "":
			return r.refuse(e.offset, fmt.Sprintf("%q cannot name an axis: %s", shorten(e.typed), fault), "did you mean "+meant+"? If not, rename it")
		case fault != "":
			return r.refuse(e.offset, fmt.Sprintf("%q cannot name an axis: %s", shorten(e.typed), fault), "rename it, here and in the formulas")
		case !used:
			return r.refuseUnused(e, spellings)
		}
		e.typed = name
	}
	slices.SortFunc(candidates, func(a, b *entry) int { return strings.Compare(a.typed, b.typed) })
	r.own, r.variables = candidates, slices.Clone(slotNames[:])
	for _, e := range candidates {
		r.grid.Study.OwnAxes = append(r.grid.Study.OwnAxes, e.typed)
		r.variables = append(r.variables, e.typed)
	}
	return nil
}

// spellings maps each word of the file's formulas, folded like a key, to how it
// is written there. Among several spellings that of an own axis's key wins.
func (r *gridReader) spellings(own []*entry) map[string]string {
	words := map[string]string{}
	note := func(value item) {
		if value.kind != unstable.String || len(value.text) > formula.MaxBytes {
			return
		}
		for _, name := range equation.Symbols.Names(value.text) {
			key := foldKey(name)
			if e := r.axisTable.byKey[key]; words[key] == "" || e != nil && e.typed == name {
				words[key] = name
			}
		}
	}
	if len(own) == 0 {
		return words
	}
	entries := slices.Concat(r.top.entries, r.axisTable.entries)
	if r.problemTable.members != nil {
		entries = append(entries, r.problemTable.entries...)
	}
	for _, e := range entries {
		switch {
		case slices.Contains([]string{"problem", "method", "scheme", "name"}, e.key):
		case e.kind == unstable.Array:
			for _, element := range e.elements {
				note(element)
			}
		default:
			note(e.item)
		}
	}
	return words
}

func (r *gridReader) refuseUnused(e *entry, spellings map[string]string) error {
	cause := fmt.Sprintf("unknown key %q under [grid]: it is no axis of the equation, and no formula uses it", e.typed)
	var undefined []string
	for key, name := range spellings {
		if r.axisTable.byKey[key] == nil && ownNameFault(name) == "" {
			undefined = append(undefined, name)
		}
	}
	slices.Sort(undefined)
	here := slices.Concat(undefined, axisKeys)
	if nearest := equation.Symbols.Suggest(e.typed, slices.Concat(here, topKeys, problemKeys)); nearest != "" {
		return r.refuse(e.offset, cause, "did you mean "+nearest+homeOf(nearest, here)+"?")
	}
	return r.refuse(e.offset, cause, "use it in a formula or remove it; the equation's axes are "+strings.Join(axisKeys, ", "))
}
