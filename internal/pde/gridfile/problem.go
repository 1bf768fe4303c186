package gridfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

func (r *reader) readProblem() error {
	s, builtins := &r.study, solver.BuiltinNames()
	e := r.Top.Get("problem")
	if e == nil {
		top := keysOf("")
		if i := slices.IndexFunc(r.AxisTable.Entries(), func(e *tomlfile.Entry) bool { return words.Nearest(e.Key, top) == "problem" }); i >= 0 {
			return r.unknownKey(r.AxisTable.Entries()[i], "grid")
		}
		return r.Refuse(tomlfile.Nowhere, "the file names no problem",
			"add a first line problem = "+words.Alternatives(builtins)+", or a [problem] table of your own")
	}
	if !e.IsTable() {
		i, err := r.OneOf("problem", e.Value, builtins)
		s.Problem = builtins[i]
		r.defaults, _ = solver.BuiltinDefaults(s.Problem)
		return err
	}

	r.defaults = solver.Defaults{Length: 1, KBeta: 1, TEnd: 1}
	r.offsets["problem"] = e.Offset
	s.Problem, s.Formulas = "custom", &study.Formulas{}
	for _, e := range e.Entries() {
		var err error
		if e.Key == "name" {
			s.Problem, err = r.numberOrText(e)
		} else {
			err = r.readKey("problem", e)
		}
		if err != nil {
			return err
		}
	}
	switch name := e.Get("name"); {
	case name == nil:
	case slices.Contains(builtins, strings.ToLower(s.Problem)):
		return r.Refuse(name.Offset, fmt.Sprintf("%q is the name of a built-in problem", s.Problem),
			fmt.Sprintf("choose another, or replace the [problem] table with problem = %q", strings.ToLower(s.Problem)))
	case len(s.Problem) > study.MaxNameBytes:
		return r.Refuse(name.Offset, fmt.Sprintf("the name is longer than the limit of %d bytes", study.MaxNameBytes), "shorten it")
	case tomlfile.Printable(s.Problem) != s.Problem:
		return r.Refuse(name.Offset, "the name has a line break or an invisible character", "remove it")
	}
	return nil
}

// offsetOf returns the position of a key, or else of the nearest table around it.
func (r *reader) offsetOf(path string) int {
	if offset, ok := r.offsets[path]; ok {
		return offset
	}
	if dot := strings.LastIndexByte(path, '.'); dot >= 0 {
		return r.offsetOf(path[:dot])
	}
	return tomlfile.Nowhere
}

func (r *reader) compileProblem() (err error) {
	if r.model, err = r.study.Compile(); err != nil {
		return r.refuseProblem(err, "")
	}
	if f := r.study.Formulas; f != nil && f.Initial == "" && !r.study.HasExactFormula() {
		// This is the study with initial = 0, which every release can run.
		f.Initial = "0"
	}
	if !r.model.Uses("alpha") || r.isGiven(study.Alpha) {
		return nil
	}
	first := r.formulas[slices.IndexFunc(r.formulas, func(f formulaEntry) bool {
		return slices.Contains(r.Symbols.Names(f.Text), "alpha")
	})]
	return r.CheckUse(r.Axes[study.Alpha], first.Key, first.Offset)
}

// refuseProblem reports an error of the study at its key. at is a Point's description.
func (r *reader) refuseProblem(err error, at string) error {
	if failure, ok := errors.AsType[*study.KeyError](err); ok {
		return r.Refuse(r.offsetOf(failure.Path), failure.Cause+at, failure.Remedy)
	}
	failure, ok := errors.AsType[*problem.DefinitionError](err)
	if !ok {
		return r.Refuse(tomlfile.Nowhere, err.Error(), "")
	}
	path := pathOf("problem", failure.Key)
	if failure.Key == study.ModelPath {
		path = failure.Key
	}
	return r.RefuseFormula(r.offsetOf(path), failure.Key+at, r.adviseOnProblemName(failure.Err))
}

// adviseOnProblemName is like adviseOnName, for the formulas of [problem], which may ask for something that sweep lacks.
func (r *reader) adviseOnProblemName(err error) error {
	if unknown, ok := errors.AsType[*formula.UnknownFunctionError](err); ok {
		if cause, remedy := lacks(unknown.Name); cause != "" {
			return fmt.Errorf("unknown function %s, and %s; %s", unknown.Name, cause, remedy)
		}
	}
	if unknown, ok := errors.AsType[*formula.UnknownNameError](err); ok {
		if cause, remedy := lacks(unknown.Name); cause != "" {
			return fmt.Errorf("unknown name %s, and %s; %s; if %[1]s is a parameter of your own, list its values under [grid]", unknown.Name, cause, remedy)
		}
	}
	return r.adviseOnName(err)
}

// adviseOnName explains an unknown name in a formula, and offers to make it an axis.
func (r *reader) adviseOnName(err error) error {
	unknown, ok := errors.AsType[*formula.UnknownNameError](err)
	if !ok {
		return err
	}
	name := tomlfile.Shorten(unknown.Name)
	switch {
	case name[0] == '$' || name[0] == '`':
		return fmt.Errorf("%s names a column of a data file, which has no value here; read the column under [curves.NAME], and write NAME(t)", name)
	case name == "t" || r.study.IsCoordinate(name):
		return fmt.Errorf("%s has no value here; x and t belong in initial, source and exact or in a term of the equation, and the final time is t_end", name)
	case name == "u" && r.study.Settings["problem.reaction"] != "":
		return errors.New("u has no value here; only reaction may use the solution")
	case name == "u":
		return errors.New("unknown name u; a term with the solution belongs in reaction, and otherwise give it a value under [grid], as in u = 1")
	case name == "y" || name == "z":
		return fmt.Errorf("unknown name %s; for a coordinate, raise dimensions under [problem], and otherwise give it a value under [grid], as in %[1]s = 1", name)
	case strings.EqualFold(name, "auto"):
		return errors.New(`"auto" has no meaning here; only source, exact and method can be "auto"`)
	case unknown.Name[0] == '"', name == "scheme", unknown.Suggestion != "" && r.study.CheckOwnName(name) != nil:
		return err
	case unknown.Suggestion != "":
		return fmt.Errorf("%w If not, give %s its values under [grid]", err, name)
	}
	return fmt.Errorf("unknown name %s; give it a value under [grid], as in %[1]s = 1, or write a product with *", name)
}

// checkProblem refuses a [problem] table that contradicts itself, or whose source
// cannot be derived.
func (r *reader) checkProblem() error {
	if r.study.Formulas == nil || (r.study.Formulas.Exact == "" && r.study.Format() == 1) {
		return nil
	}
	slots := append(r.slotsOf(r.model.Uses), study.Length, study.TEnd)
	hasBoundary, err := r.checkProblemsAlong(slots)
	if err != nil || !hasBoundary {
		return err
	}
	// Whether boundary values are allowed also depends on beta and k_alpha.
	if _, err = r.checkProblemsAlong(append(slots, study.Beta, study.KAlpha)); err != nil || r.study.Format() > 1 {
		return err
	}
	// exact is not 0 at the ends, which workers of format 1 assume. Setting boundary raises
	// the study to format 2, so that those workers do not take its jobs.
	boundary, _ := study.Lookup("problem.boundary")
	r.study.Set(boundary, r.study.Formulas.Exact)
	return r.compileProblem()
}

// checkProblemsAlong builds the problem for the first combinations of the slots' values.
// It also reports whether any of those problems has boundary values.
//
// It stops after a fraction of a second. Workers check every job's problem again, so
// an error further on fails its jobs instead of the grid.
func (r *reader) checkProblemsAlong(slots []int) (hasBoundary bool, _ error) {
	const seconds, pointsEach = 0.25, 10_000
	shape := r.model.Shape()
	left := int(min(seconds/(pointsEach*float64(shape.Terms+1)*shape.SpaceSeconds), 4096))
	for p := range r.Along(slots) {
		bound, err := r.model.Problem(jobAt(p))
		if _, ok := errors.AsType[*problem.DefinitionError](err); ok {
			return false, r.refuseProblem(err, p.Describe(slots))
		}
		hasBoundary = hasBoundary || bound.Boundary != nil
		if left--; left <= 0 {
			break
		}
	}
	return hasBoundary, nil
}
