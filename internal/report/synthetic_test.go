package report_test

import (
	"math"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/schema"
)

var builtIn = schema.Study{Problem: "advection-dispersion", Richardson: true}

// synthetic stores rows with errors of exactly second order, for tests that need
// many rows, or a directory in a given state, and not the solver.
type synthetic struct {
	tb     testing.TB
	writer *dataset.Writer
	ids    schema.Identifier
}

func newSynthetic(tb testing.TB, dir string, study schema.Study) synthetic {
	tb.Helper()
	writer, err := dataset.Open(dir, study, false)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = writer.Close() })
	return synthetic{tb, writer, study.Identifier()}
}

func job(alpha, beta float64, cells int) schema.Job {
	return schema.Job{Scheme: "wsgd", Alpha: alpha, Beta: beta, KAlpha: 2, KBeta: 2, Length: 1, TEnd: 1, Cells: cells, Steps: cells}
}

func (s synthetic) add(j schema.Job) { s.addWithOrder(j, 2) }

func (s synthetic) addWithOrder(j schema.Job, order float64) {
	row := schema.Row{Job: j, Method: "dense", SolveSeconds: 1e-7 * j.Beta * float64(j.Cells*j.Steps), Origin: schema.Origin{FinishedAt: time.Unix(1, 0)}}
	for i := range row.Measures {
		row.Measures[i] = (j.Alpha + j.Beta) * (math.Pow(j.H(), order) + math.Pow(j.Tau(), order))
	}
	row.Measures[schema.UMax] = 1
	if err := s.writer.Add(s.ids.ID(j), row); err != nil {
		s.tb.Fatal(err)
	}
}

func (s synthetic) fail(j schema.Job, reason string) {
	s.writer.AddFailure(s.ids.ID(j), schema.Failure{Job: j, Reason: reason, Origin: schema.Origin{FinishedAt: time.Unix(1, 0)}})
}

func (s synthetic) commit(expectedRows int64) {
	if err := s.writer.Expect(expectedRows, nil); err != nil {
		s.tb.Fatal(err)
	}
	if err := s.writer.Commit(); err != nil {
		s.tb.Fatal(err)
	}
}
