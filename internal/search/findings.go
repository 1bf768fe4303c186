package search

import (
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
)

// Findings is what a grid's searches have found. A plain grid has none.
type Findings struct {
	// Varied names the axes of the grid that tell one search from another, such as
	// "beta", "scheme", "h" or an axis of the user's own. Each job has their values.
	Varied      []string
	Fits        []Fit
	Refinements []Refinement
}

// Stop says why a search ended. Its text completes the words "it stopped because".
type Stop string

// The ends of both kinds of search.
const (
	Unfinished Stop = "some of its jobs have not run yet"
	JobsFailed Stop = "the jobs that it needed failed"
)

// The other ends of a fit.
const (
	Converged   Stop = "no nearby values fit better"
	OutOfRounds Stop = "it used all its rounds while the misfit still fell"
	Stalled     Stop = "no step lowered the misfit, though its slope says that one should; jobs fail or are left out there, or the misfit jumps"
)

// The other ends of a refinement.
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
	JobsFailed: "jobs_failed", Converged: "converged", OutOfRounds: "out_of_rounds", Stalled: "stalled",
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
	// Best is the job with the fitted values. Its Row is nil if no job has given
	// one; its Job then still has the other axes, and the numbers below are NaN.
	Best   Outcome `toml:"best"`
	Misfit float64 `toml:"misfit"`
	// DataSize is the misfit of a model that is 0 everywhere.
	DataSize float64    `toml:"data_size"`
	Axes     []Estimate `toml:"axes"`
	// Correlations is indexed like Axes. It is NaN for an axis without an interval.
	Correlations [][]float64 `toml:"correlations"`
	Stop         Stop        `toml:"stop"`
	// MeshError estimates the error of Best's model values, in the norm of Misfit,
	// from a job with half the steps. It is NaN if that job gave no row.
	MeshError float64 `toml:"mesh_error"`
	// Finer is that job, if it has a row.
	Finer Outcome `toml:"finer"`
	// Tried lists the fit's jobs that have a row, on Best's mesh, in the order of asking.
	Tried []job.ID `toml:"-"`
	// Failed counts its jobs that failed.
	Failed int `toml:"-"`
}

// Converged reports whether the fit ended at a least misfit.
func (f Fit) Converged() bool { return f.Stop == Converged }

// MissesData reports whether the model leaves over half of the data's sum of squares,
// as it does where its pulse never meets the measured one.
func (f Fit) MissesData() bool { return f.DataSize > 0 && f.Misfit > f.DataSize/math.Sqrt2 }

// MeshTooCoarse reports whether the mesh's own error is not small beside the misfit, or
// beside an interval. Many measured values narrow the intervals, but not the misfit.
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
	// Low and High enclose the 95% interval, cut off at the bounds. They are NaN on
	// a bound, for an undetermined value, if the fit did not converge, or if no
	// observation is left over to tell the noise. An interval takes the values that
	// are on a bound as known.
	Low     float64 `toml:"low"`
	High    float64 `toml:"high"`
	AtBound bool    `toml:"at_bound"`
	// Undetermined says that the data cannot tell the value: it has no effect, other
	// axes can make up for it, or its interval covers both bounds.
	Undetermined bool `toml:"undetermined"`
	// MeshShift estimates how far the value would move without the mesh's error, as a
	// share of half its interval. It is 0 if that is unknown.
	MeshShift float64 `toml:"mesh_shift"`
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
	// ErrorEstimate bounds the largest error of Last's last stage at the compared
	// points. It is NaN before the second halving, and while the values do not settle.
	ErrorEstimate float64 `toml:"error_estimate"`
	Stop          Stop    `toml:"stop"`
	// Doubt, unless empty, says what Last's mesh is too coarse for.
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
