package gridfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

func (r *reader) readTop() error {
	if len(r.top.entries) == 0 {
		return r.refuse(nowhere, "the grid file is empty", "`sweep init` writes one to start from")
	}
	for _, e := range r.top.entries {
		var err error
		switch e.key {
		case "method":
			var i int
			i, err = r.oneOf("method", e.item, equation.Methods)
			r.grid.Method = solver.Method(equation.Methods[i])
		case "where":
			if e.kind != unstable.String {
				err = r.refuse(e.offset, "where is "+e.describe()+", but must be one condition in quotes", `write, for example, where = "beta > 1.2 and alpha < 0.5"`)
			}
		case "samples":
			err = r.readSamples(e)
		case "refine":
			err = r.readRefine(e)
		case "grid":
			if r.axisTable = e.item; e.kind != unstable.Table {
				err = r.refuse(e.offset, "grid must be a table", "write [grid] on a line of its own, and the axes below it")
			}
		case "observe", "labels":
			// These are read once the problem and its axes are known.
		case "problem":
			// It is left to readProblem, whose advice needs the axes.
		default:
			err = r.readKey("", e)
		}
		if err != nil {
			return err
		}
	}
	if r.axisTable.members == nil {
		return r.refuse(nowhere, "there is no [grid] table", `add a line [grid], and below it at least beta = 1.5 and h = "1/16"`)
	}
	for _, e := range r.axisTable.entries {
		if neverAnAxis(e.key) {
			return r.unknownKey(e, "grid")
		}
	}
	return nil
}

// formulaEntry is a formula of the study with its place in the file.
type formulaEntry struct {
	path string
	*entry
}

// readKey reads an entry of the given table into the study, as study.Keys says.
func (r *reader) readKey(table string, e *entry) error {
	if !slices.Contains(study.NamesIn(table), e.key) {
		return r.unknownKey(e, table)
	}
	path := pathOf(table, e.key)
	key, isKey := study.Lookup(path)
	if !isKey {
		return r.readTable(path, e)
	}
	if path == "richardson" && e.kind == unstable.Array {
		r.grid.Study.Set(key, "true")
		key, _ = study.Lookup(study.ExponentsPath)
	}
	text, err := r.keyText(key, e)
	if err != nil {
		return err
	}
	r.offsets[key.Path] = e.offset
	if key.IsFormula() {
		r.formulas = append(r.formulas, formulaEntry{path, e})
	}
	r.grid.Study.Set(key, text)
	return nil
}

func (r *reader) readTable(path string, table *entry) error {
	if table.kind != unstable.Table {
		return r.refuse(table.offset, table.key+" must be a table", "write ["+path+"] on a line of its own, and its keys below it")
	}
	r.offsets[path] = table.offset
	for _, e := range table.entries {
		if err := r.readKey(path, e); err != nil {
			return err
		}
	}
	return nil
}

// keyText returns an entry's value as the study stores it.
func (r *reader) keyText(key study.Key, e *entry) (string, error) {
	switch key.Kind {
	case study.Switch:
		if e.kind == unstable.Bool {
			return e.text, nil
		}
		remedy := fmt.Sprintf("write %s = true or %[1]s = false, without quotes", e.key)
		if key.Path == "richardson" {
			remedy += ", or give two exponents, as in richardson = [1, 2]"
		}
		return "", r.refuse(e.offset, fmt.Sprintf("%s is %s, but must be true or false", e.key, e.describe()), remedy)
	case study.Choice:
		i, err := r.oneOf(e.key, e.item, key.Words)
		return key.Words[i], err
	case study.Count:
		if e.isNumber() {
			// Adding 0 turns −0 into 0.
			if text := strconv.FormatFloat(e.float()+0, 'f', -1, 64); key.HoldsCount(text) {
				return text, nil
			}
		}
		return "", r.refuse(e.offset, fmt.Sprintf("%s is %s, but must be a whole number from %d to %d", e.key, e.describe(), key.Fewest, key.Most),
			fmt.Sprintf("write, for example, %s = 2, without quotes", e.key))
	case study.Pair:
		if len(e.elements) != 2 || !e.elements[0].isNumber() || !e.elements[1].isNumber() {
			return "", r.refuse(e.offset, e.key+" is a list, but not of two numbers", fmt.Sprintf("write, for example, %s = [1, 2], without quotes", e.key))
		}
		return fmt.Sprintf("%v, %v", e.elements[0].float(), e.elements[1].float()), nil
	default:
		for _, word := range key.Words {
			if strings.EqualFold(strings.TrimSpace(e.text), word) {
				return word, nil
			}
		}
		return r.numberOrText(e)
	}
}

// minusSigns undoes what a word processor does to a formula, so that the study
// and its job ids are those of the formula as it was typed.
var minusSigns = strings.NewReplacer("–", "-", "−", "-")

func (r *reader) numberOrText(e *entry) (string, error) {
	switch {
	case e.isNumber():
		return strconv.FormatFloat(e.float(), 'g', -1, 64), nil
	case e.kind != unstable.String:
		return "", r.refuse(e.offset, fmt.Sprintf("%s is %s, but must be one number, or text in quotes", e.key, e.describe()),
			"to sweep a part of the problem, use a name in the formula and list its values under [grid]")
	case strings.TrimSpace(e.text) == "":
		return "", r.refuse(e.offset, e.key+" is empty", "fill it in, or remove the line")
	}
	return minusSigns.Replace(e.text), nil
}

var wordSpellings = strings.NewReplacer("_", "-", " ", "-", "–", "-", "centered", "centred", "ü", "u", "gruenwald", "grunwald")

// oneOf returns the position among names of the one that a value gives.
func (r *reader) oneOf(key string, value item, names []string) (int, error) {
	remedy := "use " + words.Alternatives(names)
	if value.kind != unstable.String {
		return 0, r.refuse(value.offset, fmt.Sprintf("%s is %s, but must be a name in quotes", key, value.describe()), remedy)
	}
	if i := slices.Index(names, wordSpellings.Replace(strings.ToLower(strings.TrimSpace(value.text)))); i >= 0 {
		return i, nil
	}
	if nearest := words.Nearest(value.text, names); nearest != "" {
		remedy = fmt.Sprintf("did you mean %q?", nearest)
	}
	return 0, r.refuse(value.offset, fmt.Sprintf("unknown %s %q", key, study.Shorten(value.text)), remedy)
}
