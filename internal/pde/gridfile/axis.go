package gridfile

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
)

// axis gives the values of one slot.
type axis struct {
	name string
	slot int
	size int
	// value returns the i-th value, given the slots in needs.
	value func(i int, point []float64) float64
	needs []int
	// typed is nil for an axis that the file does not give.
	typed *item
	// isInterval says that the axis is sampled or fitted.
	isInterval bool
	// notice is set if a range may lack a value that was meant.
	notice string
}

// element returns what the file says for the i-th value.
func (a *axis) element(i int) item {
	switch {
	case a.typed == nil:
		return item{offset: nowhere}
	case a.typed.kind == unstable.Array:
		return a.typed.elements[i]
	}
	return *a.typed
}

// countPoints refuses a grid past the limit before any work is spent on it.
func (r *reader) countPoints() error {
	points, largest := float64(max(r.samples, 1)), 0.0
	var longest *entry
	for _, e := range r.axisTable.entries {
		size := 1.0
		switch {
		case e.kind == unstable.Array:
			size = float64(len(e.elements))
		case r.isInterval(e):
		case e.kind == unstable.Table && e.key != "scheme":
			s, err := r.readRange(e)
			if err != nil {
				return err
			}
			size = s.count
		}
		points *= size
		if size > largest {
			largest, longest = size, e
		}
	}
	if points > maxPoints {
		return r.refuse(longest.offset, fmt.Sprintf("the grid has %s points, over the limit of 100 million", words.Number(points)),
			fmt.Sprintf("take fewer values; the longest axis is %s, with %s", study.Shorten(longest.typed), words.Number(largest)))
	}
	return nil
}

// checkFormulaSizes refuses a formula of an axis that is past a limit, before
// time is spent on compiling the thousands of others that a list may hold.
func (r *reader) checkFormulaSizes() error {
	for _, e := range r.axisTable.entries {
		if e.kind != unstable.Array {
			continue
		}
		for _, element := range e.elements {
			if err := formula.CheckSize(element.text); err != nil && element.kind == unstable.String {
				return r.refuseFormula(element.offset, study.Shorten(e.typed), err)
			}
		}
	}
	return nil
}

// readAxes gives each key under [grid] its slot.
func (r *reader) readAxes() error {
	r.axes = make([]*axis, len(r.variables))
	for _, e := range r.axisTable.entries {
		a := &axis{name: e.key, slot: slices.Index(slotNames[:], e.key), size: 1, typed: &e.item}
		switch a.slot {
		case -1:
			a.name, a.slot = e.typed, firstOwnSlot+slices.Index(r.own, e)
		case slotCells:
			a.slot = slotAskedCells
		case slotSteps:
			a.slot = slotAskedSteps
		}
		r.axes[a.slot] = a
	}
	if r.problemTable.members != nil {
		if e := r.problemTable.byKey["length"]; e != nil {
			r.axes[slotLength] = &axis{name: "length", slot: slotLength, size: 1, typed: &e.item}
		}
	}
	for _, pair := range [][2]*axis{{r.axes[slotH], r.axes[slotAskedCells]}, {r.axes[slotTau], r.axes[slotAskedSteps]}} {
		if step, count := pair[0], pair[1]; step != nil && count != nil {
			return r.refuse(max(step.typed.offset, count.typed.offset),
				fmt.Sprintf("%s and %s are both given, but each fixes the other", step.name, count.name), "remove one of them")
		}
	}
	switch {
	case r.axes[slotBeta] == nil:
		return r.refuse(r.axisTable.offset, "the grid has no beta", "add, for example, beta = 1.5 below [grid]")
	case r.axes[slotH] == nil && r.axes[slotAskedCells] == nil:
		return r.refuse(r.axisTable.offset, "the grid has neither h nor cells", `add, for example, h = ["1/8", "1/16", "1/32"] below [grid]`)
	}
	return nil
}

// compileAxes reads the values of the axes that the file gives, and where.
func (r *reader) compileAxes() error {
	for _, a := range r.axes {
		if a == nil {
			continue
		}
		var err error
		switch {
		case a.typed.kind == unstable.Table && r.isInterval(r.axisTable.byKey[foldKey(a.name)]):
			err = r.compileInterval(a)
		case a.typed.kind == unstable.Table && a.slot != slotScheme:
			err = r.compileRange(a)
		default:
			err = r.compileList(a)
		}
		if err != nil {
			return err
		}
	}
	e := r.top.byKey["where"]
	if e == nil {
		return nil
	}
	var err error
	r.grid.where, r.grid.whereSlots, err = compileOnSlots(r, "where", e.item, func(text string, variables []string) (*formula.Condition, error) {
		return notation.Symbols.CompileCondition(text, variables, map[string][]string{"scheme": equation.Schemes})
	})
	return err
}

// compileFormula also returns the slots that the formula uses.
func (r *reader) compileFormula(key string, value item) (*formula.Formula, []int, error) {
	return compileOnSlots(r, key, value, notation.Symbols.Compile)
}

// compiled is a formula or a condition.
type compiled interface {
	*formula.Formula | *formula.Condition
	Uses(name string) bool
}

func compileOnSlots[F compiled](r *reader, key string, value item, compile func(string, []string) (F, error)) (F, []int, error) {
	variables := r.variables
	f, err := compile(value.text, variables)
	if unknown, ok := errors.AsType[*formula.UnknownNameError](err); ok && unknown.Name == "H" {
		// H is h only where its key says so. Elsewhere it may be a forgotten axis.
		if e := r.axisTable.byKey["h"]; e != nil && e.typed == "H" {
			variables = slices.Clone(variables)
			variables[slotH] = "H"
			f, err = compile(value.text, variables)
		}
	}
	if err != nil {
		return nil, nil, r.refuseFormula(value.offset, key, r.adviseOnName(err))
	}
	if f.Uses("alpha") && r.axes[slotAlpha] == nil {
		return nil, nil, r.refuseMissingAlpha(value.offset, key)
	}
	var slots []int
	for slot, name := range variables {
		if f.Uses(name) {
			slots = append(slots, slot)
		}
	}
	return f, slots, nil
}

func (r *reader) refuseMissingAlpha(offset int, key string) error {
	return r.refuse(offset, key+" uses alpha, but the grid has none", "add, for example, alpha = 0.5 below [grid]")
}

func (r *reader) compileList(a *axis) error {
	if a.typed.kind == unstable.Array {
		if a.size = len(a.typed.elements); a.size == 0 {
			return r.refuse(a.typed.offset, a.name+" is an empty list, so the grid has no jobs", "give it at least one value")
		}
		if err := r.checkListCommas(a); err != nil {
			return err
		}
	}
	numbers := make([]float64, a.size)
	formulas := make([]*formula.Formula, a.size)
	for i := range numbers {
		switch element := a.element(i); {
		case a.slot == slotScheme:
			position, err := r.oneOf("scheme", element, equation.Schemes)
			if err != nil {
				return err
			}
			numbers[i] = float64(position)
		case element.isNumber():
			numbers[i] = element.float()
			if err := r.checkCount(a, element); err != nil {
				return err
			}
		case element.kind == unstable.String:
			f, slots, err := r.compileFormula(a.name, element)
			if err != nil {
				return err
			}
			if len(slots) == 0 {
				numbers[i] = f.Eval(nil)
				continue
			}
			formulas[i], a.needs = f, append(a.needs, slots...)
		default:
			return r.refuse(element.offset, fmt.Sprintf("%s holds %s where a number or a formula belongs", a.name, element.describe()),
				`an axis is a number, a "formula", one flat list of those, or one range { from = 1, to = 2, step = 0.5 }`)
		}
	}
	slices.Sort(a.needs)
	a.needs = slices.Compact(a.needs)
	a.value = func(i int, point []float64) float64 {
		if f := formulas[i]; f != nil {
			return f.Eval(point)
		}
		return numbers[i]
	}
	return nil
}

var groupedThousands = regexp.MustCompile(`^[1-9]\d{0,2}\.000$`)

// checkCount refuses a number of cells or steps that was not typed as a whole one.
func (r *reader) checkCount(a *axis, element item) error {
	if !isAskedCount(a.slot) {
		return nil
	}
	switch v := element.float(); {
	case groupedThousands.MatchString(element.text):
		return r.refuse(element.offset, fmt.Sprintf("%s = %s could mean %s or %s", a.name, element.text, words.Number(v), words.Number(1000*v)), "write it without the point")
	case v != math.Round(v) && !math.IsNaN(v):
		step := map[int]string{slotAskedCells: "h", slotAskedSteps: "tau"}[a.slot]
		return r.refuse(element.offset, fmt.Sprintf("%s is %s, but must be a whole number", a.name, words.Number(v)),
			"write a count without separators, or give the size of a step as "+step)
	}
	return nil
}

// checkListCommas refuses [1,5, 2,5]: TOML reads four numbers where the spacing
// says two.
func (r *reader) checkListCommas(a *axis) error {
	elements := a.typed.elements
	decimals := withDecimalCommas(elements)
	if decimals == nil || isAskedCount(a.slot) {
		return nil
	}
	// A lone pair such as [1,2] is two numbers, unless it starts with a 0 that the axis cannot hold.
	mayBeZero := a.slot >= firstOwnSlot || a.slot == slotKAlpha
	if len(decimals) == 1 && (elements[0].text != "0" || mayBeZero) {
		return nil
	}
	return r.refuse(elements[0].offset, a.name+" seems to be written with decimal commas",
		fmt.Sprintf("write %s = [%s], or put a space after every comma if these are whole numbers", a.name, study.Shorten(strings.Join(decimals, ", "))))
}

// withDecimalCommas reads a list of whole numbers as if each comma without a
// space after it were a decimal point. It returns nil if there is no such comma,
// or if the list cannot be read that way.
func withDecimalCommas(elements []item) []string {
	if slices.ContainsFunc(elements, func(e item) bool { return e.kind != unstable.Integer }) {
		return nil
	}
	touchesNext := func(i int) bool {
		return i+1 < len(elements) && elements[i+1].offset == elements[i].offset+len(elements[i].text)+1
	}
	var decimals []string
	for i := 0; i < len(elements); i++ {
		text := elements[i].text
		if touchesNext(i) {
			i++
			if touchesNext(i) {
				return nil
			}
			text += "." + elements[i].text
		}
		decimals = append(decimals, text)
	}
	if len(decimals) == len(elements) {
		return nil
	}
	return decimals
}

// completeAxes fills the slots that the file leaves to defaults and to rounding.
func (r *reader) completeAxes() error {
	derive := func(slot int, name string, value func(v []float64) float64, needs ...int) {
		if r.axes[slot] == nil {
			r.axes[slot] = &axis{name: name, slot: slot, size: 1, needs: needs, value: func(_ int, v []float64) float64 { return value(v) }}
		}
	}
	for slot, value := range map[int]float64{
		slotAlpha: 0, slotKAlpha: r.defaults.KAlpha, slotKBeta: r.defaults.KBeta, slotLength: r.defaults.Length, slotTEnd: r.defaults.TEnd,
		slotScheme: 0, slotWSGD: 0, slotGrunwald: 1, slotCentred: 2,
	} {
		derive(slot, slotNames[slot], func([]float64) float64 { return value })
	}
	if r.axes[slotAskedSteps] == nil {
		derive(slotTau, "tau", func(v []float64) float64 { return v[slotH] }, slotH)
	}
	for _, d := range directions {
		derive(d.step, slotNames[d.step], func(v []float64) float64 { return v[d.span] / v[d.Count] }, d.span, d.Count)
		derive(d.asked, slotNames[d.Count], func(v []float64) float64 { return v[d.span] / v[d.step] }, d.span, d.step)
		derive(d.Count, slotNames[d.Count], func(v []float64) float64 { return max(math.Round(v[d.asked]), d.Fewest) }, d.asked)
	}
	return nil
}
