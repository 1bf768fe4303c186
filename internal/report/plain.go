package report

import (
	"fmt"
	"math"
	"net/url"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/text/words"
)

// plainPresenter presents any kind of job from its columns and its grid's Orders.
type plainPresenter struct {
	*Rows
	// orders is nil if the grid gives none, or cannot be read.
	orders *job.Orders
}

func newPlainPresenter(r *Rows) Presenter {
	if r.grid == nil {
		return plainPresenter{Rows: r}
	}
	return plainPresenter{r, r.grid.Orders}
}

func (p plainPresenter) Describe() (Description, error) {
	d := Description{Subject: p.Study.Name, FinerMesh: "half the step size", ComparedAt: "the points that all meshes share"}
	if o := p.Options; o.Stage != "" || o.Norm != "" || o.By != "" {
		return d, Usagef("%s, %s and %s do not apply to the kind of job in %s: leave them out", o.Names.Stage, o.Names.Norm, o.Names.By, p.Dir)
	}
	if err := p.loadJobs(); err != nil {
		return d, err
	}
	if p.orders != nil {
		step, err := p.step()
		if err != nil {
			return d, err
		}
		d.Steps, d.StepAxes = []Step{step}, p.orders.StepAxes
	}
	var err error
	for _, c := range p.Study.Parameters {
		// A derived column could split a series, as h = 1/n would.
		if isStored(c) && !slices.Contains(d.StepAxes, c.Name) {
			d.Parameters = append(d.Parameters, p.Parameter(c.Name, &err))
		}
	}
	for _, name := range p.otherOutputs() {
		d.Recorded = append(d.Recorded, p.Parameter(name, &err))
	}
	return d, err
}

// otherOutputs names the outputs that the report does not show as errors or misfits.
func (p plainPresenter) otherOutputs() (names []string) {
	for _, o := range p.Study.Outputs {
		isError := p.orders != nil && slices.Contains(p.orders.Errors, o.Name)
		if isMisfit := p.IsMeasured() && o.Name == observe.Misfit; !isError && !isMisfit {
			names = append(names, o.Name)
		}
	}
	return names
}

func (p plainPresenter) step() (Step, error) {
	sizes, counts := make(Column, p.Snapshot.Rows), make(Column, p.Snapshot.Rows)
	for row := range sizes {
		size := p.orders.Step(p.job(row))
		if !(size > 0) || math.IsInf(size, 0) {
			return Step{}, fmt.Errorf("the step size is %v for %s in %s, but must be finite and above 0", size, p.Study.Describe(p.job(row)), p.Dir)
		}
		sizes[row], counts[row] = size, 1/size
	}
	return Step{Name: "step", Symbol: "step", Extent: Column{1}, Count: counts, Size: sizes.At}, nil
}

func (p plainPresenter) Measures() (measures []*Measure, err error) {
	if p.orders == nil || len(p.orders.Errors) == 0 {
		m := p.measure("results", Column{math.NaN()})
		m.Absent = "no grid says which outputs are errors"
		if p.gridErr != nil {
			m.Explanation = "There are no orders, since the directory's copy of the grid cannot be read: " + words.Abridge(p.gridErr.Error())
		}
		return []*Measure{m}, nil
	}
	for _, name := range p.orders.Errors {
		signed, err := p.Column(name)
		if err != nil {
			return nil, err
		}
		sizes := make(Column, len(signed))
		for i, v := range signed {
			sizes[i] = math.Abs(v)
		}
		m := p.measure(p.Label(name, name), sizes)
		m.FileName, m.Labels = url.PathEscape(name), [][2]string{{"output", name}}
		if p.orders.Expected != nil {
			m.Setting = func(row int) convergence.Setting {
				return convergence.Setting{Order: p.orders.Expected(p.job(row), name)}
			}
		}
		measures = append(measures, m)
	}
	return measures, nil
}

// measure describes values about which nothing else is known.
func (p plainPresenter) measure(name string, values Column) *Measure {
	unknown := math.NaN()
	return &Measure{
		Name: name, Values: values, Listed: p.otherOutputs(),
		Setting: func(int) convergence.Setting { return convergence.Setting{Order: unknown} },
		Sample: func(int) convergence.Sample {
			return convergence.Sample{Scale: unknown, Diff1: unknown, Diff2: unknown, CoarseError: unknown}
		},
	}
}
