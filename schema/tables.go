package schema

import (
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/column"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/solver"
)

// Tables is the columns that one study has. It serves sweep's own packages:
// the types of its columns are internal, and may change.
type Tables struct {
	// Parameters describe a job, and end with the user's own axes.
	Parameters []column.Column[Job]
	// Measures are the numbers that a job computes. Each is NaN where it does not apply.
	Measures []column.Column[Row]
	// Sides are the tables beside runs, such as profiles.
	Sides []column.SideTable[Row]
	// Norms lists the norms of all errors, also those that only other studies have.
	Norms []string

	problem  string
	observed *observe.Set
	// These two match Measures, and the curves of Sides in turn.
	measureSources []func(solved) (float64, bool)
	curveSources   []func(solved) []float64
}

// Tables picks the columns that the study asks for.
func (s Study) Tables() *Tables {
	t := &Tables{problem: s.Problem, observed: (*observe.Set)(s.Observations), Parameters: slices.Clone(parameterColumns)}
	for i, name := range s.OwnAxes {
		t.Parameters = append(t.Parameters, ownColumn(name, i, len(s.OwnAxes)))
	}
	for i, m := range measures {
		if m.norm != "" && !slices.Contains(t.Norms, m.norm) {
			t.Norms = append(t.Norms, m.norm)
		}
		if m.askedBy == nil || m.askedBy(s) {
			t.Measures, t.measureSources = append(t.Measures, m.column(i)), append(t.measureSources, m.from)
		}
	}
	for _, side := range sideTables {
		if !side.askedBy(s) {
			continue
		}
		table := column.SideTable[Row]{Name: side.name, Length: func(r *Row) int { return side.length(s, &r.Job) }}
		if side.axes != nil {
			table.Axes = func(r *Row) []int { return side.axes(s, &r.Job) }
		}
		for _, c := range side.curves {
			if c.askedBy == nil || c.askedBy(s) {
				table.Curves, t.curveSources = append(table.Curves, c.column(side.name)), append(t.curveSources, c.from)
			}
		}
		t.Sides = append(t.Sides, table)
	}
	return t
}

// Runs returns the columns of runs that follow job_id.
func (t *Tables) Runs() []column.Column[Row] {
	return slices.Concat(column.Within(func(r *Row) *Job { return &r.Job }, t.jobColumns()),
		t.Measures, solveColumns, column.Within(func(r *Row) *Origin { return &r.Origin }, originColumns))
}

// Failures returns the columns of failures that follow job_id.
func (t *Tables) Failures() []column.Column[Failure] {
	return slices.Concat(column.Within(func(f *Failure) *Job { return &f.Job }, t.jobColumns()),
		reasonColumns, column.Within(func(f *Failure) *Origin { return &f.Origin }, originColumns))
}

func (t *Tables) jobColumns() []column.Column[Job] {
	problem := column.Column[Job]{Name: "problem", Kind: column.Label, Text: func(*Job) string { return t.problem }}
	return append([]column.Column[Job]{problem}, t.Parameters...)
}

// Fill makes row the row of a solved job, but for its Origin. It fails on a
// measure that is not finite, which would be stored as null and pass for "does
// not apply".
func (t *Tables) Fill(row *Row, job Job, result *solver.Result) error {
	*row = Row{Job: job, Method: result.Method, SolveSeconds: result.Seconds}
	source := solved{result, job.TEnd, t.observed}
	var err error
	for i, from := range t.measureSources {
		v, applies := from(source)
		if !applies {
			v = math.NaN()
		} else if math.IsNaN(v) || math.IsInf(v, 0) {
			err = fmt.Errorf("%s is %v", t.Measures[i].Name, v)
		}
		t.Measures[i].SetNumber(row, v)
	}
	sources := t.curveSources
	for _, side := range t.Sides {
		for i, c := range side.Curves {
			c.SetValues(row, sources[i](source))
		}
		sources = sources[len(side.Curves):]
	}
	return err
}

// IsColumn reports whether name is a fixed column of runs, profiles or
// failures, and so cannot name an axis of the user's own. A column that only
// some studies ask for takes its name in those studies alone.
func IsColumn(name string) bool { return Study{Profile: true}.hasColumn(name) }

// hasColumn reports whether one of the study's tables has a column of this
// name, other than an axis of the user's own.
func (s Study) hasColumn(name string) bool {
	s.OwnAxes = nil
	t := s.Tables()
	inSide := func(side column.SideTable[Row]) bool {
		return slices.ContainsFunc(side.Curves, func(c column.Curve[Row]) bool { return c.Name == name })
	}
	return name == column.JobID || slices.ContainsFunc(t.Sides, inSide) ||
		slices.ContainsFunc(t.Runs(), func(c column.Column[Row]) bool { return c.Name == name }) ||
		slices.ContainsFunc(t.Failures(), func(c column.Column[Failure]) bool { return c.Name == name })
}

func ownColumn(name string, index, axes int) column.Column[Job] {
	return column.Column[Job]{
		Name:   name,
		Number: func(j *Job) float64 { return j.Own[index] },
		SetNumber: func(j *Job, v float64) {
			if j.Own == nil {
				j.Own = make([]float64, axes)
			}
			j.Own[index] = v
		},
	}
}

// column finds the entry at this index of measures its place in a Row.
func (m measure) column(index int) column.Column[Row] {
	name := m.name
	c := column.Column[Row]{Name: name, Kind: column.FloatOrNull, Stage: m.stage, Norm: m.norm}
	if index < len(Measures{}) {
		c.Number = func(r *Row) float64 { return r.Measures[index] }
		c.SetNumber = func(r *Row, v float64) { r.Measures[index] = v }
		return c
	}
	c.Number = func(r *Row) float64 {
		if v, ok := r.MoreMeasures[name]; ok {
			return v
		}
		return math.NaN()
	}
	c.SetNumber = func(r *Row, v float64) {
		if r.MoreMeasures == nil {
			r.MoreMeasures = map[string]float64{}
		}
		r.MoreMeasures[name] = v
	}
	return c
}

// column finds the curve its place in a Row.
func (c curve) column(table string) column.Curve[Row] {
	placed := column.Curve[Row]{Name: c.name, Optional: c.optional}
	if field := c.field; field != nil {
		placed.Values = func(r *Row) []float64 {
			if r.Profile == nil {
				return nil
			}
			return *field(r.Profile)
		}
		placed.SetValues = func(r *Row, values []float64) {
			if r.Profile == nil {
				r.Profile = &Profile{}
			}
			*field(r.Profile) = values
		}
		return placed
	}
	key := table + "." + c.name
	placed.Values = func(r *Row) []float64 { return r.MoreCurves[key] }
	placed.SetValues = func(r *Row, values []float64) {
		if r.MoreCurves == nil {
			r.MoreCurves = map[string][]float64{}
		}
		r.MoreCurves[key] = values
	}
	return placed
}
