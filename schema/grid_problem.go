package schema

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/equation"
	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/problem"
	"github.com/fracsweep/sweep/internal/words"
	"github.com/fracsweep/sweep/solver"
)

// minusSigns undoes what a word processor does to a formula, so that the study
// and its job ids are those of the formula as it was typed.
var minusSigns = strings.NewReplacer("–", "-", "−", "-")

func (r *gridReader) readProblem() error {
	study, builtins := &r.grid.Study, solver.BuiltinNames()
	e := r.top.byKey["problem"]
	if e == nil {
		if i := slices.IndexFunc(r.axisTable.entries, func(e *entry) bool { return words.Nearest(e.key, topKeys) == "problem" }); i >= 0 {
			return r.unknownKey(r.axisTable.entries[i], "under [grid]", axisKeys)
		}
		return r.refuse(nowhere, "the file names no problem",
			"add a first line problem = "+alternatives(builtins)+", or a [problem] table of your own")
	}
	if e.kind != unstable.Table {
		i, err := r.oneOf("problem", e.item, builtins)
		study.Problem = builtins[i]
		r.defaults, _ = solver.BuiltinDefaults(study.Problem)
		return err
	}

	r.problemTable, r.defaults = e.item, solver.Defaults{Length: 1, KBeta: 1, TEnd: 1}
	study.Problem, study.Formulas = "custom", &Formulas{}
	f := study.Formulas
	fields := map[string]*string{"length": &f.Length, "initial": &f.Initial, "source": &f.Source, "exact": &f.Exact, "name": &study.Problem}
	for _, e := range e.entries {
		field := fields[e.key]
		switch {
		case field == nil:
			return r.unknownKey(e, "under [problem]", problemKeys)
		case e.isNumber():
			*field = strconv.FormatFloat(e.float(), 'g', -1, 64)
		case e.kind != unstable.String:
			return r.refuse(e.offset, fmt.Sprintf("%s is %s, but must be one number, or text in quotes", e.key, e.describe()),
				"to sweep a part of the problem, use a name in the formula and list its values under [grid]")
		case strings.TrimSpace(e.text) == "":
			return r.refuse(e.offset, e.key+" is empty", "fill it in, or remove the line")
		case e.key == "source" && strings.EqualFold(strings.TrimSpace(e.text), problem.Auto):
			*field = problem.Auto
		default:
			*field = minusSigns.Replace(e.text)
		}
	}
	switch name := study.Problem; {
	case slices.Contains(builtins, strings.ToLower(name)):
		return r.refuse(r.problemOffset("name"), fmt.Sprintf("%q is the name of a built-in problem", name),
			fmt.Sprintf("choose another, or replace the [problem] table with problem = %q", strings.ToLower(name)))
	case len(name) > maxNameBytes:
		return r.refuse(r.problemOffset("name"), fmt.Sprintf("the name is longer than the limit of %d bytes", maxNameBytes), "shorten it")
	case printable(name) != name:
		return r.refuse(r.problemOffset("name"), "the name has a line break or an invisible character", "remove it")
	}
	return nil
}

// problemOffset is the place of a key of [problem], or else of the table.
func (r *gridReader) problemOffset(key string) int {
	if e := r.problemTable.byKey[key]; e != nil {
		return e.offset
	}
	return r.problemTable.offset
}

func (r *gridReader) compileProblem() error {
	var err error
	if r.model, err = r.grid.Study.Compile(); err != nil {
		return r.refuseProblem(err, "")
	}
	r.grid.usesH, r.grid.usesTau = r.model.uses[slotH], r.model.uses[slotTau]
	if r.model.uses[slotAlpha] && r.axes[slotAlpha] == nil {
		key := r.problemTable.entries[slices.IndexFunc(r.problemTable.entries, func(e *entry) bool {
			return e.key != "name" && slices.Contains(equation.Symbols.Names(e.text), "alpha")
		})]
		return r.refuseMissingAlpha(key.offset, key.key)
	}
	return nil
}

func (r *gridReader) refuseProblem(err error, at string) error {
	fault, ok := errors.AsType[*problem.DefinitionError](err)
	if !ok {
		return r.refuse(nowhere, err.Error(), "")
	}
	return r.refuseFormula(r.problemOffset(fault.Key), fault.Key+at, r.adviseOnName(fault.Err))
}

// adviseOnName adds to an unknown name's error that it could be an axis.
func (r *gridReader) adviseOnName(err error) error {
	unknown, ok := errors.AsType[*formula.UnknownNameError](err)
	if !ok {
		return err
	}
	name := shorten(unknown.Name)
	switch {
	case name == "x" || name == "t":
		return fmt.Errorf("%s has no value here; x and t belong in initial, source and exact, and the final time is t_end", name)
	case strings.EqualFold(name, "auto"):
		return errors.New(`"auto" has no meaning here; only source and method can be "auto"`)
	case unknown.Name[0] == '"' || name == "scheme" || unknown.Suggestion != "" && ownNameFault(name) != "":
		return err
	case unknown.Suggestion != "":
		return fmt.Errorf("%w If not, give %s its values under [grid]", err, name)
	}
	return fmt.Errorf("unknown name %s; give it a value under [grid], as in %[1]s = 1, or write a product with *", name)
}

// checkedProblems bounds the work of checkProblem to a fraction of a second.
// Workers check every job's problem again, so a fault beyond these fails its
// jobs instead of the grid.
func (r *gridReader) checkedProblems() int {
	const seconds, pointsEach = 0.25, 10_000
	shape := r.model.shape
	return int(min(seconds/(pointsEach*float64(shape.Terms+1)*shape.SpaceSeconds), 4096))
}

// checkProblem refuses a [problem] table that contradicts itself, or whose
// source cannot be derived, for the first values of the axes that it uses.
func (r *gridReader) checkProblem() error {
	g := r.grid
	if g.Study.Formulas == nil || g.Study.Formulas.Exact == "" {
		return nil
	}
	slots := []int{slotLength, slotTEnd}
	for slot, name := range r.variables {
		if name != "" && r.model.usesName(name) {
			slots = append(slots, slot)
		}
	}
	var fault error
	budget := r.checkedProblems()
	g.search(g.newPoint(), slots, func(*point) bool { return true }, func(p *point) bool {
		p.first(g.without(g.needed(slices.Concat(slots, g.whereSlots))))
		_, err := r.model.Problem(g.job(p, p.values[firstOwnSlot:]))
		if _, ok := errors.AsType[*problem.DefinitionError](err); ok {
			fault = r.refuseProblem(err, g.describe(p, slots, nil))
		}
		budget--
		return fault == nil && budget > 0
	})
	return fault
}
