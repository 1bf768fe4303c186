package gridfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/pde/notation"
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
	known := keysOf(table)
	nearest := notation.Symbols.Suggest(e.Typed, known)
	if nearest == "" {
		nearest = notation.Symbols.Suggest(e.Typed, slices.Concat(keysOf(""), keysOf("problem"), axisKeys))
	}
	remedy := "the keys here are " + strings.Join(known, ", ") + "; an axis of your own goes under [grid]"
	if nearest != "" {
		remedy = didYouMean(nearest, known)
	}
	return r.Refuse(e.Offset, cause, remedy)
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

// didYouMean suggests a key. It says where the key belongs, unless it is among those here.
func didYouMean(key string, here []string) string {
	if !slices.Contains(here, key) {
		key += ", " + homeOf(key)
	}
	return "did you mean " + key + "?"
}
