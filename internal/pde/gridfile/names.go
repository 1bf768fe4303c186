package gridfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/study"
)

// axisKeys are the axes of the equation.
var axisKeys = []string{"alpha", "beta", "h", "cells", "tau", "steps", "k_alpha", "k_beta", "t_end", "scheme"}

// extraDirections are the tables of the directions after x.
var extraDirections = [...]string{"problem.y", "problem.z"}

// keysOf lists the keys of a table: both those of the study and those of package grid.
// The top of the file is the table "".
func keysOf(table string) []string {
	names := study.NamesIn(table)
	switch table {
	case "":
		names = slices.DeleteFunc(names, func(name string) bool { return name == "problem" })
		return slices.Concat([]string{"problem"}, names, []string{"method", "where", "samples", "refine", "labels", "grid"})
	case "problem":
		return append(names, "name")
	case "grid":
		return axisKeys
	}
	return names
}

func pathOf(table, key string) string { return strings.TrimPrefix(table+"."+key, ".") }

// checkAxisKeys refuses a key under [grid] that must be misplaced. It allows the name
// of a setting, because grids written before that setting may use the name for an axis.
func (r *reader) checkAxisKeys() error {
	misplaced := []string{"problem", "method", "where", "grid", "name"}
	for _, k := range study.Keys {
		if name, _ := k.ProblemName(); !k.IsSetting() {
			misplaced = append(misplaced, name)
		}
	}
	for _, e := range r.AxisTable.Entries() {
		if slices.Contains(misplaced, e.Key) {
			return r.unknownKey(e, "grid")
		}
	}
	return nil
}

// placeOf says where the keys of a table stand.
func placeOf(table string) string {
	if table == "" {
		return "at the top of the file"
	}
	return "under [" + table + "]"
}

// unknownKey refuses a key of a table that is misplaced or misspelt.
func (r *reader) unknownKey(e *tomlfile.Entry, table string) error {
	misplaced := fmt.Sprintf("%s does not belong %s", tomlfile.Shorten(e.Typed), placeOf(table))
	inDirection := slices.Contains(extraDirections[:], table)
	switch {
	case slices.Contains(study.EndTables[:], table):
		return r.Refuse(e.Offset, misplaced, "an end takes one of value, flux and outflow; the other keys of the problem go above the line ["+table+"]")
	case slices.Contains(r.ObserveKeys, e.Key):
		return r.Refuse(e.Offset, misplaced, "move it below the line [observe]")
	case slices.Contains(problem.EndKeys[:], e.Key):
		return r.Refuse(e.Offset, misplaced, "move it below a line [problem.lower] or [problem.upper], for the end at the lesser or the greater x")
	case slices.Contains(keysOf(study.ImmobileTable), e.Key) && table == "problem":
		return r.Refuse(e.Offset, misplaced, "for an immobile zone, move it below a line [problem.immobile]; an axis of your own goes under [grid]")
	case table == study.ImmobileTable && slices.Contains(keysOf("problem"), e.Key):
		return r.Refuse(e.Offset, misplaced, "move it up, above the line [problem.immobile]")
	case slices.Contains(keysOf(""), e.Key):
		return r.Refuse(e.Offset, misplaced, "move it to the top of the file, above the first line in [brackets]")
	case slices.Contains(extraDirections[:], pathOf("problem", e.Key)):
		return r.Refuse(e.Offset, misplaced, "write [problem."+e.Key+"] for what differs along that direction; an axis of your own goes under [grid]")
	case inDirection && e.Key == "h":
		return r.Refuse(e.Offset, misplaced, `give this direction's cells instead, as in cells = "2*cells"`)
	case inDirection && slices.Contains(keysOf("problem"), e.Key):
		return r.Refuse(e.Offset, misplaced, "it serves all directions; move it up, directly below the line [problem]")
	case slices.Contains(axisKeys, e.Key):
		return r.Refuse(e.Offset, misplaced, "it is an axis; move it below the line [grid]")
	case e.Key == "length":
		return r.Refuse(e.Offset, misplaced, `move it into a [problem] table; to sweep it, write length = "L" there and L = [1, 2] under [grid]`)
	case slices.Contains(keysOf("problem"), e.Key):
		return r.Refuse(e.Offset, misplaced, `move it into a [problem] table, which takes the place of problem = "…"`)
	}
	cause := fmt.Sprintf("unknown key %q %s", tomlfile.Shorten(e.Typed), placeOf(table))
	if lack, remedy := lacksKey(e); lack != "" {
		return r.Refuse(e.Offset, cause+", and "+lack, "remove it; "+remedy)
	}
	known := keysOf(table)
	everywhere := slices.Concat(keysOf(""), keysOf("problem"), axisKeys)
	if nearest := cmp.Or(r.Symbols.Suggest(e.Typed, known), r.Symbols.Suggest(e.Typed, everywhere)); nearest != "" {
		return r.Refuse(e.Offset, cause, didYouMean(nearest, known))
	}
	return r.Refuse(e.Offset, cause, "the keys here are "+strings.Join(known, ", ")+"; an axis of your own goes under [grid]")
}

// homeOf says where a key belongs, or returns "" for an unknown key.
func homeOf(key string) string {
	for _, table := range []string{"", "problem", "grid"} {
		if slices.Contains(keysOf(table), key) {
			return placeOf(table)
		}
	}
	return ""
}

// didYouMean suggests a key. here lists the keys of the current table. If the key is not among them, the suggestion
// also says where it belongs.
func didYouMean(key string, here []string) string {
	if !slices.Contains(here, key) {
		key += ", " + homeOf(key)
	}
	return "did you mean " + key + "?"
}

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
			if !r.isForProgram(e) {
				return r.refuseUnused(e, spellings)
			}
			a.Name, r.programAxes = e.Typed, append(r.programAxes, e.Typed)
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
		for _, name := range r.Symbols.Names(value.Text) {
			key := r.Fold(name)
			e := r.AxisTable.Get(key)
			if found[key] == "" || (e != nil && e.Typed == name) {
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
	if lack, remedy := lacksKey(e); lack != "" {
		return r.Refuse(e.Offset, cause+", and "+lack, "remove it; "+remedy)
	}
	var undefined []string
	for key, name := range spellings {
		// CheckOwnName comes last because it is slow, and there may be many names.
		isNear := r.Symbols.Suggest(e.Typed, []string{name}) != ""
		if isNear && r.AxisTable.Get(key) == nil && r.study.CheckOwnName(name) == nil {
			undefined = append(undefined, name)
		}
	}
	slices.Sort(undefined)
	here := slices.Concat(undefined, axisKeys)
	if nearest := r.Symbols.Suggest(e.Typed, slices.Concat(here, keysOf(""), keysOf("problem"))); nearest != "" {
		return r.Refuse(e.Offset, cause, didYouMean(nearest, here))
	}
	return r.Refuse(e.Offset, cause, "use it in a formula or remove it; the equation's axes are "+strings.Join(axisKeys, ", "))
}
