package program

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/text/words"
)

const (
	maxTextBytes = 4 << 10
	maxTexts     = 10_000
	useText      = `if these are texts, write { text = ["a", "b"] }`
)

func adviseOnName(err error) error {
	if _, ok := errors.AsType[*formula.UnknownNameError](err); ok {
		return fmt.Errorf("%w (%s)", err, useText)
	}
	return err
}

// findTextAxes finds the axes whose values are text, and stores them in texts, sorted by name.
func (r *reader) findTextAxes() error {
	count := 0
	for _, e := range r.AxisTable.Entries() {
		isText, err := r.isTextAxis(e)
		if err != nil {
			return err
		} else if !isText {
			continue
		}
		a := &grid.Axis{Name: e.Typed, Entry: e, Words: []string{}}
		for _, element := range e.AsList() {
			switch count++; {
			case !element.IsText():
				return r.Refuse(element.Offset, fmt.Sprintf("the text axis %s holds %s", a.Name, element.Describe()), "put each value in quotes")
			case len(element.Text) > maxTextBytes:
				return r.Refuse(element.Offset, fmt.Sprintf("a value of %s is longer than the limit of 4 KiB", a.Name), "put it in a file, and list the file's name")
			case strings.Contains(element.Text, "\x00"):
				return r.Refuse(element.Offset, fmt.Sprintf("a value of %s has a null character, which no argument can hold", a.Name), "remove it")
			case count > maxTexts:
				return r.Refuse(e.Offset, fmt.Sprintf("the text axes have more values than the limit of %s", words.Grouped(maxTexts)), "number the cases, and let the program look them up")
			}
			a.Words = append(a.Words, element.Text)
		}
		if len(a.Words) == 0 {
			return r.Refuse(e.Offset, a.Name+" is an empty list, so the grid has no jobs", "give it at least one value")
		}
		r.texts = append(r.texts, a)
	}
	slices.SortFunc(r.texts, func(a, b *grid.Axis) int { return strings.Compare(a.Name, b.Name) })
	return nil
}

// isTextAxis decides whether an axis holds text or numbers. It replaces { text = [...] } by its list.
func (r *reader) isTextAxis(e *tomlfile.Entry) (bool, error) {
	if list := e.Get("text"); list != nil {
		if len(e.Entries()) > 1 {
			return false, r.Refuse(e.Offset, "the text axis "+e.Typed+" has other keys beside text", `write only { text = ["a", "b"] }`)
		}
		e.Value = list.Value
		return true, nil
	}
	others := slices.DeleteFunc(r.axisNames(), func(name string) bool { return name == e.Typed })
	var slip error
	for _, element := range e.AsList() {
		if !element.IsText() {
			return false, nil
		}
		_, err := r.Symbols.Compile(element.Text, others)
		if err == nil {
			return false, nil
		}
		if slip == nil && len(element.Text) <= maxTextBytes && r.looksLikeFormula(element.Text, others) {
			cause, _, _ := strings.Cut(err.Error(), "; ")
			slip = r.Refuse(element.Offset, fmt.Sprintf("%s holds %q, which looks like a formula, but: %s", e.Typed, tomlfile.Shorten(element.Text), cause),
				"correct it from the axes "+strings.Join(r.axisNames(), ", ")+"; or, "+useText)
		}
	}
	return len(e.AsList()) > 0, slip
}

// arithmetic matches what is common in formulas and rare in names such as van-leer or meshes/fine.
var arithmetic = regexp.MustCompile(`[*^(+]| [-/] |^\s*[-\d.]+\s*[-/]|/\s*[\d.]+\s*$`)

// looksLikeFormula reports whether a text that is not a valid formula of the axes was probably meant as one.
func (r *reader) looksLikeFormula(text string, axes []string) bool {
	names := r.Symbols.Names(text)
	usesAxis := slices.ContainsFunc(names, func(name string) bool { return slices.Contains(axes, name) })
	if _, err := r.Symbols.Compile(text, names); err != nil {
		return usesAxis && arithmetic.MatchString(text)
	}
	return arithmetic.MatchString(text) || (usesAxis && strings.Contains(text, "/"))
}

// checkFormulas refuses the formulas of axes and the condition that would not mean what they seem to.
func (r *reader) checkFormulas() error {
	for _, a := range r.Own {
		for _, element := range a.Entry.AsList() {
			if err := r.checkFormula(a.Name, element, false); err != nil {
				return err
			}
		}
	}
	if where := r.Top.Get("where"); where != nil {
		return r.checkFormula("where", where.Value, true)
	}
	return nil
}

func (r *reader) checkFormula(key string, value tomlfile.Value, mayUseTexts bool) error {
	if !value.IsText() || len(value.Text) > formula.MaxBytes {
		return nil
	}
	for _, name := range r.Symbols.Names(value.Text) {
		switch e := r.AxisTable.Get(r.Fold(name)); {
		case e == nil || r.Symbols.Canonical(e.Typed) != name:
		case formula.Reserved(name) == "a constant" && name == strings.ToLower(name):
			return r.Refuse(value.Offset, fmt.Sprintf("%s uses %s, which is both an axis and a constant", key, name), "rename the axis")
		case !mayUseTexts && slices.ContainsFunc(r.texts, func(a *grid.Axis) bool { return a.Entry == e }):
			return r.Refuse(value.Offset, fmt.Sprintf("%s uses %s, which is a text and not a number", key, name),
				"list the values of both, and keep the combinations that you want with where; or, "+useText)
		}
	}
	return nil
}
