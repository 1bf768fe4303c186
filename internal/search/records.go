package search

import (
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
)

// This file defines the records of fits and refinements. The report prints them as
// JSON or CSV, and the results directory stores them as Parquet.

// FittedValue is the record of one axis of a fit.
type FittedValue struct {
	*Fit
	Estimate
	// index is the position of the axis in Fit.Axes.
	index    int
	warnings []job.Element
}

const fitPrefix = "fit_"

// FitRecords returns a record for each axis of each fit, and their columns. There must be a fit.
func FitRecords(grid *job.Grid, fits []Fit) (columns []job.Column[FittedValue], records []FittedValue) {
	study, critic := grid.Study, NewCritic(grid)
	for i, fit := range fits {
		var warnings []job.Element
		for _, w := range critic.Warnings(fit) {
			warnings = append(warnings, job.Element{Key: w.Code, Text: w.Text})
		}
		for index, axis := range fit.Axes {
			records = append(records, FittedValue{&fits[i], axis, index, warnings})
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
	columns = withParameters(study, job.Within(func(r *FittedValue) *job.Job { return &r.Best.Job }, fixed), results)
	// If an axis has the same name as one of these columns, the axis keeps the name, since its field existed first.
	for _, c := range diagnostics(study.Observations) {
		c.Name = unusedName(c.Name, fitPrefix, columns)
		columns = append(columns, c)
	}
	return columns, records
}

// diagnostics returns the columns that say how far a fit can be trusted.
func diagnostics(data *observe.Set) []job.Column[FittedValue] {
	ofEnds := func(name string, value func(*FittedValue) float64) job.Column[FittedValue] {
		return number(name, func(r *FittedValue) float64 {
			if r.Ends == nil || math.IsNaN(r.Ends.Error) {
				return math.NaN()
			}
			return value(r)
		})
	}
	return []job.Column[FittedValue]{
		number("aic", func(r *FittedValue) float64 { return r.AIC(data) }),
		number("r2", func(r *FittedValue) float64 { return r.R2(data) }),
		job.ListColumn("correlations", job.NumberMap, func(r *FittedValue) (all []job.Element) {
			for k, correlation := range r.Correlations[r.index] {
				if !math.IsNaN(correlation) {
					all = append(all, job.Element{Key: r.Axes[k].Name, Number: min(max(correlation, -1), 1)})
				}
			}
			return all
		}),
		job.ListColumn("warnings", job.WarningList, func(r *FittedValue) []job.Element { return r.warnings }),
		job.ListColumn("other_minima", job.NumberList, func(r *FittedValue) (all []job.Element) {
			for _, value := range r.OtherMinima {
				all = append(all, job.Element{Number: value})
			}
			return all
		}),
		ofEnds("ends_error", func(r *FittedValue) float64 { return r.Ends.Error }),
		ofEnds("ends_shift", func(r *FittedValue) float64 {
			if math.IsNaN(r.Low) {
				return math.NaN()
			}
			return r.Ends.Values[r.index] - r.Value
		}),
		ofEnds("wide_origin", func(r *FittedValue) float64 { return r.Ends.Wide.From }),
		ofEnds("wide_length", func(r *FittedValue) float64 { return r.Ends.Wide.To - r.Ends.Wide.From }),
	}
}

// unusedName prefixes a name until no column has it. It ignores case, as SQL does.
func unusedName[R any](name, prefix string, columns []job.Column[R]) string {
	for slices.ContainsFunc(columns, func(c job.Column[R]) bool { return strings.EqualFold(c.Name, name) }) {
		name = prefix + name
	}
	return name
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

// storedID returns the job's id as text, or "" if the job has no row.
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
