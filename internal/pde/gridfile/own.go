package gridfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/pde/notation"
)

// nameOwnAxes checks the user's own axes and adds them to the study. Keys ignore
// letter case but formulas do not, so each axis is named as the formulas spell it.
func (r *reader) nameOwnAxes() error {
	if r.Own == nil {
		return nil
	}
	spellings := r.spellings()
	for _, a := range r.Own {
		e := a.Entry
		if err := r.study.CheckOwnName(e.Typed); err != nil {
			remedy := "rename it, here and in the formulas"
			if nearest := r.Symbols.Suggest(e.Typed, axisKeys); nearest != "" {
				remedy = "did you mean " + nearest + "? If not, rename it"
			}
			return r.Refuse(e.Offset, err.Error(), remedy)
		}
		if a.Name = spellings[e.Key]; a.Name == "" {
			return r.refuseUnused(e, spellings)
		}
		r.study.OwnAxes = append(r.study.OwnAxes, a.Name)
	}
	slices.Sort(r.study.OwnAxes)
	return nil
}

// spellings maps each name in the file's formulas, folded like a key, to its spelling
// there. If a name is spelt in several ways, the spelling of its key under [grid] wins.
func (r *reader) spellings() map[string]string {
	found := map[string]string{}
	note := func(value tomlfile.Value) {
		if !value.IsText() || len(value.Text) > formula.MaxBytes {
			return
		}
		for _, name := range notation.Symbols.Names(value.Text) {
			key := r.Fold(name)
			e := r.AxisTable.Get(key)
			asInKey := e != nil && e.Typed == name
			if asInKey || found[key] == "" {
				found[key] = name
			}
		}
	}
	if e := r.Top.Get("where"); e != nil {
		note(e.Value)
	}
	for _, e := range r.AxisTable.Entries() {
		for _, element := range e.AsList() {
			if e.Key != "scheme" {
				note(element)
			}
		}
	}
	for _, f := range r.formulas {
		note(f.Value)
	}
	return found
}

func (r *reader) refuseUnused(e *tomlfile.Entry, spellings map[string]string) error {
	cause := fmt.Sprintf("unknown key %q under [grid]: it is no axis of the equation, and no formula uses it", e.Typed)
	var undefined []string
	for key, name := range spellings {
		// CheckOwnName comes last because it is slow, and there may be many names.
		isNear := notation.Symbols.Suggest(e.Typed, []string{name}) != ""
		if isNear && r.AxisTable.Get(key) == nil && r.study.CheckOwnName(name) == nil {
			undefined = append(undefined, name)
		}
	}
	slices.Sort(undefined)
	here := slices.Concat(undefined, axisKeys)
	if nearest := notation.Symbols.Suggest(e.Typed, slices.Concat(here, keysOf(""), keysOf("problem"))); nearest != "" {
		return r.Refuse(e.Offset, cause, didYouMean(nearest, here))
	}
	return r.Refuse(e.Offset, cause, "use it in a formula or remove it; the equation's axes are "+strings.Join(axisKeys, ", "))
}
