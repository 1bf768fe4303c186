package report_test

import (
	"math"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde"
	"github.com/fracsweep/sweep/internal/pde/study"
)

var builtIn = study.Study{Problem: "advection-dispersion", Richardson: true}

// synthetic stores rows with errors of exactly second order, for tests that need
// many rows, or a directory in a given state, and not the solver.
type synthetic struct {
	tb     testing.TB
	writer *dataset.Writer
	study  *job.Study
	slab   *job.Slab
}

func newSynthetic(tb testing.TB, dir string, s study.Study) synthetic {
	tb.Helper()
	described := pde.NewStudy(s)
	writer, err := dataset.Open(dir, described, false)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = writer.Close() })
	return synthetic{tb, writer, described, new(job.Slab)}
}

func squareJob(alpha, beta float64, cells int) study.Job {
	return study.Job{Scheme: "wsgd", Alpha: alpha, Beta: beta, KAlpha: 2, KBeta: 2, Length: 1, TEnd: 1, Cells: cells, Steps: cells}
}

func (s synthetic) add(j study.Job) { s.addWithOrder(j, 2) }

func (s synthetic) addWithOrder(j study.Job, order float64) {
	row := s.study.NewRow(j.Values(s.slab), s.slab)
	row.Method, row.Seconds, row.FinishedAt = "dense", 1e-7*j.Beta*float64(j.Cells*j.Steps), time.Unix(1, 0)
	for i := range row.Outputs {
		row.Outputs[i] = (j.Alpha + j.Beta) * (math.Pow(j.Length/float64(j.Cells), order) + math.Pow(j.TEnd/float64(j.Steps), order))
	}
	row.Outputs[s.study.OutputIndex("u_max")] = 1
	if err := s.writer.Add(s.study.ID(row.Job), row); err != nil {
		s.tb.Fatal(err)
	}
}

func (s synthetic) fail(j study.Job, reason string) {
	values := j.Values(s.slab)
	s.writer.AddFailure(s.study.ID(values), job.Failure{Job: values, Reason: reason, Origin: job.Origin{FinishedAt: time.Unix(1, 0)}})
}

func (s synthetic) commit(expectedRows int64) {
	if err := s.writer.Expect(expectedRows, nil); err != nil {
		s.tb.Fatal(err)
	}
	if err := s.writer.Commit(); err != nil {
		s.tb.Fatal(err)
	}
}
