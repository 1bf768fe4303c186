package report

import (
	"errors"
	"fmt"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

// census says which jobs of the last submitted grid have no row.
type census struct {
	failures []dataset.Failure
	// missing jobs have neither a row nor a failure.
	missing, jobs int
	// doubt says why the jobs could only be counted, if that leaves open which are missing.
	doubt error
}

// takeCensus finds the grid's jobs by their ids. Unless a check follows, it
// spares a huge grid that work when the directory has as many rows as it expects.
func (s *source) takeCensus() error {
	failures, err := s.snapshot.Failures()
	if err != nil {
		return err
	}
	expected := int(s.snapshot.Manifest.ExpectedRows)
	s.census = census{failures: failures, jobs: expected, missing: max(0, expected-s.snapshot.Rows-len(failures))}
	if !s.isChecked && len(failures) == 0 && expected == s.snapshot.Rows {
		return nil
	}
	grid, err := s.grid, s.gridFault
	if grid == nil && err == nil {
		grid, err = s.snapshot.Grid()
	}
	if err != nil {
		if !errors.Is(err, dataset.ErrNoGrid) && len(failures) > 0 && s.snapshot.Rows < expected {
			s.doubt = err
		}
		return nil
	}
	return s.replay(search.For(grid))
}

// replay goes through the rounds up to the first that lacks a job.
func (s *source) replay(rounds search.Source) error {
	type state uint8
	const (
		hasRow state = 1 << iota
		isCounted
	)
	states := make(map[schema.JobID]state, s.snapshot.Rows)
	if err := s.snapshot.EachID(func(id schema.JobID) bool {
		isNew := states[id] == 0
		states[id] = hasRow
		return isNew
	}); err != nil {
		return err
	}
	failed := map[string]dataset.Failure{}
	for _, f := range s.failures {
		failed[f.JobID] = f
	}
	s.census = census{}
	ids := s.study.Identifier()
	var outcomes []search.Outcome
	for {
		round, err := rounds.Next(outcomes)
		if err != nil || round.Jobs == nil {
			return err
		}
		outcomes = nil
		for job := range round.Jobs {
			id := ids.ID(job)
			if round.More {
				outcomes = append(outcomes, search.Outcome{ID: id, Job: job})
			}
			before := states[id]
			if before&isCounted != 0 {
				continue
			}
			states[id] |= isCounted
			s.jobs++
			if before == hasRow {
				continue
			}
			if f, ok := failed[id.String()]; ok {
				s.failures = append(s.failures, f)
			} else {
				s.missing++
			}
		}
		if !round.More || s.missing > 0 {
			return nil
		}
		if err := search.AddRows(outcomes, s.snapshot); err != nil {
			return err
		}
	}
}

// jobWarnings says which jobs the report lacks.
func (s *source) jobWarnings() (warnings []string) {
	if n := len(s.failures); n > 0 {
		first := s.failures[0]
		warnings = append(warnings, fmt.Sprintf("%s failed and gave no row; %s has the reasons. The first is %s: %s",
			count(n, "job"), dataset.FailuresPath(s.dir), s.study.Describe(first.Job), abridge(first.Reason)))
	}
	if s.observed != nil && s.gridFault != nil {
		warnings = append(warnings, "the directory's copy of the grid cannot be read, so any labels, fits and refinements are left out: "+abridge(s.gridFault.Error()))
	}
	if s.missing > 0 {
		total := grouped(s.jobs)
		if s.searches() {
			total += " so far"
		}
		warnings = append(warnings, fmt.Sprintf("%s missing out of %s: the sweep is still running or was stopped. To finish it, submit its grid again.",
			count(s.missing, "job"), total))
	}
	return warnings
}
