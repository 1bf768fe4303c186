package search

import (
	"slices"

	"github.com/fracsweep/sweep/internal/job"
)

// This file defines the records of fits and refinements. The report prints them as
// JSON or CSV, and the results directory stores them as Parquet.

// FittedValue is the record of one axis of a fit.
type FittedValue struct {
	*Fit
	Estimate
}

// FitRecords returns a record for each axis of each fit, and their columns. There must be a fit.
func FitRecords(study *job.Study, fits []Fit) (columns []job.Column[FittedValue], records []FittedValue) {
	for i, fit := range fits {
		for _, axis := range fit.Axes {
			records = append(records, FittedValue{&fits[i], axis})
		}
	}
	results := []job.Column[FittedValue]{
		text("axis", func(r *FittedValue) string { return r.Name }),
		number("value", func(r *FittedValue) float64 { return r.Value }),
		number("low", func(r *FittedValue) float64 { return r.Low }),
		number("high", func(r *FittedValue) float64 { return r.High }),
		job.FlagColumn("at_bound", func(r *FittedValue) bool { return r.AtBound }),
		number("misfit", func(r *FittedValue) float64 { return r.Misfit }),
		text(job.IDColumn, func(r *FittedValue) string { return r.Best.storedID() }),
		job.FlagColumn("undetermined", func(r *FittedValue) bool { return r.Undetermined }),
		job.FlagColumn("converged", func(r *FittedValue) bool { return r.Converged() }),
		number("mesh_error", func(r *FittedValue) float64 { return r.MeshError }),
		job.FlagColumn("mesh_too_coarse", func(r *FittedValue) bool { return r.MeshTooCoarse() }),
		text("stop", func(r *FittedValue) string { return string(r.Stop) }),
	}
	fixed := slices.DeleteFunc(slices.Clone(study.Parameters), func(c job.Column[job.Job]) bool {
		return slices.ContainsFunc(fits[0].Axes, func(e Estimate) bool { return e.Name == c.Name })
	})
	return withParameters(study, job.Within(func(r *FittedValue) *job.Job { return &r.Best.Job }, fixed), results), records
}

// RefinementColumns returns the columns of a refinement's record.
func RefinementColumns(study *job.Study) []job.Column[Refinement] {
	halvings := number("halvings", func(r *Refinement) float64 { return float64(r.Halvings) })
	halvings.Kind = job.Integer
	return withParameters(study, job.Within(func(r *Refinement) *job.Job { return &r.Last.Job }, study.Parameters), []job.Column[Refinement]{
		text(job.IDColumn, func(r *Refinement) string { return r.Last.storedID() }),
		number("error_estimate", func(r *Refinement) float64 { return r.ErrorEstimate }),
		job.FlagColumn("reached", (*Refinement).Reached),
		number("tolerance", func(r *Refinement) float64 { return r.Tolerance }),
		halvings,
		text("stop", (*Refinement).Reason),
	})
}

// withParameters puts the parameters before the results, and renames any that clash.
func withParameters[R any](study *job.Study, parameters, results []job.Column[R]) []job.Column[R] {
	for i := range parameters {
		parameters[i].Name = study.FieldName(parameters[i].Name, func(name string) bool {
			return slices.ContainsFunc(results, func(c job.Column[R]) bool { return c.Name == name })
		})
	}
	return append(parameters, results...)
}

// storedID is empty for a job without a row.
func (o Outcome) storedID() string {
	if o.Row == nil {
		return ""
	}
	return o.ID.String()
}

func text[R any](name string, value func(*R) string) job.Column[R] {
	return job.Column[R]{Name: name, Kind: job.TextOrNull, Text: value}
}

func number[R any](name string, value func(*R) float64) job.Column[R] {
	return job.Column[R]{Name: name, Kind: job.FloatOrNull, Number: value}
}
