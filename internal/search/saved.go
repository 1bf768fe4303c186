package search

import (
	"math"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
)

// A finished search is saved in fits.parquet or refinements.parquet. Beside the columns of records.go, those tables have a
// column for sweep's own use. It holds a savedSearch as TOML (JSON has no NaN), on the first record of each search.

// savedSearch is a finished search. It is stored, so the TOML names of its fields, and
// of the fields of Fit, Estimate, EndsCheck, Refinement and Outcome, must never change.
type savedSearch struct {
	Index      int         `toml:"index"`
	Solved     []job.ID    `toml:"solved"`
	Failed     []job.ID    `toml:"failed,omitempty"`
	Fit        *Fit        `toml:"fit,omitempty"`
	Refinement *Refinement `toml:"refinement,omitempty"`
}

// A saved search implements seeker, as a search that asks for no more jobs.

func (savedSearch) ask() []job.Job                { return nil }
func (savedSearch) tell([]Outcome)                {}
func (s savedSearch) result() (*Fit, *Refinement) { return s.Fit, s.Refinement }

func (s savedSearch) misfit() float64 {
	if s.Fit == nil {
		return math.NaN()
	}
	return s.Fit.Misfit
}

// outcomes returns the jobs whose rows the result refers to.
func (s savedSearch) outcomes() []*Outcome {
	if s.Fit != nil {
		return []*Outcome{&s.Fit.Best, &s.Fit.Finer}
	}
	return []*Outcome{&s.Refinement.Last}
}

// tableOf names the table of a grid's searches, and its column of saved searches.
// The column gets a prefix if the user has an axis of that name.
func tableOf(grid *job.Grid) (table, column string) {
	table, prefix := dataset.Fits, fitPrefix
	if grid.Fit == nil {
		table, prefix = dataset.Refinements, "refinement_"
	}
	return table, unusedName("state", prefix, grid.Study.Parameters)
}

func (s *searches) Save(w *dataset.Writer) error {
	var found Findings
	var states []string // One for each record.
	isCurrent := true
	for _, e := range s.entries {
		if e.seeker == nil {
			continue
		}
		fit, refinement := e.found()
		if (fit != nil && fit.Stop == Unfinished) || (refinement != nil && refinement.Stop == Unfinished) {
			continue
		}
		state, err := toml.Marshal(savedSearch{e.index, e.solved, e.failed, fit, refinement})
		if err != nil {
			return err
		}
		states, isCurrent, e.isSaved = append(states, string(state)), isCurrent && e.isSaved, true
		if fit != nil {
			found.Fits, states = append(found.Fits, *fit), append(states, make([]string, len(fit.Axes)-1)...)
		} else {
			found.Refinements = append(found.Refinements, *refinement)
		}
	}
	switch {
	case isCurrent && states != nil:
		return nil
	case found.Fits != nil:
		columns, records := FitRecords(s.grid, found.Fits)
		return write(w, s.grid, columns, records, states)
	}
	return write(w, s.grid, RefinementColumns(s.grid.Study), found.Refinements, states)
}

// write stores records, each with its text for the column of saved searches.
func write[R any](w *dataset.Writer, grid *job.Grid, columns []job.Column[R], records []R, states []string) error {
	table, name := tableOf(grid)
	indexes := make([]int, len(records))
	for i := range indexes {
		indexes[i] = i
	}
	all := append(job.Within(func(i *int) *R { return &records[*i] }, columns), text(name, func(i *int) string { return states[*i] }))
	renameCaseTwins(all)
	return dataset.WriteFindings(w, table, grid, all, indexes)
}

// renameCaseTwins prefixes each parameter whose name differs only in case from that of a
// result. SQL ignores case, so a query for "value" would otherwise get an axis named "Value".
// Parameters come before results in columns.
func renameCaseTwins[R any](columns []job.Column[R]) {
	for i := range columns {
		name := columns[i].Name
		hasName := func(c job.Column[R]) bool { return strings.EqualFold(c.Name, name) }
		for rivals := columns[i+1:]; slices.ContainsFunc(rivals, hasName); rivals = columns {
			name = "axis_" + name
		}
		columns[i].Name = name
	}
}

// loadSaved returns the usable saved searches of a grid by their index. It leaves out
// one whose rows are gone, as when the user has removed a damaged file.
func loadSaved(grid *job.Grid, stored *dataset.Snapshot, usable func(savedSearch) bool) (map[int]*entry, error) {
	if stored == nil {
		return nil, nil
	}
	var all []savedSearch
	var shown []job.ID
	lacksRow := map[job.ID]bool{}
	table, column := tableOf(grid)
	for _, state := range stored.ReadFindings(table, grid, column) {
		var s savedSearch
		if toml.Unmarshal([]byte(state), &s) != nil || (s.Fit == nil) == (s.Refinement == nil) || !usable(s) {
			continue
		}
		all = append(all, s)
		for _, id := range s.Solved {
			lacksRow[id] = true
		}
		for _, o := range s.outcomes() {
			shown = append(shown, o.ID)
		}
	}
	if all == nil {
		return nil, nil
	}
	retried := map[job.ID]bool{}
	for _, s := range all {
		for _, id := range s.Failed {
			retried[id] = false
		}
	}
	if err := stored.EachID(func(id job.ID) bool {
		if _, failed := retried[id]; failed {
			retried[id] = true
		}
		delete(lacksRow, id)
		return true
	}); err != nil {
		return nil, err
	}
	rows, err := Lookup(grid, stored, shown)
	entries := map[int]*entry{}
	for _, s := range all {
		// A failed job that now has a row may lead the search elsewhere.
		if slices.ContainsFunc(s.Solved, func(id job.ID) bool { return lacksRow[id] }) ||
			slices.ContainsFunc(s.Failed, func(id job.ID) bool { return retried[id] }) {
			continue
		}
		for _, o := range s.outcomes() {
			o.addRow(rows)
		}
		entries[s.Index] = &entry{seeker: s, index: s.Index, solved: s.Solved, failed: s.Failed, isSaved: true}
	}
	return entries, err
}
