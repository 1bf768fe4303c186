package search

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/search/leastsq"
)

// measurements turns a model's predictions into weighted residuals, whose Euclidean norm is the
// misfit.
type measurements struct {
	values []float64
	// factors holds √(w/Σw). An observation whose weight is 0 has no residual.
	factors []float64
	// norm is the misfit of a model that is 0 everywhere.
	norm float64
}

func newMeasurements(o *observe.Set) measurements {
	m, total := measurements{values: o.Measured, factors: make([]float64, len(o.Measured))}, floats.Sum(o.Weights)
	for i, w := range o.Weights {
		m.factors[i] = math.Sqrt(w / total)
	}
	m.norm = floats.Norm(m.residuals(make([]float64, len(m.values))), 2)
	return m
}

// residuals returns nil for a nil model, which stands for a failed job.
func (m measurements) residuals(model []float64) []float64 {
	if model == nil {
		return nil
	}
	r := make([]float64, 0, len(model))
	for i, v := range model {
		if m.factors[i] > 0 {
			r = append(r, m.factors[i]*(v-m.values[i]))
		}
	}
	return r
}

// fit searches the fitted axes for one combination of the other axes.
type fit struct {
	*fitting
	combination job.Combination
	minimum     *leastsq.Search
	// asked gives, for each job of the round, its index among the points that the minimiser asked for.
	asked []int
	// checksMesh is set for the last round, which solves the best job again on a finer mesh.
	checksMesh bool
	// meshShifts says how far the finer mesh would move each fitted value, as a fraction of its axis's range. It is nil
	// if the job on the finer mesh has no row.
	meshShifts []float64
	// others holds the positions of the other minima that fit as well. Each coordinate is a fraction of
	// the way between its axis's bounds.
	others [][]float64
	found  Fit
}

// trialJobs yields the jobs with which a fit begins.
func trialJobs(f *job.Fit, combination job.Combination) iter.Seq[job.Job] {
	return func(yield func(job.Job) bool) {
		for _, shares := range f.Trials {
			if j, ok := combination(shares); ok && !yield(j) {
				return
			}
		}
	}
}

func newFit(shared *fitting, combination job.Combination) *fit {
	grid, data := shared.grid, shared.data
	return &fit{
		fitting: shared, combination: combination, minimum: leastsq.New(grid.Fit.Trials, grid.Fit.HasStart, data.norm),
		found: Fit{Misfit: math.NaN(), DataSize: data.norm, MeshError: math.NaN(), Stop: Unfinished},
	}
}

var stops = map[leastsq.Status]Stop{
	leastsq.Converged: Converged, leastsq.Valley: InValley, leastsq.Stalled: Stalled, leastsq.OutOfSteps: OutOfRounds, leastsq.NoResiduals: JobsFailed,
}

func (f *fit) ask() (jobs []job.Job) {
	for f.minimum.Status() == leastsq.Running {
		f.asked = f.asked[:0]
		for i, shares := range f.minimum.Ask() {
			if j, ok := f.combination(shares); ok {
				jobs, f.asked = append(jobs, j), append(f.asked, i)
			}
		}
		if len(jobs) > 0 {
			if f.found.Best.Row == nil {
				f.found.Best.Job = jobs[0]
			}
			return jobs
		}
		f.tell(nil)
	}
	if halver, ok := f.model.(job.Halver); ok && !f.checksMesh && f.found.Best.Row != nil {
		f.checksMesh = true
		if finer, err := halver.Halve(f.found.Best.Job, f.grid.Method); err == nil {
			return []job.Job{finer}
		}
	}
	f.found.Stop = stops[f.minimum.Status()]
	return nil
}

func (f *fit) tell(outcomes []Outcome) {
	if f.checksMesh {
		f.checkMesh(outcomes[0])
		return
	}
	points := f.minimum.Ask()
	residuals := make([][]float64, len(points))
	for i, o := range outcomes {
		residuals[f.asked[i]] = f.data.residuals(f.predicted(o.Row))
	}
	f.minimum.Tell(residuals)
	for i, o := range outcomes {
		if o.Row != nil && slices.Equal(points[f.asked[i]], f.minimum.Best().X) {
			f.found.Best, f.found.Misfit = o, o.Row.Outputs[f.grid.Study.OutputIndex(observe.Misfit)]
		}
	}
}

// checkMesh estimates the discretisation error as twice the change from halving the steps. That is
// exact for a method of order 1, and cautious for higher orders.
func (f *fit) checkMesh(finer Outcome) {
	if finer.Row == nil {
		return
	}
	change := f.data.residuals(f.predicted(finer.Row))
	floats.Sub(change, f.minimum.Best().Residuals)
	floats.Scale(2, change)
	f.found.Finer, f.found.MeshError, f.meshShifts = finer, floats.Norm(change, 2), f.minimum.Shifts(change)
}

func (f *fit) result() (*Fit, *Refinement) {
	result, shares := f.found, f.minimum.Best().X
	spread := f.minimum.Spread(len(f.grid.Fit.Axes))
	result.Correlations, result.Parameters = spread.Correlations, len(f.grid.Fit.Axes)
	if result.Converged() {
		result.Parameters = f.minimum.Parameters(spread)
	}
	for j, axis := range f.grid.Fit.Axes {
		e := Estimate{Name: axis.Name, From: axis.From, To: axis.To, Log: axis.Log, Value: math.NaN(), Low: math.NaN(), High: math.NaN()}
		if shares != nil {
			e.Value, e.Undetermined = axis.At(shares[j]), spread.Undetermined[j]
			e.AtBound = e.Value == axis.From || e.Value == axis.To
		}
		if half := spread.HalfWidths[j]; !math.IsNaN(half) {
			e.Low, e.High = axis.At(shares[j]-half), axis.At(shares[j]+half)
			if f.meshShifts != nil && half > 0 {
				e.MeshShift = f.meshShifts[j] / half
			}
		}
		for _, other := range f.others {
			e.OtherMinima = append(e.OtherMinima, axis.At(other[j]))
		}
		result.Axes = append(result.Axes, e)
	}
	return &result, nil
}

func (f *fit) misfit() float64 { return f.found.Misfit }

// predicted returns a row's values at the observations, or nil for a job that failed.
func (f *fit) predicted(row *job.Row) []float64 {
	if row == nil {
		return nil
	}
	return f.grid.Study.Predicted(row)
}
