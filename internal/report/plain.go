package report

import (
	"cmp"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/text/words"
)

// plainPresenter presents a file or any kind of job, from its columns and its job.Orders.
type plainPresenter struct {
	*Rows
	// orders is nil if neither the options nor a grid that can be read give any.
	orders *job.Orders
}

func newPlainPresenter(r *Rows) Presenter { return &plainPresenter{Rows: r} }

func (p *plainPresenter) Describe() (d Description, err error) {
	d = Description{Subject: p.Study.Name, IsUnnamed: true, FinerMesh: "half the step size", ComparedAt: "the points that all meshes share"}
	if o := p.Options; o.Stage != "" || o.Norm != "" || o.By != "" {
		return d, Usagef("%s, %s and %s do not apply to %s: choose what to show with %s, %s and %s", o.Names.Stage, o.Names.Norm, o.Names.By, p.Dir, o.Names.Step, o.Names.Error, o.Names.Value)
	}
	if err := cmp.Or(p.loadJobs(), p.chooseOrders()); err != nil {
		return d, err
	}
	if p.orders != nil {
		d.Steps, d.StepAxes = []Step{p.step()}, p.orders.StepAxes
	} else if len(p.otherOutputs()) > 0 && p.Snapshot.Rows > 1 && !p.Searches() {
		d.Pictures = "outputs"
	}
	for _, c := range p.Study.Parameters {
		// A derived column could split a series, as h = 1/n would. So could any column of a file.
		if slices.Contains(p.Options.Series, c.Name) || (p.file == nil && isStored(c) && !slices.Contains(d.StepAxes, c.Name)) {
			d.Parameters = append(d.Parameters, p.Parameter(c.Name, &err))
		}
	}
	// An axis that is only computed from other axes must not decide the order of rows.
	followers := d.Parameters.Filter(p.isOneFormula)
	d.Parameters = append(d.Parameters.Without(followers...), followers...)
	for _, name := range p.otherOutputs() {
		d.Recorded = append(d.Recorded, p.Parameter(name, &err))
	}
	return d, err
}

// chooseOrders takes the grid's Orders, and replaces the parts that the options give.
func (p *plainPresenter) chooseOrders() error {
	o, grid := p.Options, cmp.Or(p.grid, &job.Grid{})
	if grid.Orders == nil && !o.asksForOrders() {
		return nil
	}
	chosen := *cmp.Or(grid.Orders, &job.Orders{})
	if i := slices.Index(p.Study.Numbers, o.Step); i >= 0 && p.file != nil { // A column's name need not be a formula.
		chosen.Step, chosen.Formula, chosen.StepAxes = func(j job.Job) float64 { return j.Numbers[i] }, o.Step, []string{o.Step}
	} else if o.Step != "" {
		step, err := formula.Symbols{}.Compile(o.Step, p.Study.Numbers)
		if err != nil {
			return Usagef("%s %q: %v", o.Names.Step, words.Abridge(o.Step), err)
		}
		chosen.Step, chosen.Formula = func(j job.Job) float64 { return step.Eval(j.Numbers) }, o.Step
		chosen.StepAxes = slices.DeleteFunc(slices.Clone(p.Study.Numbers), func(name string) bool { return !step.Uses(name) })
		if len(chosen.StepAxes) == 0 {
			return Usagef("%s %q is the same in all rows: give a formula that names what is refined, such as 1/n", o.Names.Step, o.Step)
		}
		chosen.Expected = nil // An order that the grid expects is for its own step.
	}
	if len(o.Errors)+len(o.Values) > 0 {
		chosen.Errors, chosen.Values = o.Errors, o.Values
	}
	if chosen.Step == nil || (grid.Orders == nil && len(chosen.Errors)+len(chosen.Values) == 0) {
		return Usagef("the grid of %s has no [orders], so give both %s, and %s or %s", p.Dir, o.Names.Step, o.Names.Error, o.Names.Value)
	}
	var outputs []string
	for _, output := range p.Study.Outputs {
		outputs = append(outputs, output.Name)
	}
	for _, name := range slices.Concat(o.Errors, o.Values) {
		if !slices.Contains(outputs, name) {
			return Usagef("%s has no output %q; %s", p.Dir, name, suggest(name, "outputs", outputs))
		}
	}
	for _, name := range o.Series {
		if p.parameterColumn(name).Name == "" {
			return Usagef("%s: %s has no axis %q; %s", o.Names.Series, p.Dir, name, suggest(name, "axes", slices.Concat(p.Study.Numbers, p.Study.Texts)))
		}
	}
	chosen.StepAxes = p.tiedTo(chosen.StepAxes, grid.Needs)
	p.orders = &chosen
	return nil
}

// otherOutputs names the outputs that the report does not show with orders or as misfits.
func (p *plainPresenter) otherOutputs() (names []string) {
	for _, o := range p.Study.Outputs {
		hasOrders := p.orders != nil && (slices.Contains(p.orders.Errors, o.Name) || slices.Contains(p.orders.Values, o.Name))
		if isMisfit := p.IsMeasured() && o.Name == observe.Misfit; !hasOrders && !isMisfit {
			names = append(names, o.Name)
		}
	}
	return names
}

func (p *plainPresenter) step() Step {
	sizes, counts := make(Column, p.Snapshot.Rows), make(Column, p.Snapshot.Rows)
	for row := range sizes {
		sizes[row] = p.orders.Step(p.job(row))
		counts[row] = 1 / sizes[row]
	}
	return Step{Name: "step", Symbol: p.Label(p.orders.Formula, cmp.Or(p.orders.Formula, "step")), Extent: Column{1}, Count: counts, Size: sizes.At}
}

func (p *plainPresenter) Measures() (measures []*Measure, err error) {
	if p.orders == nil || len(p.orders.Errors)+len(p.orders.Values) == 0 {
		m := p.listing("no grid says which outputs are errors")
		if p.gridErr != nil {
			m.Explanation = "There are no orders, since the directory's copy of the grid cannot be read: " + words.Abridge(p.gridErr.Error())
		}
		return []*Measure{m}, nil
	}
	if obstacle := p.obstacle(); obstacle != "" && p.Options.asksForOrders() {
		return nil, Usagef("%s: %s", p.Dir, obstacle)
	} else if obstacle != "" { // A mistake in [orders] must not hide the results.
		m := p.listing(obstacle)
		m.Explanation, m.Listed = "There are no orders, since "+obstacle+".", slices.Concat(p.orders.Errors, p.orders.Values, m.Listed)
		return []*Measure{m}, nil
	}
	for i, name := range slices.Concat(p.orders.Errors, p.orders.Values) {
		m, err := p.outputMeasure(name, i >= len(p.orders.Errors))
		if err != nil {
			return nil, err
		}
		m.Beside, measures = i > 0 && !m.HasLimit, append(measures, m)
	}
	return measures, nil
}

func (p *plainPresenter) outputMeasure(name string, hasLimit bool) (*Measure, error) {
	signed, err := p.Column(name)
	if err != nil {
		return nil, err
	}
	m := p.measure(p.Label(name, name), signed)
	m.Output, m.HasLimit, m.FileName, m.Labels = signed, hasLimit, fileName(name), [][2]string{{"output", name}}
	if !hasLimit {
		m.Values = make(Column, len(signed))
		for i, v := range signed {
			m.Values[i] = math.Abs(v)
		}
	}
	if p.orders.Expected != nil {
		m.Setting = func(row int) convergence.Setting {
			return convergence.Setting{Order: p.orders.Expected(p.job(row), name)}
		}
	}
	return m, nil
}

// fileName spells a name with characters that every file system accepts.
func fileName(name string) string { return strings.ReplaceAll(url.QueryEscape(name), "+", "_") }

// listing returns a measure that only lists the outputs, for a report that has no orders for the given reason.
func (p *plainPresenter) listing(reason string) *Measure {
	m := p.measure("results", Column{math.NaN()})
	m.Absent = reason
	return m
}

// measure describes values about which nothing else is known.
func (p *plainPresenter) measure(name string, values Column) *Measure {
	unknown := math.NaN()
	return &Measure{
		Name: name, Quantity: name, Head: name, Values: values, Listed: p.otherOutputs(),
		Setting: func(int) convergence.Setting { return convergence.Setting{Order: unknown} },
		Sample: func(int) convergence.Sample {
			return convergence.Sample{Scale: unknown, Diff1: unknown, Diff2: unknown, CoarseError: unknown}
		},
	}
}

// obstacle says why the selected rows cannot be put into series, or is empty if they can.
func (p *plainPresenter) obstacle() string {
	step, names := p.Steps[0], p.Options.Names
	for _, row := range p.Selected {
		if size := step.Size(row); !(size > 0) || math.IsInf(size, 0) {
			return fmt.Sprintf("the step is %v for %s, but must be finite and above 0: correct it, or leave such rows out with %s", size, p.Study.Describe(p.job(row)), names.Where)
		}
	}
	for rows := range p.Varying.Groups(p.Selected) {
		if axis := p.changedFormula(rows); axis != "" {
			return fmt.Sprintf("some rows of a series are from a grid with another formula for %s: select those of one formula with %s, as in dt == 0.1/n", axis, names.Where)
		}
		for i, row := range rows[1:] {
			// Steps that differ only by round-off would give an order of any size.
			if step.Size(rows[i]) < (1+1e-9)*step.Size(row) {
				differing := ""
				if columns := p.differences(rows[i], row); len(columns) > 0 {
					differing = inBrackets("they differ in " + words.Shorten(strings.Join(columns, ", "), 100))
				}
				return fmt.Sprintf("two rows of one series have the step %s%s: name what tells their series apart with %s, or select some rows with %s",
					step.Text(row), differing, names.Series, names.Where)
			}
		}
	}
	return ""
}
