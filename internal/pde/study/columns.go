package study

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/solver"
)

// This file lists the columns of the equation's results. Messages, Parquet files
// and the report all follow it, so a new result column is one entry here.
//
// The entries are in the order of the files and the messages. Studies that an earlier
// release could run must keep their columns, so a new entry needs an askedBy that is
// false for all of them.

// solved is what the columns of a row are computed from.
type solved struct {
	*solver.Result
	end float64
	// observed is nil unless the study has observations.
	observed *observe.Set
}

// output is a column of runs that the solver computes.
type output struct {
	job.Output
	// from returns the value, or false if it does not apply to the job.
	from func(solved) (float64, bool)
	// askedBy is nil if every study has the column.
	askedBy func(Study) bool
}

var outputs = slices.Concat(
	normOutputs("cn", "cn_err", 3, func(r solved) *solver.Norms { return r.CN }),
	normOutputs("rem1", "rem1_err", 3, func(r solved) *solver.Norms { return r.Rem1 }),
	normOutputs("rem2", "rem2_err", 3, func(r solved) *solver.Norms { return r.Rem2 }),
	normOutputs("diff1", "diff1", 2, func(r solved) *solver.Norms { return r.Diff1 }),
	normOutputs("diff2", "diff2", 2, func(r solved) *solver.Norms { return r.Diff2 }),
	[]output{
		{Output: job.Output{Name: "u_max"}, from: func(r solved) (float64, bool) { return r.UMax, true }},
		{Output: job.Output{Name: "mass"}, from: func(r solved) (float64, bool) { return r.Mass, true }},
		{
			Output:  job.Output{Name: "cn_err_peak", Stage: "cn", Norm: "peak"},
			from:    func(r solved) (float64, bool) { return orZero(r.PeakError), r.PeakError != nil },
			askedBy: func(s Study) bool { return s.Settings["peak_error"] == "true" },
		}, {
			Output: job.Output{Name: observe.Misfit},
			from: func(r solved) (float64, bool) {
				if r.Probes.Rem2 != nil {
					return r.observed.Misfit(r.Probes.Rem2), true
				}
				return r.observed.Misfit(r.Probes.CN), true
			},
			askedBy: func(s Study) bool { return s.Observed().Measured },
		}, {
			Output:  job.Output{Name: ExactError},
			from:    func(r solved) (float64, bool) { return r.ExactError, true },
			askedBy: Study.ComputesExact,
		},
	})

// Norms names the norms in which errors are measured. Only some studies have the last.
var Norms = []string{"max", "l2", "signed", "peak"}

// normOutputs returns a stage's columns for the first count Norms.
func normOutputs(stage, prefix string, count int, norms func(solved) *solver.Norms) (columns []output) {
	for i, norm := range Norms[:count] {
		columns = append(columns, output{
			Output: job.Output{Name: prefix + "_" + norm, Stage: stage, Norm: norm},
			from: func(r solved) (float64, bool) {
				if n := norms(r); n != nil {
					return [...]float64{n.Max, n.L2, n.Signed}[i], true
				}
				return 0, false
			},
		})
	}
	return columns
}

// curve is a column of a side table.
type curve struct {
	job.Curve
	// dimensions is the fewest dimensions that a study needs to have the column.
	dimensions int
	from       func(solved) []float64
}

var profileCurves = []curve{
	{job.Curve{Name: "x"}, 1, func(r solved) []float64 { return orZero(r.Profile).X }},
	{job.Curve{Name: "y"}, 2, func(r solved) []float64 { return orZero(r.Profile).Y }},
	{job.Curve{Name: "z"}, 3, func(r solved) []float64 { return orZero(r.Profile).Z }},
	{job.Curve{Name: "cn"}, 1, func(r solved) []float64 { return orZero(r.Profile).CN }},
	{job.Curve{Name: "rem2", Optional: true}, 1, func(r solved) []float64 { return orZero(r.Profile).Rem2 }},
	{job.Curve{Name: "exact", Optional: true}, 1, func(r solved) []float64 { return orZero(r.Profile).Exact }},
	{job.Curve{Name: "series", Optional: true}, 1, func(r solved) []float64 { return orZero(r.Profile).Series }},
}

var probeCurves = []curve{
	{job.Curve{Name: "x"}, 1, func(r solved) []float64 { return r.observed.X }},
	{job.Curve{Name: "y"}, 2, func(r solved) []float64 { return r.observed.Y }},
	{job.Curve{Name: "z"}, 3, func(r solved) []float64 { return r.observed.Z }},
	{job.Curve{Name: "t"}, 1, func(r solved) []float64 { return r.observed.Times(r.end) }},
	{job.Curve{Name: "cn", Predicts: true}, 1, func(r solved) []float64 { return r.Probes.CN }},
	{job.Curve{Name: "rem2", Predicts: true, Optional: true}, 1, func(r solved) []float64 { return r.Probes.Rem2 }},
	{job.Curve{Name: "exact", Optional: true}, 1, func(r solved) []float64 { return r.Probes.Exact }},
	{job.Curve{Name: "observed", Optional: true}, 1, func(r solved) []float64 { return r.observed.Measured }},
}

func orZero[T float64 | solver.Profile](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

// Tables is a study as the runner sees it, with the functions that fill its rows.
type Tables struct {
	// Study lacks its Kind and Definition, which package pde adds.
	job.Study
	// These have an entry for each of a row's Outputs and Curves.
	outputs []func(solved) (float64, bool)
	curves  []func(solved) []float64
}

// Tables picks the columns that the study has.
func (s Study) Tables() *Tables {
	t := &Tables{Study: job.Study{
		Name: s.Problem, Format: s.Format(), Hash: s.Hash(), IDOrder: IDOrder, Numbers: s.variables(), Texts: []string{"scheme"},
		Parameters: s.parameterColumns(), HasMethods: true, Observed: s.Observed(), Observations: s.Observations,
		Program: programID(s.Settings[programIDPath]), InputCurves: s.Curves, InputSummary: s.Settings[observe.CurvesSetting],
	}}
	for _, o := range outputs {
		if o.askedBy == nil || o.askedBy(s) {
			t.Outputs, t.outputs = append(t.Outputs, o.Output), append(t.outputs, o.from)
		}
	}
	addSide := func(side job.SideTable, curves []curve) {
		for _, c := range curves {
			if c.Name == "t" && s.Steady() {
				c.Optional, c.from = true, func(solved) []float64 { return nil }
			}
			if c.dimensions <= s.Dimensions() {
				side.Curves, t.curves = append(side.Curves, c.Curve), append(t.curves, c.from)
			}
		}
		t.Sides = append(t.Sides, side)
	}
	if s.Profile {
		addSide(s.profileTable(), profileCurves)
	}
	if count := t.Observed.Count; count > 0 {
		addSide(job.SideTable{Name: job.Probes, Length: func(job.Job) int { return count }}, probeCurves)
	}
	return t
}

// profileTable has a record for each node of a job's coarse mesh, ends included.
func (s Study) profileTable() job.SideTable {
	compiled := sync.OnceValues(s.Options)
	mesh := func(j job.Job) (o solver.Options) {
		if options, err := compiled(); err == nil { // Otherwise the study gives no rows.
			o = options.For(JobFrom(j), solver.Auto)
		}
		return o
	}
	table := job.SideTable{Name: job.Profiles, Length: func(j job.Job) int { return int(ProfileNodes(mesh(j))) }}
	if dimensions := s.Dimensions(); dimensions > 1 {
		table.Axes = func(j job.Job) []int {
			o := mesh(j)
			return []int{o.Cells + 1, o.CellsY + 1, o.CellsZ + 1}[:dimensions]
		}
	}
	return table
}

// parameterColumns describe a job. The columns h and tau hold the steps that the
// job uses, after rounding to whole cells and steps.
func (s Study) parameterColumns() []job.Column[job.Job] {
	stored := func(parameter int, symbol string, kind job.Type) job.Column[job.Job] {
		c := job.NumberParameter(ParameterNames[parameter], parameter)
		c.Symbol, c.Kind = symbol, kind
		return c
	}
	step := func(parameter, span, count int) job.Column[job.Job] {
		return job.Column[job.Job]{Name: ParameterNames[parameter],
			Number: func(j *job.Job) float64 { return decimal.Step(j.Numbers[span], int(j.Numbers[count])) }}
	}
	// A job without alpha holds 0, and its column is null.
	alpha := stored(Alpha, "α", job.FloatOrNull)
	alpha.Number = func(j *job.Job) float64 {
		if j.Numbers[Alpha] == 0 {
			return math.NaN()
		}
		return j.Numbers[Alpha]
	}
	alpha.SetNumber = func(j *job.Job, v float64) {
		if j.Numbers[Alpha] = v; math.IsNaN(v) {
			j.Numbers[Alpha] = 0
		}
	}
	columns := []job.Column[job.Job]{
		{Name: "problem", Kind: job.Label, Text: func(*job.Job) string { return s.Problem }},
		job.TextParameter("scheme", 0), alpha, stored(Beta, "β", job.Float),
		stored(KAlpha, "Kα", job.Float), stored(KBeta, "Kβ", job.Float), stored(Length, "L", job.Float), stored(TEnd, "T", job.Float),
		step(H, Length, Cells), step(Tau, TEnd, Steps), stored(Cells, "", job.Integer), stored(Steps, "", job.Integer),
	}
	if s.Steady() {
		withoutTime(columns)
	}
	for i, name := range s.OwnAxes {
		columns = append(columns, job.NumberParameter(name, ParameterCount+i))
	}
	return columns
}

// Fill copies the solver's result into a row that NewRow made. It fails on an output
// that is not finite, because that would be stored as null and read as "does not apply".
func (t *Tables) Fill(row *job.Row, result *solver.Result) (err error) {
	row.Method, row.Seconds = result.Method, result.Seconds
	source := solved{result, row.Job.Numbers[TEnd], t.Observations}
	for i, from := range t.outputs {
		v, applies := from(source)
		if !applies {
			v = math.NaN()
		} else if !kernel.Finite(v) {
			err = fmt.Errorf("%s is %v", t.Outputs[i].Name, v)
		}
		row.Outputs[i] = v
	}
	for i, from := range t.curves {
		row.Curves[i] = from(source)
	}
	return err
}

// HasColumn reports whether the study's results have a fixed column of this name,
// which an axis of the user's own therefore cannot take.
func HasColumn(s Study, name string) bool {
	s.OwnAxes, s.Profile = nil, true // Storing profiles changes no job, so it must not change which names are free.
	return s.Tables().HasColumn(name)
}
