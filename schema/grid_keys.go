package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/equation"
	"github.com/fracsweep/sweep/internal/words"
	"github.com/fracsweep/sweep/solver"
)

// The keys of each part of a grid file.
var (
	topKeys     = []string{"problem", "richardson", "profile", "method", "where", "grid"}
	problemKeys = []string{"length", "initial", "source", "exact", "name"}
	axisKeys    = []string{"alpha", "beta", "h", "cells", "tau", "steps", "k_alpha", "k_beta", "t_end", "scheme"}
	rangeKeys   = []string{"from", "to", "step", "factor", "count"}
)

// gridReader builds a Grid from the text of a grid file.
type gridReader struct {
	gridText
	grid *Grid
	// top, axisTable and problemTable are the file's parts. The last has no
	// members if the problem is a built-in one.
	top, axisTable, problemTable item
	defaults                     solver.Defaults
	// own holds the entries of Study.OwnAxes.
	own []*entry
	// variables names the slots, and axes holds the axis of each.
	variables []string
	axes      []*axis
	model     *Model
}

func (r *gridReader) read(data []byte) error {
	err := r.decode(data)
	if err != nil {
		return err
	}
	if r.top, err = r.parseTOML(); err != nil {
		return err
	}
	for _, stage := range []func() error{
		r.readTop, r.readProblem, r.checkFormulaSizes, r.findOwnAxes, r.readAxes, r.compileProblem, r.compileAxes, r.completeAxes,
		r.orderAxes, r.checkPoints, r.checkProblem,
	} {
		if err := stage(); err != nil {
			return err
		}
	}
	r.grid.notices = r.notices()
	return nil
}

func (r *gridReader) readTop() error {
	if len(r.top.entries) == 0 {
		return r.refuse(nowhere, "the grid file is empty", "`sweep init` writes one to start from")
	}
	for _, e := range r.top.entries {
		var err error
		switch e.key {
		case "richardson":
			r.grid.Study.Richardson, err = r.boolean(e)
		case "profile":
			r.grid.Study.Profile, err = r.boolean(e)
		case "method":
			methods := []string{string(solver.Auto), string(solver.March), string(solver.Dense), string(solver.Projection)}
			var i int
			i, err = r.oneOf("method", e.item, methods)
			r.grid.Method = solver.Method(methods[i])
		case "where":
			if e.kind != unstable.String {
				err = r.refuse(e.offset, "where is "+e.describe()+", but must be one condition in quotes", `write, for example, where = "beta > 1.2 and alpha < 0.5"`)
			}
		case "grid":
			if r.axisTable = e.item; e.kind != unstable.Table {
				err = r.refuse(e.offset, "grid must be a table", "write [grid] on a line of its own, and the axes below it")
			}
		case "problem":
		default:
			err = r.unknownKey(e, "at the top of the file", topKeys)
		}
		if err != nil {
			return err
		}
	}
	if r.axisTable.members == nil {
		return r.refuse(nowhere, "there is no [grid] table", `add a line [grid], and below it at least beta = 1.5 and h = "1/16"`)
	}
	for _, e := range r.axisTable.entries {
		if slices.Contains(topKeys, e.key) || slices.Contains(problemKeys, e.key) {
			return r.unknownKey(e, "under [grid]", axisKeys)
		}
	}
	return nil
}

// unknownKey refuses a key that is misplaced or misspelt.
func (r *gridReader) unknownKey(e *entry, place string, known []string) error {
	misplaced := fmt.Sprintf("%s does not belong %s", shorten(e.typed), place)
	switch {
	case slices.Contains(topKeys, e.key):
		return r.refuse(e.offset, misplaced, "move it to the top of the file, above the first line in [brackets]")
	case slices.Contains(axisKeys, e.key):
		return r.refuse(e.offset, misplaced, "it is an axis; move it below the line [grid]")
	case e.key == "length":
		return r.refuse(e.offset, misplaced, `move it into a [problem] table; to sweep it, write length = "L" there and L = [1, 2] under [grid]`)
	case slices.Contains(problemKeys, e.key):
		return r.refuse(e.offset, misplaced, `move it into a [problem] table, which takes the place of problem = "…"`)
	}
	cause := fmt.Sprintf("unknown key %q %s", shorten(e.typed), place)
	nearest := equation.Symbols.Suggest(e.typed, known)
	if nearest == "" {
		nearest = equation.Symbols.Suggest(e.typed, slices.Concat(topKeys, problemKeys, axisKeys))
	}
	remedy := "the keys here are " + strings.Join(known, ", ") + "; an axis of your own goes under [grid]"
	if nearest != "" {
		remedy = "did you mean " + nearest + homeOf(nearest, known) + "?"
	}
	return r.refuse(e.offset, cause, remedy)
}

// homeOf says where a key belongs, unless it is among those at hand.
func homeOf(key string, here []string) string {
	switch {
	case slices.Contains(here, key):
		return ""
	case slices.Contains(topKeys, key):
		return ", at the top of the file"
	case slices.Contains(problemKeys, key):
		return ", under [problem]"
	}
	return ", under [grid]"
}

func (r *gridReader) boolean(e *entry) (bool, error) {
	if e.kind != unstable.Bool {
		return false, r.refuse(e.offset, fmt.Sprintf("%s is %s, but must be true or false", e.key, e.describe()),
			fmt.Sprintf("write %s = true or %[1]s = false, without quotes", e.key))
	}
	return e.text == "true", nil
}

var wordSpellings = strings.NewReplacer("_", "-", " ", "-", "–", "-", "centered", "centred", "ü", "u", "gruenwald", "grunwald")

// oneOf returns the position among names of the one that a value names.
func (r *gridReader) oneOf(key string, value item, names []string) (int, error) {
	if value.kind != unstable.String {
		return 0, r.refuse(value.offset, fmt.Sprintf("%s is %s, but must be a name in quotes", key, value.describe()), "use "+alternatives(names))
	}
	if i := slices.Index(names, wordSpellings.Replace(strings.ToLower(strings.TrimSpace(value.text)))); i >= 0 {
		return i, nil
	}
	remedy := "use " + alternatives(names)
	if nearest := words.Nearest(value.text, names); nearest != "" {
		remedy = fmt.Sprintf("did you mean %q?", nearest)
	}
	return 0, r.refuse(value.offset, fmt.Sprintf("unknown %s %q", key, shorten(value.text)), remedy)
}
