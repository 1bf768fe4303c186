package grid

import (
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/grid/sobol"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/kernel/wide"
	"github.com/fracsweep/sweep/internal/text/words"
)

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

// at returns the value at a share. It gives the bounds exactly, and the same bits on
// every machine.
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
