package gridfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

func (r *reader) readProblem() error {
	s, builtins := &r.grid.Study, solver.BuiltinNames()
	e := r.top.byKey["problem"]
	if e == nil {
		top := keysOf("")
		if i := slices.IndexFunc(r.axisTable.entries, func(e *entry) bool { return words.Nearest(e.key, top) == "problem" }); i >= 0 {
			return r.unknownKey(r.axisTable.entries[i], "grid")
		}
		return r.refuse(nowhere, "the file names no problem",
			"add a first line problem = "+words.Alternatives(builtins)+", or a [problem] table of your own")
	}
	if e.kind != unstable.Table {
		i, err := r.oneOf("problem", e.item, builtins)
		s.Problem = builtins[i]
		r.defaults, _ = solver.BuiltinDefaults(s.Problem)
		return err
	}

	r.problemTable, r.defaults = e.item, solver.Defaults{Length: 1, KBeta: 1, TEnd: 1}
	r.offsets["problem"] = e.offset
	s.Problem, s.Formulas = "custom", &study.Formulas{}
	for _, e := range e.entries {
		var err error
		if e.key == "name" {
			s.Problem, err = r.numberOrText(e)
		} else {
			err = r.readKey("problem", e)
		}
		if err != nil {
			return err
		}
	}
	return r.checkProblemName()
}

func (r *reader) checkProblemName() error {
	e := r.problemTable.byKey["name"]
	switch name := r.grid.Study.Problem; {
	case e == nil:
	case slices.Contains(solver.BuiltinNames(), strings.ToLower(name)):
		return r.refuse(e.offset, fmt.Sprintf("%q is the name of a built-in problem", name),
			fmt.Sprintf("choose another, or replace the [problem] table with problem = %q", strings.ToLower(name)))
	case len(name) > study.MaxNameBytes:
		return r.refuse(e.offset, fmt.Sprintf("the name is longer than the limit of %d bytes", study.MaxNameBytes), "shorten it")
	case printable(name) != name:
		return r.refuse(e.offset, "the name has a line break or an invisible character", "remove it")
	}
	return nil
}

// offsetOf is the place of a key, or else of the nearest table around it.
func (r *reader) offsetOf(path string) int {
	if offset, ok := r.offsets[path]; ok {
		return offset
	}
	if dot := strings.LastIndexByte(path, '.'); dot >= 0 {
		return r.offsetOf(path[:dot])
	}
	return nowhere
}

func (r *reader) compileProblem() error {
	var err error
	if r.model, err = r.grid.Study.Compile(r.isColumn); err != nil {
		return r.refuseProblem(err, "")
	}
	if f := r.grid.Study.Formulas; f != nil && f.Initial == "" && f.Exact == "" {
		// This is the study with initial = 0, which every release can run.
		f.Initial = "0"
	}
	r.grid.usesH, r.grid.usesTau = r.model.Uses("h"), r.model.Uses("tau")
	if !r.model.Uses("alpha") || r.axes[slotAlpha] != nil {
		return nil
	}
	first := r.formulas[slices.IndexFunc(r.formulas, func(f formulaEntry) bool {
		return slices.Contains(notation.Symbols.Names(f.text), "alpha")
	})]
	return r.refuseMissingAlpha(first.offset, first.key)
}

func (r *reader) refuseProblem(err error, at string) error {
	if fault, ok := errors.AsType[*study.KeyError](err); ok {
		return r.refuse(r.offsetOf(fault.Path), fault.Cause+at, fault.Remedy)
	}
	fault, ok := errors.AsType[*problem.DefinitionError](err)
	if !ok {
		return r.refuse(nowhere, err.Error(), "")
	}
	return r.refuseFormula(r.offsetOf(pathOf("problem", fault.Key)), fault.Key+at, r.adviseOnName(fault.Err))
}

// adviseOnName adds to an unknown name's error that it could be an axis.
func (r *reader) adviseOnName(err error) error {
	unknown, ok := errors.AsType[*formula.UnknownNameError](err)
	if !ok {
		return err
	}
	name := study.Shorten(unknown.Name)
	switch {
	case name == "t" || r.grid.Study.IsCoordinate(name):
		return fmt.Errorf("%s has no value here; x and t belong in initial, source and exact or in a term of the equation, and the final time is t_end", name)
	case name == "u" && r.grid.Study.Settings["problem.reaction"] != "":
		return errors.New("u has no value here; only reaction may use the solution")
	case name == "u":
		return errors.New("unknown name u; a term with the solution belongs in reaction, and otherwise give it a value under [grid], as in u = 1")
	case name == "y" || name == "z":
		return fmt.Errorf("unknown name %s; for a coordinate, raise dimensions under [problem], and otherwise give it a value under [grid], as in %[1]s = 1", name)
	case strings.EqualFold(name, "auto"):
		return errors.New(`"auto" has no meaning here; only source and method can be "auto"`)
	case unknown.Name[0] == '"' || name == "scheme":
		return err
	case unknown.Suggestion != "" && r.ownNameFault(name) != "":
		return err
	case unknown.Suggestion != "":
		return fmt.Errorf("%w If not, give %s its values under [grid]", err, name)
	}
	return fmt.Errorf("unknown name %s; give it a value under [grid], as in %[1]s = 1, or write a product with *", name)
}

// checkedProblems bounds the work of checkProblem to a fraction of a second.
// Workers check every job's problem again, so a fault beyond these fails its
// jobs instead of the grid.
func (r *reader) checkedProblems() int {
	const seconds, pointsEach = 0.25, 10_000
	shape := r.model.Shape()
	return int(min(seconds/(pointsEach*float64(shape.Terms+1)*shape.SpaceSeconds), 4096))
}

// checkProblem refuses a [problem] table that contradicts itself, or whose
// source cannot be derived, for the first values of the axes that it uses. It
// spells out a boundary that follows from exact, if nothing else is new in the study.
func (r *reader) checkProblem() error {
	g := r.grid
	if g.Study.Formulas == nil || (g.Study.Formulas.Exact == "" && g.Study.Format() == 1) {
		return nil
	}
	slots := []int{slotLength, slotTEnd}
	for slot, name := range r.variables {
		if name != "" && r.model.Uses(name) {
			slots = append(slots, slot)
		}
	}
	hasBoundary, err := r.checkProblemsAlong(slots)
	if err != nil || !hasBoundary {
		return err
	}
	// Whether an end may have a value depends on these two as well.
	if _, err = r.checkProblemsAlong(append(slots, slotBeta, slotKAlpha)); err != nil || g.Study.Format() > 1 {
		return err
	}
	// Workers of format 1 know only u = 0 at the ends. The setting keeps the jobs from them.
	boundary, _ := study.Lookup("problem.boundary")
	g.Study.Set(boundary, g.Study.Formulas.Exact)
	return r.compileProblem()
}

// checkProblemsAlong also reports whether some problem has boundary values.
func (r *reader) checkProblemsAlong(slots []int) (hasBoundary bool, fault error) {
	g, budget := r.grid, r.checkedProblems()
	g.search(g.newPoint(), slots, func(*point) bool { return true }, func(p *point) bool {
		p.first(g.without(g.needed(slices.Concat(slots, g.whereSlots))))
		bound, err := r.model.Problem(g.job(p, p.values[firstOwnSlot:]))
		hasBoundary = hasBoundary || bound.Boundary != nil
		if _, ok := errors.AsType[*problem.DefinitionError](err); ok {
			fault = r.refuseProblem(err, g.describe(p, slots, nil))
		}
		budget--
		return fault == nil && budget > 0
	})
	return hasBoundary, fault
}
