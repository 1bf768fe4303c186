package study

import (
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/solver"
)

// Observe makes the observations part of the study.
func (s *Study) Observe(set *observe.Set) {
	k, _ := Lookup(observe.Setting)
	s.Observations = set
	s.Set(k, set.Summary().String())
}

// Observed describes the study's observations, even if they are not loaded.
// Its Count is 0 if the study has none.
func (s Study) Observed() observe.Summary { return observe.ParseSummary(s.Settings[observe.Setting]) }

// checkObservations refuses observations that do not match the summary in the job ids.
func (s Study) checkObservations() error {
	switch set := s.Observations; {
	case set == nil && !s.has(observe.Setting):
		return nil
	case set == nil:
		return errors.New("the study's observations are missing")
	case set.Summary().String() != s.Settings[observe.Setting]:
		return errors.New("the observations are not those that the study was made with")
	default:
		return set.Check(s.Dimensions())
	}
}

// observationsDifference says how two summaries differ, without their digests.
func observationsDifference(there, here string) string {
	a, b := observe.ParseSummary(there), observe.ParseSummary(here)
	describe := func(s observe.Summary) string {
		switch {
		case s.Count == 0:
			return "none"
		case s.Measured:
			return fmt.Sprintf("%d with measured values", s.Count)
		}
		return fmt.Sprintf("%d without measured values", s.Count)
	}
	if describe(a) == describe(b) {
		return "the observations differ in their points, values, weights or order, so [observe] or its data file has changed"
	}
	return fmt.Sprintf("the observations are %s there and %s here, so [observe] or its data file has changed", describe(a), describe(b))
}

// observer converts a study's observations for the solver. It caches the results for
// the last few end times, because a solver.Ladder shares meshes only between jobs whose
// options have the same pointer.
type observer struct {
	set   *observe.Set
	mutex sync.Mutex
	byEnd map[float64]*solver.Observations
}

// until returns nil for a study without observations.
func (o *observer) until(end float64) *solver.Observations {
	const kept = 16
	if o.set == nil {
		return nil
	}
	o.mutex.Lock()
	defer o.mutex.Unlock()
	points := o.byEnd[end]
	if points == nil {
		if len(o.byEnd)%kept == 0 {
			o.byEnd = map[float64]*solver.Observations{}
		}
		points = &solver.Observations{X: o.set.X, Y: o.set.Y, Z: o.set.Z, T: o.set.Times(end), TEnd: end}
		o.byEnd[end] = points
	}
	return points
}

// Extent is the interval of a coordinate or of t in which a job has a solution.
type Extent struct{ From, To float64 }

// Extents returns the job's extents along x, y, z and t. Those of directions that
// the study lacks are zero.
func (m *Model) Extents(j Job) (extents [observe.U]Extent) {
	extents[observe.X], extents[observe.T] = Extent{0, j.Length}, Extent{0, j.TEnd}
	values := j.values()
	for i, d := range m.directions {
		c := d.at(values)
		extents[i] = Extent{c.Origin, c.Origin + c.Length}
	}
	return extents
}

// Holds reports whether v lies in the extent. It allows the same round-off as the solver.
func (e Extent) Holds(v float64) bool {
	slack := 1e-14 * max(math.Abs(e.From), math.Abs(e.To))
	return v >= e.From-slack && v <= e.To+slack
}
