package gridfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

func (r *reader) readTopKey(e *tomlfile.Entry) error {
	switch e.Key {
	case "method":
		i, err := r.OneOf("method", e.Value, equation.Methods)
		r.method = solver.Method(equation.Methods[i])
		return err
	case "problem":
		return nil // readProblem reads it later, because its advice needs the axes.
	}
	return r.readKey("", e)
}

// formulaEntry is a formula of the study with its place in the file.
type formulaEntry struct {
	path string
	*tomlfile.Entry
}

// readKey reads an entry of the given table into the study, as study.Keys says.
func (r *reader) readKey(table string, e *tomlfile.Entry) error {
	if !slices.Contains(study.NamesIn(table), e.Key) {
		return r.unknownKey(e, table)
	}
	path := pathOf(table, e.Key)
	key, isKey := study.Lookup(path)
	if !isKey {
		return r.readTable(path, e)
	}
	if path == "richardson" && e.IsList() {
		r.study.Set(key, "true")
		key, _ = study.Lookup(study.ExponentsPath)
	}
	text, err := r.keyText(key, e)
	if err != nil {
		return err
	}
	r.offsets[key.Path] = e.Offset
	if key.IsFormula() {
		r.formulas = append(r.formulas, formulaEntry{path, e})
	}
	r.study.Set(key, text)
	return nil
}

func (r *reader) readTable(path string, table *tomlfile.Entry) error {
	if err := r.RequireTable(table, path, "its keys below it"); err != nil {
		return err
	}
	r.offsets[path] = table.Offset
	for _, e := range table.Entries() {
		if err := r.readKey(path, e); err != nil {
			return err
		}
	}
	return nil
}

// keyText returns an entry's value as the study stores it.
func (r *reader) keyText(key study.Key, e *tomlfile.Entry) (string, error) {
	switch key.Kind {
	case study.Switch:
		if e.IsBool() {
			return e.Text, nil
		}
		remedy := fmt.Sprintf("write %s = true or %[1]s = false, without quotes", e.Key)
		if key.Path == "richardson" {
			remedy += ", or give two exponents, as in richardson = [1, 2]"
		}
		return "", r.Refuse(e.Offset, fmt.Sprintf("%s is %s, but must be true or false", e.Key, e.Describe()), remedy)
	case study.Choice:
		i, err := r.OneOf(e.Key, e.Value, key.Words)
		return key.Words[i], err
	case study.Count:
		if e.IsNumber() {
			// Adding 0 turns −0 into 0.
			if text := strconv.FormatFloat(e.Float()+0, 'f', -1, 64); key.HoldsCount(text) {
				return text, nil
			}
		}
		return "", r.Refuse(e.Offset, fmt.Sprintf("%s is %s, but must be a whole number from %d to %d", e.Key, e.Describe(), key.Fewest, key.Most),
			fmt.Sprintf("write, for example, %s = 2, without quotes", e.Key))
	case study.Pair:
		if len(e.Elements) != 2 || !e.Elements[0].IsNumber() || !e.Elements[1].IsNumber() {
			return "", r.Refuse(e.Offset, e.Key+" is a list, but not of two numbers", fmt.Sprintf("write, for example, %s = [1, 2], without quotes", e.Key))
		}
		return fmt.Sprintf("%v, %v", e.Elements[0].Float(), e.Elements[1].Float()), nil
	default:
		for _, word := range key.Words {
			if strings.EqualFold(strings.TrimSpace(e.Text), word) {
				return word, nil
			}
		}
		return r.numberOrText(e)
	}
}

// minusSigns replaces the dashes that a word processor puts into a formula, so that
// pasting a formula gives the same job ids as typing it.
var minusSigns = strings.NewReplacer("–", "-", "−", "-")

func (r *reader) numberOrText(e *tomlfile.Entry) (string, error) {
	switch {
	case e.IsNumber():
		return strconv.FormatFloat(e.Float(), 'g', -1, 64), nil
	case !e.IsText():
		return "", r.Refuse(e.Offset, fmt.Sprintf("%s is %s, but must be one number, or text in quotes", e.Key, e.Describe()),
			"to sweep a part of the problem, use a name in the formula and list its values under [grid]")
	case strings.TrimSpace(e.Text) == "":
		return "", r.Refuse(e.Offset, e.Key+" is empty", "fill it in, or remove the line")
	}
	return minusSigns.Replace(e.Text), nil
}

var wordSpellings = strings.NewReplacer("_", "-", " ", "-", "–", "-", "centered", "centred", "ü", "u", "gruenwald", "grunwald")

func normalizeWord(word string) string {
	return wordSpellings.Replace(strings.ToLower(strings.TrimSpace(word)))
}
