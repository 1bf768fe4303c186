package schema

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// Tables is the columns that one study has. The types of its columns are internal,
// and may change.
type Tables struct {
	// Parameters describe a job, and end with the user's own axes.
	Parameters []job.Column[Job]
	// Measures are the numbers that a job computes. Each is NaN where it does not apply.
	Measures []job.Column[Row]
	// Sides are the tables beside runs, such as profiles.
	Sides []sideTable
	// Norms lists the norms of all errors, also those that only other studies have.
	Norms []string

	inner *study.Tables
}

// sideTable is a job.SideTable that reads the public Row.
type sideTable struct {
	Name   string
	Length func(*Row) int
	// Axes is nil, or gives the lengths of the first curves, which are the axes of a box.
	Axes   func(*Row) []int
	Curves []curve
}

type curve struct {
	Name      string
	Optional  bool
	Values    func(*Row) []float64
	SetValues func(*Row, []float64)
}

// Tables picks the columns that the study asks for.
func (s Study) Tables() *Tables {
	t := &Tables{inner: s.internal().Tables(), Norms: slices.Clone(study.Norms)}
	t.Parameters = publicColumns(t.inner.Parameters[1:], t.innerJob, publicJob) // The first is the problem's name.
	t.Measures = publicColumns(t.inner.OutputColumns(), t.innerRow, t.publicRow)
	for _, side := range t.inner.Sides {
		table := sideTable{Name: side.Name, Length: func(r *Row) int { return side.Length(t.innerJob(r.Job)) }}
		if side.Axes != nil {
			table.Axes = func(r *Row) []int { return side.Axes(t.innerJob(r.Job)) }
		}
		for _, c := range side.Curves {
			table.Curves = append(table.Curves, curve{c.Name, c.Optional,
				func(r *Row) []float64 { return r.curve(side.Name, c.Name) },
				func(r *Row, values []float64) { r.setCurve(side.Name, c.Name, values) }})
		}
		t.Sides = append(t.Sides, table)
	}
	return t
}

// Runs returns the columns of runs that follow job_id.
func (t *Tables) Runs() []job.Column[Row] {
	return publicColumns(t.inner.RunColumns(), t.innerRow, t.publicRow)
}

// Failures returns the columns of failures that follow job_id.
func (t *Tables) Failures() []job.Column[Failure] {
	return publicColumns(t.inner.FailureColumns(),
		func(f Failure) job.Failure {
			return job.Failure{Job: t.innerJob(f.Job), Reason: f.Reason, Origin: job.Origin(f.Origin)}
		},
		func(f job.Failure) Failure {
			return Failure{Job: publicJob(f.Job), Reason: f.Reason, Origin: Origin(f.Origin)}
		})
}

// Fill makes row the row of a solved job, except for its Origin. It fails on a measure that is not finite.
func (t *Tables) Fill(row *Row, j Job, result *solver.Result) error {
	filled := t.inner.NewRow(t.innerJob(j), nil)
	err := t.inner.Fill(&filled, result)
	*row = t.publicRow(filled)
	return err
}

// IsColumn reports whether name is a fixed column of runs, profiles or
// failures, and so cannot name an axis of the user's own. A column that only
// some studies ask for takes its name in those studies alone.
func IsColumn(name string) bool { return study.HasColumn(study.Study{}, name) }

// publicColumns makes the columns of an internal record work on its public form.
func publicColumns[Public, Inner any](columns []job.Column[Inner], in func(Public) Inner, out func(Inner) Public) []job.Column[Public] {
	public := job.Within(func(p *Public) *Inner { return new(in(*p)) }, columns)
	for i, c := range columns {
		if c.SetNumber != nil {
			public[i].SetNumber = func(p *Public, v float64) { r := in(*p); c.SetNumber(&r, v); *p = out(r) }
		}
		if c.SetText != nil {
			public[i].SetText = func(p *Public, v string) { r := in(*p); c.SetText(&r, v); *p = out(r) }
		}
	}
	return public
}

// innerJob returns a copy of j that has a value for every axis of the study.
func (t *Tables) innerJob(j Job) job.Job {
	given, whole := study.Job(j).Values(nil), t.inner.NewJob()
	copy(whole.Numbers, given.Numbers)
	copy(whole.Texts, given.Texts)
	return whole
}

func (t *Tables) innerRow(r Row) job.Row {
	row := t.inner.NewRow(t.innerJob(r.Job), nil)
	row.Method, row.Seconds, row.Origin, row.Curves = r.Method, r.SolveSeconds, job.Origin(r.Origin), nil
	for i := copy(row.Outputs, r.Measures[:]); i < len(row.Outputs); i++ {
		var ok bool
		if row.Outputs[i], ok = r.MoreMeasures[t.inner.Outputs[i].Name]; !ok {
			row.Outputs[i] = math.NaN()
		}
	}
	for _, side := range t.Sides {
		for _, c := range side.Curves {
			row.Curves = append(row.Curves, c.Values(&r))
		}
	}
	return row
}

func (t *Tables) publicRow(r job.Row) Row {
	row := Row{Job: publicJob(r.Job), Method: r.Method, SolveSeconds: r.Seconds, Origin: Origin(r.Origin)}
	for i := copy(row.Measures[:], r.Outputs); i < len(r.Outputs); i++ {
		if row.MoreMeasures == nil {
			row.MoreMeasures = map[string]float64{}
		}
		row.MoreMeasures[t.inner.Outputs[i].Name] = r.Outputs[i]
	}
	for _, side := range t.Sides {
		for _, c := range side.Curves {
			c.SetValues(&row, t.inner.Curve(&r, side.Name, c.Name))
		}
	}
	return row
}

func (r *Row) curve(table, name string) []float64 {
	if table == job.Profiles && r.Profile != nil {
		return *r.Profile.curves()[name]
	}
	return r.MoreCurves[table+"."+name]
}

func (r *Row) setCurve(table, name string, values []float64) {
	if table == job.Profiles {
		if r.Profile == nil {
			r.Profile = &Profile{}
		}
		*r.Profile.curves()[name] = values
		return
	}
	if r.MoreCurves == nil {
		r.MoreCurves = map[string][]float64{}
	}
	r.MoreCurves[table+"."+name] = values
}

func (p *Profile) curves() map[string]*[]float64 {
	return map[string]*[]float64{"x": &p.X, "y": &p.Y, "z": &p.Z, "cn": &p.CN, "rem2": &p.Rem2, "exact": &p.Exact, "series": &p.Series}
}
