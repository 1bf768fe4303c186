package program

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/program/invoke"
	"github.com/fracsweep/sweep/internal/text/words"
)

type model struct {
	study   *job.Study
	outputs []string
	// observe is the form of the observations that each job receives, and coordinates holds the same values as curves.
	observe     json.RawMessage
	coordinates [][]float64
}

var _ job.BatchRunner = (*model)(nil)

func (Kind) Compile(s *job.Study) (job.Model, error) {
	d := definitionOf(s)
	m := &model{study: s, outputs: d.Outputs}
	if s.Observations == nil {
		return m, nil
	}
	if !slices.Equal(d.Coordinates, coordinateNames(s.Observations)) {
		return nil, errors.New("the observations do not have the study's coordinates")
	}
	byName := map[string][]float64{}
	for _, name := range d.Coordinates {
		byName[name] = *s.Observations.Columns()[slices.Index(observe.Keys[:], name)]
		m.coordinates = append(m.coordinates, byName[name])
	}
	var err error
	m.observe, err = json.Marshal(byName)
	return m, err
}

func coordinateNames(set *observe.Set) (names []string) {
	for q, name := range observe.Keys[:observe.U] {
		if *set.Columns()[q] != nil {
			names = append(names, name)
		}
	}
	return names
}

// Estimator gives all jobs the same cost, so progress counts jobs. The runner measures their real times.
func (*model) Estimator(string) func(job.Job) job.Cost {
	return func(job.Job) job.Cost { return job.Cost{Seconds: 1e-3} }
}

func (m *model) Runner(_ string, resources job.Resources) job.RunFunc {
	return func(ctx context.Context, row *job.Row, _ job.Checkpoints) (failure error) {
		err := m.RunBatch(ctx, []job.Job{row.Job}, resources, func(done *job.Row, err error) bool {
			*row, failure = *done, err
			return true
		})
		return errors.Join(err, failure)
	}
}

func (m *model) RunBatch(ctx context.Context, jobs []job.Job, resources job.Resources, report func(*job.Row, error) bool) error {
	program, ok := resources.Program.(*invoke.Program)
	if !ok || !slices.Equal(program.Outputs(), m.outputs) {
		return &job.ProgramError{Cause: "it has no program with the sweep's outputs"}
	}
	s := m.study
	batch := invoke.Batch{Numbers: s.Numbers, Texts: s.Texts, Jobs: jobs, ID: s.ID, Observe: m.observe, WantsU: m.observe != nil}
	var row job.Row
	return program.Run(ctx, batch, func(i int, answer invoke.Answer) bool {
		row = job.Row{Job: jobs[i], Outputs: answer.Outputs, Seconds: answer.Seconds, Log: answer.Log}
		if answer.Err == nil && batch.WantsU {
			answer.Err = m.addProbes(&row, answer.U)
		}
		return report(&row, answer.Err)
	})
}

func (m *model) addProbes(row *job.Row, u []float64) error {
	if count := m.study.Observed.Count; len(u) != count {
		return fmt.Errorf("u has %s, but must have one for each of the %s", words.Count(len(u), "value"), words.Count(count, "observation"))
	}
	row.Curves = append(slices.Clip(m.coordinates), u)
	if set := m.study.Observations; set.Measured != nil {
		row.Curves, row.Outputs = append(row.Curves, set.Measured), append(row.Outputs, set.Misfit(u))
	}
	return nil
}
