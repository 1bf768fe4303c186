package gridfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/study"
)

// axisKeys are the axes of the equation.
var axisKeys = []string{"alpha", "beta", "h", "cells", "tau", "steps", "k_alpha", "k_beta", "t_end", "scheme"}

// keysOf lists the keys of a table: those of the study, and the reader's own.
// The path of the top of the file is empty.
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

// neverAnAxis reports whether a key under [grid] can only be misplaced. The name
// of a setting is not such a key, because older grids may use it for an axis.
func neverAnAxis(key string) bool {
	if slices.Contains([]string{"problem", "method", "where", "grid", "name"}, key) {
		return true
	}
	return slices.ContainsFunc(study.Keys, func(k study.Key) bool {
		name, _ := k.ProblemName()
		return name == key && !k.IsSetting()
	})
}

// placeOf says where the keys of a table stand.
func placeOf(table string) string {
	if table == "" {
		return "at the top of the file"
	}
	return "under [" + table + "]"
}

// unknownKey refuses a key of a table that is misplaced or misspelt.
func (r *reader) unknownKey(e *entry, table string) error {
	misplaced := fmt.Sprintf("%s does not belong %s", study.Shorten(e.typed), placeOf(table))
	inDirection := slices.Contains(boxTables[:], table)
	switch {
	case slices.Contains(keysOf(""), e.key):
		return r.refuse(e.offset, misplaced, "move it to the top of the file, above the first line in [brackets]")
	case slices.Contains(boxTables[:], pathOf("problem", e.key)):
		return r.refuse(e.offset, misplaced, "write [problem."+e.key+"] for what differs along that direction; an axis of your own goes under [grid]")
	case inDirection && e.key == "h":
		return r.refuse(e.offset, misplaced, `give this direction's cells instead, as in cells = "2*cells"`)
	case inDirection && slices.Contains(keysOf("problem"), e.key):
		return r.refuse(e.offset, misplaced, "it serves all directions; move it up, directly below the line [problem]")
	case slices.Contains(axisKeys, e.key):
		return r.refuse(e.offset, misplaced, "it is an axis; move it below the line [grid]")
	case e.key == "length":
		return r.refuse(e.offset, misplaced, `move it into a [problem] table; to sweep it, write length = "L" there and L = [1, 2] under [grid]`)
	case slices.Contains(keysOf("problem"), e.key):
		return r.refuse(e.offset, misplaced, `move it into a [problem] table, which takes the place of problem = "…"`)
	}
	cause := fmt.Sprintf("unknown key %q %s", study.Shorten(e.typed), placeOf(table))
	known := keysOf(table)
	nearest := notation.Symbols.Suggest(e.typed, known)
	if nearest == "" {
		nearest = notation.Symbols.Suggest(e.typed, slices.Concat(keysOf(""), keysOf("problem"), axisKeys))
	}
	remedy := "the keys here are " + strings.Join(known, ", ") + "; an axis of your own goes under [grid]"
	if nearest != "" {
		remedy = "did you mean " + nearest + homeOf(nearest, known) + "?"
	}
	return r.refuse(e.offset, cause, remedy)
}

// homeOf says where a key belongs, unless it is among those at hand.
func homeOf(key string, here []string) string {
	if slices.Contains(here, key) {
		return ""
	}
	for _, table := range []string{"", "problem"} {
		if slices.Contains(keysOf(table), key) {
			return ", " + placeOf(table)
		}
	}
	return ", " + placeOf("grid")
}
