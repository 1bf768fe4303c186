package coordinator_test

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
)

// quadrature is a whole kind of job. It integrates exp(rate·s) from 0 to each observed
// x by the midpoint rule on n panels. Its output "error" is the error at x = 1.
type quadrature struct{}

func init() { job.Register(quadrature{}) }

func (quadrature) Name() string { return "quadrature" }

// ReadStudy needs only the summary of the observations, since all else is fixed.
func (kind quadrature) ReadStudy(definition []byte) (*job.Study, error) {
	s := &job.Study{
		Kind: kind, Name: "midpoint rule", Definition: definition, Format: 3,
		Numbers: []string{"n", "rate"}, Parameters: []job.Column[job.Job]{job.NumberParameter("n", 0), job.NumberParameter("rate", 1)},
		Outputs: []job.Output{{Name: "error"}},
	}
	sum := sha256.Sum256(definition)
	s.Hash = [16]byte(sum[:])
	err := json.Unmarshal(definition, &s.Observed)
	if s.Observed.Measured {
		s.Outputs = append(s.Outputs, job.Output{Name: observe.Misfit})
		s.Sides = []job.SideTable{{Name: job.Probes, Curves: []job.Curve{{Name: "u", Predicts: true}},
			Length: func(job.Job) int { return s.Observed.Count }}}
	}
	return s, err
}

func (kind quadrature) ReadGrid(path string, text []byte, stored *observe.Set) (g *job.Grid, err error) {
	var r grid.Reader
	for _, step := range []func() error{
		func() error { return r.Open(path, text) },
		func() error { return r.ReadObserve(1, stored) },
		func() error { return r.Declare() },
		func() error { return r.Compile() },
		func() error { g, err = r.Grid(); return err },
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	var summary observe.Summary
	if r.Observations != nil {
		summary = r.Observations.Summary()
	}
	definition, _ := json.Marshal(summary)
	study, err := kind.ReadStudy(definition)
	g.Study = study.WithObservations(r.Observations)
	g.Orders = &job.Orders{StepAxes: []string{"n"}, Errors: []string{"error"}, Step: func(j job.Job) float64 { return 1 / j.Numbers[0] }}
	return g, err
}

type quadratureModel struct{ observations *observe.Set }

func (quadrature) Compile(s *job.Study) (job.Model, error) {
	return quadratureModel{s.Observations}, nil
}

func (quadratureModel) Estimator(string) func(job.Job) job.Cost {
	return func(j job.Job) job.Cost { return job.Cost{Seconds: 1e-8 * j.Numbers[0]} }
}

func (m quadratureModel) Runner(string, job.Resources) job.RunFunc {
	return func(_ context.Context, row *job.Row, _ job.Checkpoints) error {
		n, rate := row.Job.Numbers[0], row.Job.Numbers[1]
		integral := func(x float64) (sum float64) {
			for i := 0.5; i < n; i++ {
				sum += math.Exp(rate*x*i/n) * x / n
			}
			return sum
		}
		row.Outputs[0] = math.Abs(integral(1) - math.Expm1(rate)/rate)
		if m.observations != nil {
			u := slices.Clone(m.observations.X)
			for i, x := range u {
				u[i] = integral(x)
			}
			row.Curves[0], row.Outputs[1] = u, m.observations.Misfit(u)
		}
		return nil
	}
}
