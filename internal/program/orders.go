package program

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// readOrders returns nil if the grid has no [orders].
func (r *reader) readOrders() (*job.Orders, error) {
	table := r.Top.Get("orders")
	if table == nil {
		return nil, nil
	}
	if err := r.RequireTable(table, "orders", `below it, for example, step = "1/n"`); err != nil {
		return nil, err
	}
	orders := &job.Orders{}
	for _, e := range table.Entries() {
		var err error
		switch e.Key {
		case "step":
			err = r.readStep(e, orders)
		case "errors":
			orders.Errors, err = r.readOutputNames(e, orders.Values)
		case "values":
			orders.Values, err = r.readOutputNames(e, orders.Errors)
		default:
			err = r.Refuse(e.Offset, fmt.Sprintf("unknown key %q under [orders]", tomlfile.Shorten(e.Typed)), "the keys here are step, errors and values")
		}
		if err != nil {
			return nil, err
		}
	}
	switch {
	case orders.Step == nil:
		return nil, r.Refuse(table.Offset, "[orders] has no step", `add the step size as a formula of axes, such as step = "1/n"`)
	case len(orders.Errors)+len(orders.Values) == 0:
		return nil, r.Refuse(table.Offset, "[orders] names no output", `add errors = ["error"] for outputs that tend to 0, or values = ["drag"] for those with an unknown limit`)
	}
	return orders, nil
}

func (r *reader) readOutputNames(e *tomlfile.Entry, others []string) (names []string, err error) {
	outputs := r.program.Outputs()
	for _, element := range e.AsList() {
		switch name := element.Text; {
		case !element.IsText() || !slices.Contains(outputs, name):
			remedy := "list it in outputs under [program]"
			if nearest := words.Nearest(name, outputs); nearest != "" {
				remedy = "did you mean " + nearest + "?"
			}
			return nil, r.Refuse(element.Offset, fmt.Sprintf("%s holds %s, which is not an output", e.Key, element.Describe()), remedy)
		case slices.Contains(names, name) || slices.Contains(others, name):
			return nil, r.Refuse(element.Offset, name+" is named twice under [orders]", "keep it under errors if it tends to 0, and otherwise under values")
		default:
			names = append(names, name)
		}
	}
	return names, nil
}

func (r *reader) readStep(e *tomlfile.Entry, orders *job.Orders) error {
	if !e.IsText() {
		return r.Refuse(e.Offset, "step is "+e.Describe()+", but must be a formula of axes in quotes", `write, for example, step = "1/n"`)
	}
	if err := r.checkFormula("step", e.Value, false); err != nil {
		return err
	}
	numbers, _ := r.Names() // These are the names of r.Own, in order.
	step, err := r.Symbols.Compile(e.Text, numbers)
	if err != nil {
		return r.RefuseFormula(e.Offset, "step", err)
	}
	var slots []int
	for _, a := range r.Own {
		if step.Uses(a.Name) {
			slots, orders.StepAxes = append(slots, a.Slot), append(orders.StepAxes, a.Name)
		}
	}
	if slots == nil {
		return r.Refuse(e.Offset, "step uses no axis, so it is the same for all jobs", `write, for example, step = "1/n"`)
	}
	for p := range r.Sample(slots, 100_000) {
		if size := step.Eval(p.Job().Numbers); !(size > 0) || math.IsInf(size, 0) {
			return r.Refuse(e.Offset, fmt.Sprintf("step is %s%s, but must be finite and above 0", words.Number(size), p.Describe(slots)),
				"change the formula, or leave such points out with where")
		}
	}
	orders.Step, orders.Formula = func(j job.Job) float64 { return step.Eval(j.Numbers) }, e.Text
	return r.checkSeries(slots, e.Offset)
}

// followsFormulas returns the function for job.Grid.Follows.
func (r *reader) followsFormulas() func(job.Job, string) bool {
	numbers, _ := r.Names()
	formulas := map[string]*formula.Formula{}
	for _, a := range r.Own {
		if elements := a.Entry.AsList(); len(a.Needs) > 0 && len(elements) == 1 && elements[0].IsText() {
			if f, err := r.Symbols.Compile(elements[0].Text, numbers); err == nil {
				formulas[a.Name] = f
			}
		}
	}
	return func(j job.Job, axis string) bool {
		f := formulas[axis]
		return f == nil || decimal.Alike(f.Eval(j.Numbers), j.Numbers[slices.Index(numbers, axis)])
	}
}

// checkSeries refuses a grid in which it is not clear which rows form a series. Along a series, the axes that the step
// uses change together with those that formulas tie to them.
func (r *reader) checkSeries(used []int, offset int) error {
	var tied []*grid.Axis
	for _, slot := range used {
		sources := r.sources(r.Axes[slot])
		if len(sources) > 1 {
			var names []string
			for _, a := range sources {
				names = append(names, a.Name)
			}
			return r.Refuse(offset, fmt.Sprintf("step uses %s, which changes with each of %s, so it is not clear which rows form a series",
				r.Axes[slot].Name, strings.Join(names, " and ")), `write step as a formula of the axis that is refined, such as step = "1/n"`)
		}
		tied = append(tied, sources...)
	}
	for _, a := range r.Own {
		follows := slices.ContainsFunc(r.sources(a), func(source *grid.Axis) bool { return slices.Contains(tied, source) })
		if follows && len(a.Entry.Elements) > 1 && !slices.Contains(tied, a) {
			return r.Refuse(a.Entry.Offset, a.Name+" has several formulas that change with the step, so the rows of their series could not be told apart",
				`give their factor an axis, as in c = [0.1, 0.2] and dt = "c/n"`)
		}
	}
	return nil
}

// sources returns the independent axes with several values that determine the value of axis a.
func (r *reader) sources(a *grid.Axis) (sources []*grid.Axis) {
	for waiting, seen := []*grid.Axis{a}, map[*grid.Axis]bool{}; len(waiting) > 0; waiting = waiting[1:] {
		if a = waiting[0]; seen[a] || a.Entry == nil {
			continue
		}
		if seen[a] = true; a.Entry.IsTable() || len(a.Entry.Elements) > 1 {
			sources = append(sources, a)
		}
		for _, slot := range a.Needs {
			waiting = append(waiting, r.Axes[slot])
		}
	}
	return sources
}
