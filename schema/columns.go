package schema

import (
	"math"
	"time"

	"github.com/fracsweep/sweep/internal/column"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// This file lists every column of the results. Messages, Parquet files and the
// report all follow it, so a new result column is one entry here.
//
// The order of the entries is that of the files and the messages. A new entry
// therefore needs an askedBy that is false for every study that an earlier
// release could run, whose columns must not change.

// solved is what the columns of a job's row are computed from.
type solved struct {
	*solver.Result
	end float64
	// observed is nil unless the study has observations.
	observed *observe.Set
}

// measure is a column of runs that the solver computes.
type measure struct {
	name string
	// stage and norm are set for an error, which a report can then show.
	stage, norm string
	// askedBy is nil if every study has the column.
	askedBy func(Study) bool
	// from gives the value, or false if it does not apply.
	from func(solved) (float64, bool)
}

// measures starts with the entries of Measures.
var measures = []measure{
	CNErrMax:      {name: "cn_err_max", stage: "cn", norm: "max", from: func(r solved) (float64, bool) { return maxNorm(r.CN) }},
	CNErrL2:       {name: "cn_err_l2", stage: "cn", norm: "l2", from: func(r solved) (float64, bool) { return l2Norm(r.CN) }},
	CNErrSigned:   {name: "cn_err_signed", stage: "cn", norm: "signed", from: func(r solved) (float64, bool) { return signedNorm(r.CN) }},
	Rem1ErrMax:    {name: "rem1_err_max", stage: "rem1", norm: "max", from: func(r solved) (float64, bool) { return maxNorm(r.Rem1) }},
	Rem1ErrL2:     {name: "rem1_err_l2", stage: "rem1", norm: "l2", from: func(r solved) (float64, bool) { return l2Norm(r.Rem1) }},
	Rem1ErrSigned: {name: "rem1_err_signed", stage: "rem1", norm: "signed", from: func(r solved) (float64, bool) { return signedNorm(r.Rem1) }},
	Rem2ErrMax:    {name: "rem2_err_max", stage: "rem2", norm: "max", from: func(r solved) (float64, bool) { return maxNorm(r.Rem2) }},
	Rem2ErrL2:     {name: "rem2_err_l2", stage: "rem2", norm: "l2", from: func(r solved) (float64, bool) { return l2Norm(r.Rem2) }},
	Rem2ErrSigned: {name: "rem2_err_signed", stage: "rem2", norm: "signed", from: func(r solved) (float64, bool) { return signedNorm(r.Rem2) }},
	Diff1Max:      {name: "diff1_max", stage: "diff1", norm: "max", from: func(r solved) (float64, bool) { return maxNorm(r.Diff1) }},
	Diff1L2:       {name: "diff1_l2", stage: "diff1", norm: "l2", from: func(r solved) (float64, bool) { return l2Norm(r.Diff1) }},
	Diff2Max:      {name: "diff2_max", stage: "diff2", norm: "max", from: func(r solved) (float64, bool) { return maxNorm(r.Diff2) }},
	Diff2L2:       {name: "diff2_l2", stage: "diff2", norm: "l2", from: func(r solved) (float64, bool) { return l2Norm(r.Diff2) }},
	UMax:          {name: "u_max", from: func(r solved) (float64, bool) { return r.UMax, true }},
	Mass:          {name: "mass", from: func(r solved) (float64, bool) { return r.Mass, true }},

	{name: "cn_err_peak", stage: "cn", norm: "peak", askedBy: func(s Study) bool { return s.Settings["peak_error"] == "true" },
		from: func(r solved) (float64, bool) { return orZero(r.PeakError), r.PeakError != nil }},
	{name: observe.Misfit, askedBy: func(s Study) bool { return s.internal().Observed().Measured },
		from: func(r solved) (float64, bool) { return r.observed.Misfit(lastStage(*r.Probes)), true }},
}

// sideTable is a table beside runs, with many records for each job.
type sideTable struct {
	name    string
	askedBy func(Study) bool
	length  func(Study, *Job) int
	// axes is nil unless the first curves may be axes, as column.SideTable describes.
	axes   func(Study, *Job) []int
	curves []curve
}

// curve is a column of a side table.
type curve struct {
	name     string
	optional bool
	// askedBy is nil if every study with the table has the column.
	askedBy func(Study) bool
	from    func(solved) []float64
	// field is nil unless Profile has a place for the curve.
	field func(*Profile) *[]float64
}

var sideTables = []sideTable{{
	name:    "profiles",
	askedBy: func(s Study) bool { return s.Profile },
	length:  func(s Study, j *Job) int { return int(study.ProfileNodes(s.Options(*j, solver.Auto))) },
	axes:    profileAxes,
	curves: []curve{
		{name: "x", from: func(r solved) []float64 { return orZero(r.Profile).X }, field: func(p *Profile) *[]float64 { return &p.X }},
		{name: "y", askedBy: func(s Study) bool { return s.Dimensions() > 1 }, from: func(r solved) []float64 { return orZero(r.Profile).Y }, field: func(p *Profile) *[]float64 { return &p.Y }},
		{name: "z", askedBy: func(s Study) bool { return s.Dimensions() > 2 }, from: func(r solved) []float64 { return orZero(r.Profile).Z }, field: func(p *Profile) *[]float64 { return &p.Z }},
		{name: "cn", from: func(r solved) []float64 { return orZero(r.Profile).CN }, field: func(p *Profile) *[]float64 { return &p.CN }},
		{name: "rem2", optional: true, from: func(r solved) []float64 { return orZero(r.Profile).Rem2 }, field: func(p *Profile) *[]float64 { return &p.Rem2 }},
		{name: "exact", optional: true, from: func(r solved) []float64 { return orZero(r.Profile).Exact }, field: func(p *Profile) *[]float64 { return &p.Exact }},
		{name: "series", optional: true, from: func(r solved) []float64 { return orZero(r.Profile).Series }, field: func(p *Profile) *[]float64 { return &p.Series }},
	},
}, {
	name:    "probes",
	askedBy: func(s Study) bool { return s.internal().Observed().Count > 0 },
	length:  func(s Study, _ *Job) int { return s.internal().Observed().Count },
	curves: []curve{
		{name: "x", from: func(r solved) []float64 { return r.observed.X }},
		{name: "y", askedBy: func(s Study) bool { return s.Dimensions() > 1 }, from: func(r solved) []float64 { return r.observed.Y }},
		{name: "z", askedBy: func(s Study) bool { return s.Dimensions() > 2 }, from: func(r solved) []float64 { return r.observed.Z }},
		{name: "t", from: func(r solved) []float64 { return r.observed.Times(r.end) }},
		{name: "cn", from: func(r solved) []float64 { return r.Probes.CN }},
		{name: "rem2", optional: true, from: func(r solved) []float64 { return r.Probes.Rem2 }},
		{name: "exact", optional: true, from: func(r solved) []float64 { return r.Probes.Exact }},
		{name: "observed", optional: true, from: func(r solved) []float64 { return r.observed.Measured }},
	},
}}

// profileAxes counts the nodes along each direction of a box. A line has no use for axes.
func profileAxes(s Study, j *Job) []int {
	if s.Dimensions() == 1 {
		return nil
	}
	o := s.Options(*j, solver.Auto)
	return []int{o.Cells + 1, o.CellsY + 1, o.CellsZ + 1}[:s.Dimensions()]
}

// parameterColumns come before the user's own axes, in runs and in failures.
var parameterColumns = []column.Column[Job]{
	{Name: "scheme", Kind: column.Label, Text: func(j *Job) string { return j.Scheme }, SetText: func(j *Job, v string) { j.Scheme = v }},
	{Name: "alpha", Symbol: "α", Kind: column.FloatOrNull, Number: alphaOrNaN, SetNumber: setAlpha},
	{Name: "beta", Symbol: "β", Number: func(j *Job) float64 { return j.Beta }, SetNumber: func(j *Job, v float64) { j.Beta = v }},
	{Name: "k_alpha", Symbol: "Kα", Number: func(j *Job) float64 { return j.KAlpha }, SetNumber: func(j *Job, v float64) { j.KAlpha = v }},
	{Name: "k_beta", Symbol: "Kβ", Number: func(j *Job) float64 { return j.KBeta }, SetNumber: func(j *Job, v float64) { j.KBeta = v }},
	{Name: "length", Symbol: "L", Number: func(j *Job) float64 { return j.Length }, SetNumber: func(j *Job, v float64) { j.Length = v }},
	{Name: "t_end", Symbol: "T", Number: func(j *Job) float64 { return j.TEnd }, SetNumber: func(j *Job, v float64) { j.TEnd = v }},
	{Name: "h", Number: (*Job).H},
	{Name: "tau", Number: (*Job).Tau},
	{Name: "cells", Kind: column.Integer, Number: func(j *Job) float64 { return float64(j.Cells) }, SetNumber: func(j *Job, v float64) { j.Cells = int(v) }},
	{Name: "steps", Kind: column.Integer, Number: func(j *Job) float64 { return float64(j.Steps) }, SetNumber: func(j *Job, v float64) { j.Steps = int(v) }},
}

// solveColumns follow the measures in runs.
var solveColumns = []column.Column[Row]{
	{Name: "method", Kind: column.Label, Text: func(r *Row) string { return r.Method }, SetText: func(r *Row, v string) { r.Method = v }},
	{Name: "solve_seconds", Number: func(r *Row) float64 { return r.SolveSeconds }, SetNumber: func(r *Row, v float64) { r.SolveSeconds = v }},
}

// reasonColumns stand in failures where runs has its results.
var reasonColumns = []column.Column[Failure]{
	{Name: "reason", Kind: column.Text, Text: func(f *Failure) string { return f.Reason }, SetText: func(f *Failure, v string) { f.Reason = v }},
}

// originColumns end both runs and failures.
var originColumns = []column.Column[Origin]{
	{Name: "worker", Kind: column.Label, Text: func(o *Origin) string { return o.Worker }, SetText: func(o *Origin, v string) { o.Worker = v }},
	{Name: "finished_at", Kind: column.Time, Number: func(o *Origin) float64 { return float64(o.FinishedAt.UnixMicro()) },
		SetNumber: func(o *Origin, v float64) { o.FinishedAt = time.UnixMicro(int64(v)).UTC() }},
	{Name: "version", Kind: column.Label, Text: func(o *Origin) string { return o.Version }, SetText: func(o *Origin, v string) { o.Version = v }},
}

// A job without alpha has 0, and its column is null.
func alphaOrNaN(j *Job) float64 {
	if j.Alpha == 0 {
		return math.NaN()
	}
	return j.Alpha
}

func setAlpha(j *Job, v float64) {
	if j.Alpha = v; math.IsNaN(v) {
		j.Alpha = 0
	}
}

func maxNorm(n *solver.Norms) (float64, bool)    { return orZero(n).Max, n != nil }
func l2Norm(n *solver.Norms) (float64, bool)     { return orZero(n).L2, n != nil }
func signedNorm(n *solver.Norms) (float64, bool) { return orZero(n).Signed, n != nil }

func orZero[T float64 | solver.Norms | solver.Profile](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
