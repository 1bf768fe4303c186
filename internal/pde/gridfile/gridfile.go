// Package gridfile reads a grid file of the equation. Package grid reads what all
// kinds of job have in common. This package adds the equation's keys, its [problem]
// table, its axes, and its limits and notices.
package gridfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/program/invoke"
	"github.com/fracsweep/sweep/solver"
)

type reader struct {
	grid.Reader
	study  study.Study
	method solver.Method
	model  *study.Model
	// defaults has the values of the axes that the file leaves out.
	defaults solver.Defaults
	// formulas holds the study's formulas, in the order of the file.
	formulas []formulaEntry
	// offsets holds the positions of the study's keys and tables, by path.
	offsets map[string]int
	// addedProfile says that [refine] turned profile on.
	addedProfile bool
	// program is nil unless the grid has a program that can be run. programAxes lists the axes that no formula uses.
	program     *invoke.Program
	programAxes []string
}

// Parse reads a grid file, with the arguments of job.Rereader.RereadGrid, where stored may be nil. It refuses
// a grid that has a job outside the equation's domain or past a limit. Every error is a
// *tomlfile.Error. The caller must set the grid's Study from the study returned.
func Parse(path string, text []byte, stored *job.Study) (*job.Grid, study.Study, error) {
	if stored == nil {
		stored = &job.Study{}
	}
	r := &reader{study: study.New(), method: solver.Auto, offsets: map[string]int{}}
	r.Symbols = notation.Symbols
	r.ValueOrTable = map[string]string{"problem": "keep either the built-in problem's name or the [problem] table"}
	r.Dialect = grid.Dialect{
		ReadKey: r.readTopKey, NormalizeWord: normalizeWord, HomeOf: homeOf, AdviseOnName: r.adviseOnName, DomainRemedy: r.domainRemedy,
		ExampleAxis: "beta", ExampleGrid: `beta = 1.5 and h = "1/16"`, ExampleWhere: "beta > 1.2 and alpha < 0.5", EndTime: "t_end",
		ObserveKeys: study.NamesIn(observe.Setting),
	}
	var g *job.Grid
	for _, step := range []func() error{
		func() error { return r.Open(path, text) },
		r.checkAxisKeys, r.readProblem, r.readProgram,
		func() error { return r.readCurves(stored.InputCurves) },
		func() error { r.IsSteady = r.study.Steady(); return r.readObserve(stored.Observations) },
		r.checkSteadyAxes, r.declareAxes, r.nameOwnAxes,
		func() error { return r.identifyProgram(stored.Program) },
		r.settleStudy, r.readLabels, r.checkRequiredAxes, r.compileProblem, r.compileAxes,
		r.checkSettings, r.checkExtents, r.checkRegion,
		func() error { return r.AtFitCorners(r.checkExtents) },
		r.checkProblem,
		func() (err error) { g, err = r.Grid(); return err },
		r.checkRefine,
	} {
		if err := step(); err != nil {
			return nil, study.Study{}, err
		}
	}
	g.Method, g.Notices = string(r.method), slices.Concat(g.Notices, r.unusedCurves(), r.notices(g))
	if r.program != nil {
		g.Program = r.program
	}
	return g, r.study, nil
}

// settleStudy completes the study, once all its keys are read.
func (r *reader) settleStudy() error {
	for i, table := range extraDirections {
		if _, given := r.offsets[table]; given && i+1 >= r.study.Dimensions() {
			return r.refuseProblem(r.study.BeyondDimensions(table, i+1), "")
		}
	}
	for end, table := range study.EndTables {
		if offset, given := r.offsets[table]; given && r.study.EndSettings(end) == nil {
			return r.Refuse(offset, "["+table+"] gives no condition", `add value = "…", flux = "…" or outflow = true; flux = 0 is a wall`)
		}
	}
	if offset, given := r.offsets[study.ImmobileTable]; given && !r.study.HasImmobile() {
		return r.Refuse(offset, "[problem.immobile] is empty", "add capacity, and either rate or order")
	}
	if err := r.study.Settle(); err != nil {
		return r.refuseProblem(err, "")
	}
	// Without observations, a refinement compares profiles, so its rows must have them.
	if r.Refine != nil && r.Observations == nil && !r.study.Profile {
		r.study.Profile, r.addedProfile = true, true
	}
	return nil
}

func (r *reader) readLabels() error {
	names := slices.Concat(r.study.OwnAxes, observe.Keys[:r.study.Dimensions()], []string{"t", "u"}, axisKeys)
	return r.ReadLabels(names, func(name string) bool { return study.HasColumn(r.study, name) })
}

func jobAt(p *grid.Point) study.Job { return study.JobFrom(p.Job()) }

func (r *reader) readTopKey(e *tomlfile.Entry) error {
	switch e.Key {
	case "method":
		i, err := r.OneOf("method", e.Value, equation.Methods)
		r.method = solver.Method(equation.Methods[i])
		return err
	case observe.CurvesSetting:
		return nil // readCurves reads it later.
	case invoke.Table:
		return nil // readProgram reads it later.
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
	case study.Name:
		return e.Text, nil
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
