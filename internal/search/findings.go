package search

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
)

// Findings is what a grid's searches have found. A plain grid has none.
type Findings struct {
	// Varied names the axes of the grid that tell one search from another, such as
	// "beta", "scheme", "h" or an axis of the user's own. Each job has their values.
	Varied      []string
	Fits        []Fit
	Refinements []Refinement
}

// Stop says why a search ended. Its text completes the phrase "it stopped because".
type Stop string

// Reasons for which any search can end.
const (
	Unfinished Stop = "some of its jobs have not run yet"
	JobsFailed Stop = "the jobs that it needed failed"
)

// Reasons for which only a fit can end.
const (
	Converged   Stop = "no nearby values fit better"
	InValley    Stop = "only undetermined values could still change"
	OutOfRounds Stop = "it used all its rounds while the misfit still fell"
	Stalled     Stop = "no step lowered the misfit, though its slope says that one should; jobs fail or are left out there, or the misfit jumps"
)

// Reasons for which only a refinement can end.
const (
	Reached     Stop = "the estimated error is within the tolerance"
	RoundOff    Stop = "the error is down to round-off, which finer meshes only raise"
	MaxCells    Stop = "another halving would pass max_cells"
	MeshLimit   Stop = "another halving would pass the limit on a mesh"
	ExactIsAway Stop = "the meshes agree with each other, but not with exact"
	JumpInTime  Stop = "a formula jumps between two time levels, and halving does not show the error of that"
)

// stopCodes are what saved searches store, so that a Stop's text can be reworded.
var stopCodes = map[Stop]string{
	JobsFailed: "jobs_failed", Converged: "converged", InValley: "in_valley", OutOfRounds: "out_of_rounds", Stalled: "stalled",
	Reached: "reached", RoundOff: "round_off", MaxCells: "max_cells", MeshLimit: "mesh_limit", ExactIsAway: "exact_is_away", JumpInTime: "jump_in_time",
}

func (s Stop) MarshalText() ([]byte, error) { return []byte(stopCodes[s]), nil }

func (s *Stop) UnmarshalText(text []byte) error {
	for stop, code := range stopCodes {
		if code == string(text) {
			*s = stop
			return nil
		}
	}
	return fmt.Errorf("unknown end of a search: %q", text)
}

// Fit is the result for one combination of the axes that are not fitted.
type Fit struct {
	// Best is the job with the fitted values. If no job has succeeded, Best.Row is nil and the numbers
	// below are NaN, but Best.Job still has the values of the other axes.
	Best   Outcome `toml:"best"`
	Misfit float64 `toml:"misfit"`
	// DataSize is the misfit of a model that is 0 everywhere.
	DataSize float64    `toml:"data_size"`
	Axes     []Estimate `toml:"axes"`
	// Correlations is indexed like Axes. It is NaN for an axis without an interval.
	Correlations [][]float64 `toml:"correlations"`
	Stop         Stop        `toml:"stop"`
	// MeshError estimates the discretisation error of Best's predictions, in the same norm as Misfit. It
	// comes from solving Best again with half the steps, and is NaN if that failed.
	MeshError float64 `toml:"mesh_error"`
	// Finer is the job with half the steps, if it succeeded.
	Finer Outcome `toml:"finer"`
	// Parameters counts the axes for AIC. It leaves out those that have no effect, or no effect independent of other axes.
	Parameters int `toml:"parameters"`
	// Ends is nil unless the fit converged, follows the data, and models a release between absorbing ends.
	Ends *EndsCheck `toml:"ends,omitempty"`
	// Tried lists the fit's successful jobs, except Finer, in the order in which they were asked for.
	Tried []job.ID `toml:"-"`
	// Failed counts the fit's failed jobs.
	Failed int `toml:"-"`
}

// Converged reports whether the fit ended at a least misfit.
func (f Fit) Converged() bool { return f.Stop == Converged || f.Stop == InValley }

// AIC is Akaike's information criterion for normal noise of unknown size, without the terms that depend
// only on the data. It is NaN if there is no misfit, or if that is 0.
func (f Fit) AIC(data *observe.Set) float64 {
	if !(f.Misfit > 0) {
		return math.NaN()
	}
	count := 0.0
	for _, w := range data.Weights {
		if w > 0 {
			count++
		}
	}
	return 2*count*math.Log(f.Misfit) + 2*float64(f.Parameters)
}

// R2 is the share of the data's weighted variance that the model explains. It is NaN if the data are constant.
func (f Fit) R2(data *observe.Set) float64 {
	if slices.Min(data.Measured) == slices.Max(data.Measured) {
		return math.NaN()
	}
	mean := slices.Repeat([]float64{stat.Mean(data.Measured, data.Weights)}, len(data.Measured))
	return 1 - math.Pow(f.Misfit/data.Misfit(mean), 2)
}

// EndsCheck is the outcome of solving a fit's best job on wider intervals.
type EndsCheck struct {
	// Error is how much the widest interval changed the predictions, in the same norm as the misfit.
	// It is NaN if no wider interval could be solved.
	Error float64 `toml:"error"`
	// Values is indexed like Fit.Axes. It estimates the fitted values on the widest interval, to first order.
	Values []float64 `toml:"values"`
	// TooNear says that the change is significant compared with the misfit or with a confidence interval.
	TooNear bool `toml:"too_near"`
	// Wide is the interval to recommend. IsWideEnough says that a still wider one made no significant change.
	Wide         job.Interval `toml:"wide"`
	IsWideEnough bool         `toml:"is_wide_enough"`
}

// EndsTooNear reports whether absorbing ends bias the fit.
func (f Fit) EndsTooNear() bool { return f.Ends != nil && f.Ends.TooNear }

// MissesData reports whether the residuals hold more than half of the data's sum of squares. That
// happens when, for example, the model's pulse never overlaps the measured one.
func (f Fit) MissesData() bool { return f.DataSize > 0 && f.Misfit > f.DataSize/math.Sqrt2 }

// MeshTooCoarse reports whether the discretisation error is significant compared with the misfit, or
// with a confidence interval. Both matter, because more measurements narrow the intervals but do not
// lower the misfit.
func (f Fit) MeshTooCoarse() bool {
	return f.MeshError > f.Misfit/5 || slices.ContainsFunc(f.Axes, Estimate.MovedByMesh)
}

// Estimate is the value of one fitted axis.
type Estimate struct {
	Name string `toml:"name"`
	// From and To are the bounds that the grid gives.
	From  float64 `toml:"from"`
	To    float64 `toml:"to"`
	Log   bool    `toml:"log"`
	Value float64 `toml:"value"`
	// Low and High are the ends of the 95% confidence interval, clipped to the bounds. They are NaN if the
	// value is on a bound or undetermined, if the fit did not converge, or if there are too few
	// measurements to estimate the noise. Intervals treat the values that are on a bound as known.
	Low     float64 `toml:"low"`
	High    float64 `toml:"high"`
	AtBound bool    `toml:"at_bound"`
	// Undetermined says that the data do not determine the value: it has no effect, other axes can
	// compensate for it, or its interval covers both bounds.
	Undetermined bool `toml:"undetermined"`
	// MeshShift estimates how far the value would move if there were no discretisation error, as a
	// fraction of half its interval. It is 0 if unknown.
	MeshShift float64 `toml:"mesh_shift"`
	// OtherMinima has the value at each other minimum that fits as well, within the noise.
	OtherMinima []float64 `toml:"other_minima,omitempty"`
}

// MovedByMesh reports whether the mesh's error moves the value by over a standard error.
func (e Estimate) MovedByMesh() bool { return math.Abs(e.MeshShift) > 0.5 }

// Refinement is the result for one starting job.
type Refinement struct {
	Start job.Job `toml:"start"`
	// Last is the finest job with a row. If there is none, it is Start without a Row.
	Last      Outcome `toml:"last"`
	Halvings  int     `toml:"halvings"`
	Tolerance float64 `toml:"tolerance"`
	// ErrorEstimate is an upper estimate of the largest error in Last's solution. It is NaN before the
	// second halving, and while the solutions do not converge.
	ErrorEstimate float64 `toml:"error_estimate"`
	Stop          Stop    `toml:"stop"`
	// Doubt says what Last's mesh is too coarse to resolve, or is empty.
	Doubt string `toml:"doubt"`
}

// Reason is Stop, with any Doubt.
func (r Refinement) Reason() string {
	if r.Doubt == "" {
		return string(r.Stop)
	}
	return string(r.Stop) + ", and " + r.Doubt
}

// Reached reports whether the estimated error is within the tolerance.
func (r Refinement) Reached() bool { return r.Stop == Reached }
