package schema

import "github.com/fracsweep/sweep/solver"

// Observations are the places and times at which every job of a study reports its
// solution. Each slice has one entry for each observation, or is nil. They are
// shared, and must not be changed.
type Observations struct {
	// Y and Z are nil beyond the study's dimensions.
	X, Y, Z []float64
	// T is nil if each job is observed at its own TEnd.
	T []float64
	// Measured and Weights are both nil in a study without measured values.
	Measured, Weights []float64
}

// Probes returns the job's solution at each of its study's observations.
func (r Row) Probes() solver.Probes {
	return solver.Probes{CN: r.MoreCurves["probes.cn"], Rem2: r.MoreCurves["probes.rem2"], Exact: r.MoreCurves["probes.exact"]}
}

// Predicted returns the last stage of Probes, which the misfit measures.
func (r Row) Predicted() []float64 {
	if p := r.Probes(); p.Rem2 != nil {
		return p.Rem2
	}
	return r.Probes().CN
}
