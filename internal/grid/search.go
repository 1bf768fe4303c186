package grid

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/grid/sobol"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/kernel/wide"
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

// jobAt returns the job at the given shares of the fitted axes (fractions of the way between their bounds) and
// positions of the other axes. It returns false if the point is invalid, or the where condition drops it.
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

const maxFittedAxes = 16

// interval is an axis that is sampled or fitted, so the file gives only its bounds.
// A share is a number from 0 to 1 that says how far a value lies between the bounds.
type interval struct {
	job.FittedAxis
	fitted bool
	// startValue is where a fit begins, and start is its share. Both are NaN if not given.
	start, startValue float64
	// origin and width describe the bounds, or their logarithms if Log is set.
	origin, width wide.Number
}

// at returns the value that lies the given fraction of the way between the bounds. It gives the bounds exactly, and the
// same bits on every machine.
func (v *interval) at(share float64) float64 {
	switch {
	case share <= 0:
		return v.From
	case share >= 1:
		return v.To
	case share == v.start:
		return v.startValue
	}
	value := v.origin.Add(v.width.Mul(wide.Of(share)))
	if v.Log {
		value = value.Exp()
	}
	return min(max(value.Float(), v.From), v.To)
}

// onScale returns a value, or its logarithm.
func (v *interval) onScale(value float64) wide.Number {
	if v.Log {
		return simplestNumber(value).Log()
	}
	return simplestNumber(value)
}

var intervalKeys = []string{"from", "to", "log", "fit", "start"}

// isInterval reports whether a table under [grid] is an interval, and not a stepped range.
func (r *Reader) isInterval(e *tomlfile.Entry) bool {
	has := func(key string) bool { return e.Get(key) != nil }
	isStepped := slices.ContainsFunc([]string{"step", "factor", "count"}, has)
	return slices.ContainsFunc(intervalKeys[2:], has) || (r.samples > 0 && !isStepped)
}

func (r *Reader) readInterval(a *Axis) (*interval, error) {
	name, table := tomlfile.Shorten(a.Name), a.Entry
	v := &interval{start: math.NaN(), startValue: math.NaN()}
	v.FittedAxis = job.FittedAxis{Name: a.Name, From: math.NaN(), To: math.NaN(), At: v.at}
	numbers := map[string]*float64{"from": &v.From, "to": &v.To, "start": &v.startValue}
	switches := map[string]*bool{"log": &v.Log, "fit": &v.fitted}
	for _, part := range table.Entries() {
		var err error
		switch {
		case numbers[part.Key] != nil:
			*numbers[part.Key], err = r.rangeNumber(name, part)
		case switches[part.Key] != nil && part.IsBool():
			*switches[part.Key] = part.Text == "true"
		case switches[part.Key] != nil:
			err = r.Refuse(part.Offset, fmt.Sprintf("%s in the range of %s is %s, but must be true or false", part.Key, name, part.Describe()),
				"write "+part.Key+" = true, without quotes")
		case slices.Contains(rangeKeys, part.Key):
			err = r.Refuse(part.Offset, fmt.Sprintf("the range of %s has %s, which does not go with log, fit or start", name, part.Key),
				"remove "+part.Key+" to sample or fit the axis; for a list that is even in the logarithm, give only from, to and factor")
		default:
			err = r.refuseKey(part, "in the range of "+name, intervalKeys, "use "+words.Alternatives(intervalKeys))
		}
		if err != nil {
			return v, err
		}
	}
	if cause, remedy := r.checkInterval(a, v, name); cause != "" {
		return v, r.Refuse(table.Offset, cause, remedy)
	}
	v.origin = v.onScale(v.From)
	v.width = v.onScale(v.To).Sub(v.origin)
	if !math.IsNaN(v.startValue) {
		v.start = v.onScale(v.startValue).Sub(v.origin).Div(v.width).Float()
	}
	return v, nil
}

// checkInterval returns an empty cause if the interval is valid.
func (r *Reader) checkInterval(a *Axis, v *interval, name string) (cause, remedy string) {
	switch {
	case math.IsNaN(v.From) || math.IsNaN(v.To):
		return "the range of " + name + " needs both from and to", "give its bounds, as in { from = 1.2, to = 2 }"
	case v.From >= v.To:
		return fmt.Sprintf("the range of %s goes from %s to %s, but must rise", name, words.Number(v.From), words.Number(v.To)),
			"give the lower bound as from; for one value, write just the number"
	case v.Log && v.From <= 0:
		return fmt.Sprintf("the range of %s starts at %s, which has no logarithm", name, words.Number(v.From)), "start above 0, or remove log"
	case v.fitted && a.Role >= SpaceStep:
		return name + " cannot be fitted: it describes the mesh, and a fit would tune the mesh's error to the data",
			"give it a value; [refine] finds a mesh for a tolerance"
	case !v.fitted && !math.IsNaN(v.startValue):
		return "the range of " + name + " has a start, but is not fitted", "add fit = true, or remove start"
	case !v.fitted && r.samples == 0:
		return "the range of " + name + " is neither sampled nor fitted", "add fit = true, or samples = 64 at the top of the file, or give only from, to and one of step, factor and count"
	case v.startValue < v.From || v.startValue > v.To:
		return fmt.Sprintf("the start of %s is %s, outside its bounds", name, words.Number(v.startValue)), "move the start, or widen the bounds"
	}
	for _, end := range [...]float64{v.From, v.To} {
		if !a.Domain.Holds(end) {
			return fmt.Sprintf("the range of %s reaches %s, but %[1]s must %[3]s", name, words.Number(end), a.Domain.Demand), "move that bound inside, as near to the edge as you like"
		}
	}
	return "", ""
}

// compileInterval makes the axis a function of the sample counter or the trial counter,
// by way of a Sobol sequence. The axes take the sequence's dimensions in the order of
// their slots, so that moving a line of the file changes no job.
func (r *Reader) compileInterval(a *Axis) error {
	v, err := r.readInterval(a)
	if err != nil {
		return err
	}
	what, counter, dimension, limit, share := "sampled", r.sample.Slot, r.sampledAxes, sobol.Dimensions, sobol.At
	if v.fitted {
		what, counter, dimension, limit, share = "fitted", r.trial.Slot, len(r.fitted), maxFittedAxes, v.trial
		r.fitted = append(r.fitted, a)
	} else {
		r.sampledAxes++
	}
	if dimension == limit {
		return r.Refuse(a.Entry.Offset, fmt.Sprintf("there are more %s axes than the limit of %d", what, limit), "give some of them a value")
	}
	a.interval, a.Needs = v, []int{counter}
	a.value = func(_ int, values []float64) float64 { return v.at(share(int(values[counter]), dimension)) }
	return nil
}

// trial returns this axis's share at one of the points that a fit tries first. Point 0
// is the user's start, or else the middle. The later points follow the Sobol sequence,
// without its first two, which are a corner and the middle. A negative index selects a
// corner of the bounds, for AtFitCorners.
func (v *interval) trial(index, dimension int) float64 {
	switch {
	case index < 0:
		return float64(^index >> dimension & 1)
	case index > 0:
		return sobol.At(index+1, dimension)
	case math.IsNaN(v.start):
		return 0.5
	}
	return v.start
}
