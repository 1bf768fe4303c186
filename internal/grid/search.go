package grid

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/text/words"
)

// maxSearches limits the fits or refinements of one grid, which are all held in memory.
const maxSearches = 100_000

func (r *Reader) readRefine(table *tomlfile.Entry) (err error) {
	const example = "tolerance = 1e-6"
	if err := r.RequireTable(table, "refine", example+" below it"); err != nil {
		return err
	}
	known := []string{"tolerance", "max_cells"}
	r.Refine = &job.Refine{}
	for _, e := range table.Entries() {
		switch {
		case e.Key == "max_cells":
			r.Refine.MaxCells, err = r.wholeNumber(e, 2, math.MaxInt32, "max_cells = 4096")
		case e.Key != "tolerance":
			err = r.refuseKey(e, "under [refine]", known, "use "+words.Alternatives(known))
		case e.IsNumber() && e.Float() > 0 && !math.IsInf(e.Float(), 0):
			r.Refine.Tolerance = e.Float()
		default:
			err = r.Refuse(e.Offset, "tolerance is "+e.Describe()+", but must be one number above 0", "write, for example, "+example+", without quotes")
		}
		if err != nil {
			return err
		}
	}
	if r.Refine.Tolerance == 0 {
		return r.Refuse(table.Offset, "[refine] has no tolerance", "add, for example, "+example+" below it")
	}
	return nil
}

// sizeCounters sets the number of samples, and the number of points that a fit tries first.
func (r *Reader) sizeCounters() error {
	if r.samples > 0 && r.sampledAxes == 0 {
		return r.Refuse(r.Top.Get("samples").Offset, "samples is given, but no axis is sampled",
			"give an axis only its bounds, as in "+cmp.Or(r.ExampleAxis, "a")+" = { from = 1.2, to = 2 }, or remove samples; a fit chooses its own")
	}
	r.sample.size = max(r.samples, 1)
	// A Sobol sequence is most evenly spread at powers of two.
	r.trial.size = [...]int{1, 16, 32, 64, 64, 64, 128, 128, 128, 256}[min(len(r.fitted), 9)]
	return nil
}

// checkSearch refuses a fit or a refinement that cannot work.
func (r *Reader) checkSearch(g *job.Grid) error {
	searches, _ := countPoints(except(r.Axes, r.trial))
	switch {
	case g.Searches() && searches > maxSearches:
		return r.Refuse(r.AxisTable.Offset, fmt.Sprintf("the grid asks for %d fits or refinements, over the limit of %d", searches, maxSearches), "take fewer values")
	case g.Fit == nil:
	case g.Refine != nil:
		return r.Refuse(r.Top.Get("refine").Offset, "a grid cannot both fit and refine",
			"fit first, which tells you if the mesh is too coarse; then refine at the fitted values")
	case r.Observations == nil || r.Observations.Measured == nil:
		return r.Refuse(r.fitted[0].Entry.Offset, tomlfile.Shorten(r.fitted[0].Name)+" is fitted, but there are no measured values to fit it to",
			`add an [observe] table with file = "data.csv" and u = "the column of measured values"`)
	}
	return nil
}

// fit returns nil if no axis is fitted.
func (s *Space) fit() *job.Fit {
	if s.fitted == nil {
		return nil
	}
	fit := &job.Fit{Trials: make([][]float64, s.trial.size), Combinations: s.combinations}
	for dimension, a := range s.fitted {
		fit.Axes = append(fit.Axes, a.interval.FittedAxis)
		fit.HasStart = fit.HasStart || !math.IsNaN(a.interval.start)
		for i := range fit.Trials {
			fit.Trials[i] = append(fit.Trials[i], a.interval.trial(i, dimension))
		}
	}
	return fit
}

// combinations yields every combination of the axes that are not fitted, even one
// whose jobs are all dropped by the where condition.
func (s *Space) combinations(yield func(job.Combination) bool) {
	p := s.newPoint()
	p.walk(except(s.ordered, s.trial), func() bool {
		positions := slices.Clone(p.positions)
		return yield(func(shares []float64) (job.Job, bool) { return s.jobAt(positions, shares) })
	})
}

// jobAt returns the job at the given shares of the fitted axes and positions of the
// others. It returns false if the point is invalid, or the where condition drops it.
func (s *Space) jobAt(positions []int, shares []float64) (job.Job, bool) {
	p := s.newPoint()
	for _, a := range s.ordered {
		if i := slices.Index(s.fitted, a); i >= 0 {
			p.Values[a.Slot] = a.interval.at(shares[i])
		} else {
			p.Values[a.Slot] = a.at(positions[a.Slot], p.Values)
		}
	}
	if !p.isKept() || slices.ContainsFunc(s.rules, func(rule Rule) bool { return !rule.Holds(p.Values[rule.Slot]) }) {
		return job.Job{}, false
	}
	return p.Job(), true
}

// FollowsFit reports whether any of the slots depends on a fitted axis.
func (s *Space) FollowsFit(slots ...int) bool { return slices.Contains(s.needed(slots), s.trial) }

// AtFitCorners calls check while the grid's points are the corners of the fit's bounds.
// A fit may reach those, although the points that it tries first do not.
func (s *Space) AtFitCorners(check func() error) error {
	if s.fitted == nil {
		return nil
	}
	defer func(usual Axis) { *s.trial = usual }(*s.trial)
	s.trial.size, s.trial.value = 1<<len(s.fitted), func(i int, _ []float64) float64 { return float64(-1 - i) }
	return check()
}
