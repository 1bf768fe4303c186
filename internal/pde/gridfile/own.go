package gridfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/study"
)

func (r *reader) ownNameFault(name string) string { return r.grid.Study.OwnNameFault(name, r.isColumn) }

// findOwnAxes names the axes of the user's own. Keys ignore letter case, so
// each is spelt as the formulas spell it.
func (r *reader) findOwnAxes() error {
	var candidates []*entry
	for _, e := range r.axisTable.entries {
		if slices.Contains(axisKeys, e.key) {
			continue
		}
		if candidates = append(candidates, e); len(candidates) > study.MaxOwnAxes {
			return r.refuse(e.offset, fmt.Sprintf("there are more axes of your own than the limit of %d", study.MaxOwnAxes),
				"write those that have one value into the formulas")
		}
	}
	if err := r.countPoints(); err != nil {
		return err
	}
	spellings := r.spellings(candidates)
	for _, e := range candidates {
		name, used := spellings[e.key]
		fault := r.ownNameFault(e.typed)
		switch nearest := notation.Symbols.Suggest(e.typed, axisKeys); {
		case fault != "" && nearest != "":
			return r.refuse(e.offset, fmt.Sprintf("%q cannot name an axis: %s", study.Shorten(e.typed), fault), "did you mean "+nearest+"? If not, rename it")
		case fault != "":
			return r.refuse(e.offset, fmt.Sprintf("%q cannot name an axis: %s", study.Shorten(e.typed), fault), "rename it, here and in the formulas")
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
func (r *reader) spellings(own []*entry) map[string]string {
	found := map[string]string{}
	note := func(value item) {
		if value.kind != unstable.String || len(value.text) > formula.MaxBytes {
			return
		}
		for _, name := range notation.Symbols.Names(value.text) {
			key := foldKey(name)
			e := r.axisTable.byKey[key]
			asInKey := e != nil && e.typed == name
			if asInKey || found[key] == "" {
				found[key] = name
			}
		}
	}
	if len(own) == 0 {
		return found
	}
	if e := r.top.byKey["where"]; e != nil {
		note(e.item)
	}
	for _, e := range r.axisTable.entries {
		switch {
		case e.key == "scheme":
		case e.kind == unstable.Array:
			for _, element := range e.elements {
				note(element)
			}
		default:
			note(e.item)
		}
	}
	for _, f := range r.formulas {
		note(f.item)
	}
	return found
}

func (r *reader) refuseUnused(e *entry, spellings map[string]string) error {
	cause := fmt.Sprintf("unknown key %q under [grid]: it is no axis of the equation, and no formula uses it", e.typed)
	var undefined []string
	for key, name := range spellings {
		// The check of a name is slow, and the formulas may hold a great many.
		isNear := notation.Symbols.Suggest(e.typed, []string{name}) != ""
		if isNear && r.axisTable.byKey[key] == nil && r.ownNameFault(name) == "" {
			undefined = append(undefined, name)
		}
	}
	slices.Sort(undefined)
	here := slices.Concat(undefined, axisKeys)
	if nearest := notation.Symbols.Suggest(e.typed, slices.Concat(here, keysOf(""), keysOf("problem"))); nearest != "" {
		return r.refuse(e.offset, cause, "did you mean "+nearest+homeOf(nearest, here)+"?")
	}
	return r.refuse(e.offset, cause, "use it in a formula or remove it; the equation's axes are "+strings.Join(axisKeys, ", "))
}
