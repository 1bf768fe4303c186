package program

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/program/invoke"
	"github.com/fracsweep/sweep/internal/text/words"
)

var topKeys = []string{invoke.Table, "grid", "where", "samples", "observe", "orders", "labels"}

// IsGrid reports whether a grid file is for the user's own program. A grid that also has a problem or names a scheme
// belongs to the equation.
func IsGrid(text []byte) bool {
	var file tomlfile.File
	_ = file.Parse(text) // The keys before a syntax error decide which reader reports it.
	table := file.Top.Get(invoke.Table)
	return table != nil && table.IsTable() && table.Get("scheme") == nil && file.Top.Get("problem") == nil
}

type reader struct {
	grid.Reader
	program *invoke.Program
	// texts holds the text axes.
	texts []*grid.Axis
}

// ReadGrid also reads the program's files, which are part of the study.
func (Kind) ReadGrid(path string, text []byte, observations *observe.Set) (*job.Grid, error) {
	r := &reader{}
	g, err := r.read(path, text, observations)
	if err != nil {
		return nil, err
	}
	d := definition{Outputs: r.program.Outputs()}
	d.Numbers, d.Texts = r.Names()
	if err := r.program.Locate(&r.File, slices.Concat(d.Numbers, d.Texts)); err != nil {
		return nil, err
	}
	d.Name, d.Program = r.program.Name(), r.program.ID()
	if r.Observations != nil {
		d.Observe, d.Coordinates = r.Observations.Summary().String(), coordinateNames(r.Observations)
	}
	g.Study, g.Program = d.study().WithObservations(r.Observations), r.program
	return g, nil
}

// ReadProgram reads a grid for a worker, which needs no data file: the observations come with each sweep.
func ReadProgram(path string, text []byte) (*job.Grid, error) {
	return Kind{}.ReadGrid(path, text, &observe.Set{X: []float64{0}, Measured: []float64{0}, Weights: []float64{1}})
}

// RereadGrid needs none of the program's files, and gives a grid that cannot be run.
func (Kind) RereadGrid(path string, text []byte, study *job.Study) (*job.Grid, error) {
	r := &reader{}
	g, err := r.read(path, text, study.Observations)
	if err != nil {
		return nil, err
	}
	if numbers, texts := r.Names(); !slices.Equal(numbers, study.Numbers) || !slices.Equal(texts, study.Texts) {
		return nil, r.Refuse(r.AxisTable.Offset, "the axes are not those of the stored rows", "")
	}
	return g.WithStudy(study), nil
}

func (r *reader) read(path string, text []byte, observations *observe.Set) (g *job.Grid, err error) {
	r.Dialect = grid.Dialect{ReadKey: r.checkTopKey, AdviseOnName: adviseOnName, KeepWhole: true,
		ExampleAxis: "nu", ExampleGrid: "n = [16, 32, 64]", ExampleWhere: "n > 16 and nu < 0.1"}
	for _, step := range []func() error{
		func() error { return r.Open(path, text) },
		r.refuseRefine,
		func() (err error) { r.program, err = invoke.Read(&r.File); return err },
		func() error { return r.ReadObserve(0, observations) },
		r.checkNames, r.findTextAxes,
		func() error { return r.Declare(r.texts...) },
		r.checkFormulas,
		func() error { return r.Compile() },
		r.readLabels,
		func() (err error) { g, err = r.Grid(); return err },
		func() (err error) { g.Orders, err = r.readOrders(); return err },
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	g.Follows = r.followsFormulas()
	return g, nil
}

func (r *reader) checkTopKey(e *tomlfile.Entry) error {
	if slices.Contains(topKeys, e.Key) {
		return nil
	}
	remedy := "a grid of a program has " + strings.Join(topKeys, ", ")
	if nearest := words.Nearest(e.Key, topKeys); nearest != "" {
		remedy = "did you mean " + nearest + "?"
	}
	return r.Refuse(e.Offset, fmt.Sprintf("unknown key %q at the top of the file", tomlfile.Shorten(e.Typed)), remedy)
}

func (r *reader) refuseRefine() error {
	if r.Refine == nil {
		return nil
	}
	return r.Refuse(r.Top.Get("refine").Offset, "[refine] halves the steps of the built-in equation, and does not know a program's",
		"list the sizes under [grid], and let [orders] estimate the error")
}

// axisNames lists the axes in the order of the file.
func (r *reader) axisNames() (names []string) {
	for _, e := range r.AxisTable.Entries() {
		names = append(names, e.Typed)
	}
	return names
}

// checkNames makes sure that every column gets a name of its own. DuckDB ignores letter case.
func (r *reader) checkNames() error {
	const maxNameBytes = 200
	taken := map[string]string{invoke.GridDir: "a placeholder"}
	for _, name := range []string{job.IDColumn, "solve_seconds", "worker", "version", "finished_at", "reason"} {
		taken[name] = "a column that sweep adds"
	}
	if r.Observations != nil {
		taken["observe"], taken[observe.Misfit] = "used for the observations", "used for the observations"
	}
	claim := func(name, what string, offset int) error {
		switch key := strings.ToLower(name); {
		case name == "" || len(name) > maxNameBytes || tomlfile.Printable(name) != name || strings.ContainsAny(name, "{}"):
			return r.Refuse(offset, fmt.Sprintf("%q cannot be the name of %s", tomlfile.Shorten(name), what), "use up to 200 letters, digits and underscores")
		case taken[key] != "":
			return r.Refuse(offset, fmt.Sprintf("%s cannot be the name of %s, since it is %s", name, what, taken[key]), "rename it")
		default:
			taken[key] = "already " + what
			return nil
		}
	}
	if len(r.AxisTable.Entries()) == 0 {
		return r.Refuse(r.AxisTable.Offset, "[grid] has no axis", "add, for example, "+r.ExampleGrid)
	}
	for _, e := range r.AxisTable.Entries() {
		if e.Key == "where" && e.IsText() {
			return r.Refuse(e.Offset, "where does not belong under [grid]", "move it to the top of the file, above the first line in [brackets]")
		}
		if err := claim(e.Typed, "an axis", e.Offset); err != nil {
			return err
		}
	}
	if r.Observations != nil && taken["u"] == "" {
		taken["u"] = "used for the observations"
	}
	for _, name := range r.program.Outputs() {
		if err := claim(name, "an output", r.Top.Get(invoke.Table).Get("outputs").Offset); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readLabels() error {
	names := slices.Concat(r.axisNames(), r.program.Outputs())
	if r.Observations != nil {
		names = slices.Concat(names, coordinateNames(r.Observations), []string{"u", observe.Misfit})
	}
	return r.ReadLabels(names, func(name string) bool { return name == "solve_seconds" })
}
