package report

import (
	"slices"

	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

// fittedAxis is the record of one axis of a fit.
type fittedAxis struct {
	*search.Fit
	search.Estimate
}

func (m *modelling) fitRecords() recordTable[fittedAxis] {
	results := []field[fittedAxis]{
		{name: "axis", text: func(r *fittedAxis) string { return r.Name }},
		{name: "value", number: func(r *fittedAxis) float64 { return r.Value }},
		{name: "low", number: func(r *fittedAxis) float64 { return r.Low }},
		{name: "high", number: func(r *fittedAxis) float64 { return r.High }},
		{name: "at_bound", flag: func(r *fittedAxis) bool { return r.AtBound }},
		{name: "misfit", number: func(r *fittedAxis) float64 { return r.Misfit }},
		{name: "job_id", text: func(r *fittedAxis) string { return storedID(r.Best) }},
		{name: "undetermined", flag: func(r *fittedAxis) bool { return r.Undetermined }},
		{name: "converged", flag: func(r *fittedAxis) bool { return r.Converged() }},
		{name: "mesh_error", number: func(r *fittedAxis) float64 { return r.MeshError }},
		{name: "mesh_too_coarse", flag: func(r *fittedAxis) bool { return r.MeshTooCoarse() }},
		{name: "stop", text: func(r *fittedAxis) string { return string(r.Stop) }},
	}
	job := jobFields(m.source, func(r *fittedAxis) *schema.Job { return &r.Best.Job }, m.fittedNames(), results)
	return recordTable[fittedAxis]{append(job, results...), func(yield func(*fittedAxis) bool) {
		for i, fit := range m.Fits {
			for _, axis := range fit.Axes {
				if !yield(&fittedAxis{&m.Fits[i], axis}) {
					return
				}
			}
		}
	}}
}

func (m *modelling) refinementRecords() recordTable[search.Refinement] {
	type refinement = search.Refinement
	results := []field[refinement]{
		{name: "job_id", text: func(r *refinement) string { return storedID(r.Last) }},
		{name: "error_estimate", number: func(r *refinement) float64 { return r.ErrorEstimate }},
		{name: "reached", flag: (*refinement).Reached},
		{name: "tolerance", number: func(r *refinement) float64 { return r.Tolerance }},
		{name: "halvings", number: func(r *refinement) float64 { return float64(r.Halvings) }},
		{name: "stop", text: (*refinement).Reason},
	}
	job := jobFields(m.source, func(r *refinement) *schema.Job { return &r.Last.Job }, nil, results)
	return recordTable[refinement]{append(job, results...), func(yield func(*refinement) bool) {
		for i := range m.Refinements {
			if !yield(&m.Refinements[i]) {
				return
			}
		}
	}}
}

// storedID is empty for a job without a row.
func storedID(o search.Outcome) string {
	if o.Row == nil {
		return ""
	}
	return o.ID.String()
}

// jobFields gives the parameters of a record's job, but for those that are omitted.
func jobFields[R recordKind](s *source, job func(*R) *schema.Job, omitted []string, results []field[R]) []field[R] {
	fields := []field[R]{{name: "problem", text: func(*R) string { return s.study.Problem }}}
	for _, p := range s.tables.Parameters {
		f := field[R]{name: ownName(p.Name, s.study.OwnAxes, results)}
		if p.Text != nil {
			f.text = func(r *R) string { return p.Text(job(r)) }
		} else {
			f.number = func(r *R) float64 { return p.Number(job(r)) }
		}
		if !slices.Contains(omitted, p.Name) {
			fields = append(fields, f)
		}
	}
	return fields
}
