package gridfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/grid/sobol"
	"github.com/fracsweep/sweep/internal/kernel/wide"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
)

const maxFittedAxes = 16

// Interval is an axis that has only its ends. It is sampled or fitted.
type Interval struct {
	Name     string
	From, To float64
	// Log spreads the values evenly in their logarithm.
	Log bool

	slot   int
	fitted bool
	// start is the share of the way at which a fit begins, or NaN, and startValue the value there.
	start, startValue float64
	// origin and width are those of the values, or of their logarithms.
	origin, width wide.Number
}

// At returns the value at a share of the way from From to To. It gives the ends
// exactly, and the same bits on every machine.
func (v Interval) At(share float64) float64 {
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
func (v Interval) onScale(value float64) wide.Number {
	if v.Log {
		return simplestNumber(value).Log()
	}
	return simplestNumber(value)
}

var intervalKeys = []string{"from", "to", "log", "fit", "start"}

// isInterval reports whether an axis is a table that does not say how to step through it.
func (r *reader) isInterval(e *entry) bool {
	if e.kind != unstable.Table || e.key == "scheme" {
		return false
	}
	has := func(key string) bool { return e.byKey[key] != nil }
	isStepped := slices.ContainsFunc([]string{"step", "factor", "count"}, has)
	return slices.ContainsFunc(intervalKeys[2:], has) || (r.samples > 0 && !isStepped)
}

func (r *reader) readInterval(a *axis) (Interval, error) {
	name, table := study.Shorten(a.name), a.typed
	v := Interval{Name: a.name, slot: a.slot, From: math.NaN(), To: math.NaN(), start: math.NaN(), startValue: math.NaN()}
	numbers := map[string]*float64{"from": &v.From, "to": &v.To, "start": &v.startValue}
	switches := map[string]*bool{"log": &v.Log, "fit": &v.fitted}
	for _, part := range table.entries {
		var err error
		switch {
		case numbers[part.key] != nil:
			*numbers[part.key], err = r.rangeNumber(name, part)
		case switches[part.key] != nil && part.kind == unstable.Bool:
			*switches[part.key] = part.text == "true"
		case switches[part.key] != nil:
			err = r.refuse(part.offset, fmt.Sprintf("%s in the range of %s is %s, but must be true or false", part.key, name, part.describe()),
				"write "+part.key+" = true, without quotes")
		case slices.Contains(rangeKeys, part.key):
			err = r.refuse(part.offset, fmt.Sprintf("the range of %s has %s, which does not go with log, fit or start", name, part.key),
				"remove "+part.key+" to sample or fit the axis; for a list that is even in the logarithm, give only from, to and factor")
		default:
			err = r.refuseKey(part, "in the range of "+name, intervalKeys)
		}
		if err != nil {
			return v, err
		}
	}
	if cause, remedy := r.intervalFault(v, name); cause != "" {
		return v, r.refuse(table.offset, cause, remedy)
	}
	v.origin = v.onScale(v.From)
	v.width = v.onScale(v.To).Sub(v.origin)
	if !math.IsNaN(v.startValue) {
		v.start = v.onScale(v.startValue).Sub(v.origin).Div(v.width).Float()
	}
	return v, nil
}

// refuseKey refuses a key that is not among the few of its table.
func (r *reader) refuseKey(e *entry, place string, known []string) error {
	remedy := "use " + words.Alternatives(known)
	if nearest := words.Nearest(e.key, known); nearest != "" && e.key != "stop" {
		remedy = "did you mean " + nearest + "?"
	}
	return r.refuse(e.offset, fmt.Sprintf("unknown key %q %s", study.Shorten(e.typed), place), remedy)
}

func (r *reader) intervalFault(v Interval, name string) (cause, remedy string) {
	switch {
	case math.IsNaN(v.From) || math.IsNaN(v.To):
		return "the range of " + name + " needs both from and to", "give its bounds, as in { from = 1.2, to = 2 }"
	case v.From >= v.To:
		return fmt.Sprintf("the range of %s goes from %s to %s, but must rise", name, words.Number(v.From), words.Number(v.To)),
			"give the lower bound as from; for one value, write just the number"
	case v.Log && v.From <= 0:
		return fmt.Sprintf("the range of %s starts at %s, which has no logarithm", name, words.Number(v.From)), "start above 0, or remove log"
	case v.fitted && isStepSlot(v.slot):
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
		if domain := domainOf(v.slot); !domain.Holds(end) {
			return fmt.Sprintf("the range of %s reaches %s, but %[1]s must %[3]s", name, words.Number(end), domain.Demand), "move that bound inside, as near to the edge as you like"
		}
	}
	return "", ""
}

// compileInterval makes the axis a function of the sample's or the trial's
// number. The axes take the sequence's dimensions in the order of their slots, so
// that moving a line of the file changes no job.
func (r *reader) compileInterval(a *axis) error {
	v, err := r.readInterval(a)
	if err != nil {
		return err
	}
	g := r.grid
	a.isInterval = true
	if v.fitted {
		dimension := len(g.Fitted)
		if dimension == maxFittedAxes {
			return r.refuse(a.typed.offset, fmt.Sprintf("there are more fitted axes than the limit of %d", maxFittedAxes), "give some of them a value")
		}
		g.Fitted, a.needs = append(g.Fitted, v), []int{slotTrial}
		a.value = func(_ int, point []float64) float64 { return v.At(v.trial(int(point[slotTrial]), dimension)) }
		return nil
	}
	dimension := r.sampled
	if dimension == sobol.Dimensions {
		return r.refuse(a.typed.offset, fmt.Sprintf("there are more sampled axes than the limit of %d", sobol.Dimensions), "give some of them a value")
	}
	r.sampled, a.needs = r.sampled+1, []int{slotSample}
	a.value = func(_ int, point []float64) float64 { return v.At(sobol.At(int(point[slotSample]), dimension)) }
	return nil
}

// trial returns a coordinate of one of the points that a fit tries first. The
// sequence begins with a corner, which is left out, and the middle, which a start replaces.
// The indices from −1 downwards are the corners of the bounds.
func (v Interval) trial(index, dimension int) float64 {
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
