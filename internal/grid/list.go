package grid

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/text/words"
)

// compileList reads an axis that is a list, or a single value.
func (r *Reader) compileList(a *Axis) error {
	elements := a.Entry.AsList()
	if a.size = len(elements); a.size == 0 {
		return r.Refuse(a.Entry.Offset, a.Name+" is an empty list, so the grid has no jobs", "give it at least one value")
	}
	if err := r.checkDecimalCommas(a.Name, elements, a.Words == nil && a.Domain.Holds(0)); err != nil && a.SizeAxis == "" {
		return err
	}
	numbers, formulas := make([]float64, a.size), make([]*formula.Formula, a.size)
	eval := (*formula.Formula).Eval
	if r.KeepWhole {
		eval = evalKeepingWhole
	}
	for i, element := range elements {
		switch {
		case a.Words != nil:
			word, err := r.OneOf(a.Name, element, a.Words)
			if err != nil {
				return err
			}
			numbers[i] = float64(slices.Index(r.vocabulary, a.Words[word]))
		case element.IsNumber():
			numbers[i] = element.Float()
			if err := r.checkCount(a, element); err != nil {
				return err
			}
		case element.IsText():
			f, slots, err := compileOnSlots(r, a.Name, element, r.Symbols.Compile)
			if err != nil {
				return err
			}
			if len(slots) == 0 {
				numbers[i] = eval(f, nil)
				continue
			}
			formulas[i], a.Needs = f, append(a.Needs, slots...)
		default:
			return r.Refuse(element.Offset, fmt.Sprintf("%s holds %s where a number or a formula belongs", a.Name, element.Describe()),
				`an axis is a number, a "formula", one flat list of those, or one range { from = 1, to = 2, step = 0.5 }`)
		}
	}
	slices.Sort(a.Needs)
	a.Needs = slices.Compact(a.Needs)
	a.value = func(i int, values []float64) float64 {
		if f := formulas[i]; f != nil {
			return eval(f, values)
		}
		return numbers[i]
	}
	return nil
}

func evalKeepingWhole(f *formula.Formula, values []float64) float64 {
	const roundOff = 1e-15
	v := f.Eval(values)
	if whole := math.Round(v); math.Abs(v-whole) < roundOff*math.Abs(whole) {
		return whole
	}
	return v
}

func (r *Reader) compileWhere() (err error) {
	e := r.Top.Get("where")
	if e == nil {
		return nil
	}
	wordsOf := map[string][]string{}
	for _, a := range r.texts {
		wordsOf[a.Name] = r.vocabulary
	}
	r.where, r.whereSlots, err = compileOnSlots(r, "where", e.Value, func(text string, variables []string) (*formula.Condition, error) {
		return r.Symbols.CompileCondition(text, variables, wordsOf)
	})
	return err
}

// compileOnSlots compiles a formula or a condition of Point.Values. It also returns
// the slots that the formula uses.
func compileOnSlots[F interface{ Uses(string) bool }](r *Reader, key string, value tomlfile.Value, compile func(string, []string) (F, error)) (f F, slots []int, err error) {
	variables := make([]string, len(r.Axes))
	for slot, a := range r.Axes {
		if !a.Hidden {
			variables[slot] = a.Name
		}
	}
	f, err = compile(value.Text, variables)
	if unknown, ok := errors.AsType[*formula.UnknownNameError](err); ok {
		// A formula may also spell an axis as its key does, such as N for the axis n.
		if slot := slices.IndexFunc(r.Axes, func(a *Axis) bool { return a.Entry != nil && a.Entry.Typed == unknown.Name }); slot >= 0 {
			variables[slot] = unknown.Name
			f, err = compile(value.Text, variables)
		}
	}
	if err != nil {
		if r.AdviseOnName != nil {
			err = r.AdviseOnName(err)
		}
		return f, nil, r.RefuseFormula(value.Offset, key, err)
	}
	for slot, a := range r.Axes {
		if !f.Uses(variables[slot]) {
			continue
		}
		if err := r.CheckUse(a, key, value.Offset); err != nil {
			return f, nil, err
		}
		slots = append(slots, slot)
	}
	return f, slots, nil
}

// CheckUse returns an error if a key's formula uses an axis that the file must then give, but does not. See
// Axis.IfMissing.
func (r *Reader) CheckUse(a *Axis, key string, offset int) error {
	if a.Entry != nil || a.IfMissing == "" {
		return nil
	}
	return r.Refuse(offset, key+" uses "+a.Name+", but the grid has none", a.IfMissing)
}

var groupedThousands = regexp.MustCompile(`^[1-9]\d{0,2}\.000$`)

// checkCount refuses a count of steps that was not typed as a whole number.
func (r *Reader) checkCount(a *Axis, element tomlfile.Value) error {
	switch v := element.Float(); {
	case a.SizeAxis == "":
	case groupedThousands.MatchString(element.Text):
		return r.Refuse(element.Offset, fmt.Sprintf("%s = %s could mean %s or %s", a.Name, element.Text, words.Number(v), words.Number(1000*v)), "write it without the point")
	case v != math.Round(v) && !math.IsNaN(v):
		return r.Refuse(element.Offset, fmt.Sprintf("%s is %s, but must be a whole number", a.Name, words.Number(v)),
			"write a count without separators, or give the size of a step as "+a.SizeAxis)
	}
	return nil
}

// checkDecimalCommas refuses a list such as [1,5, 2,5]. TOML reads it as four numbers,
// but its spacing shows that the user meant two.
func (r *Reader) checkDecimalCommas(name string, elements []tomlfile.Value, mayBeZero bool) error {
	if slices.ContainsFunc(elements, func(e tomlfile.Value) bool { return !e.IsInteger() }) {
		return nil
	}
	touchesNext := func(i int) bool {
		return i+1 < len(elements) && elements[i+1].Offset == elements[i].Offset+len(elements[i].Text)+1
	}
	// decimals is the list as read with a decimal point for each comma without a space after it.
	var decimals []string
	for i := 0; i < len(elements); i++ {
		text := elements[i].Text
		if touchesNext(i) {
			i++
			if touchesNext(i) {
				return nil
			}
			text += "." + elements[i].Text
		}
		decimals = append(decimals, text)
	}
	// A lone pair such as [1,2] is two numbers, unless it starts with a 0 that is not allowed.
	if len(decimals) == len(elements) || (len(decimals) == 1 && (elements[0].Text != "0" || mayBeZero)) {
		return nil
	}
	return r.Refuse(elements[0].Offset, name+" seems to be written with decimal commas",
		fmt.Sprintf("write %s = [%s], or put a space after every comma if these are whole numbers", name, tomlfile.Shorten(strings.Join(decimals, ", "))))
}
