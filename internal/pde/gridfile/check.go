package gridfile

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
)

// The checks in this file look at a sample of a large grid. Workers check every job
// again, so an error that the sample misses fails its jobs instead of the grid.

// sample is Space.Sample, with fewer points if the settings' formulas are long.
func (r *reader) sample(slots []int, most int) iter.Seq[*grid.Point] {
	size := 0
	for _, text := range r.study.Settings {
		size += len(text)
	}
	return r.Sample(slots, max(most/(1+size/200), 16))
}

// slotsUsedBy returns the slots that a formula names.
func (r *reader) slotsUsedBy(text string) []int {
	names := r.Symbols.Names(text)
	return r.slotsOf(func(name string) bool { return slices.Contains(names, name) })
}

// settingSlots returns the given slots and those that the settings' formulas use.
func (r *reader) settingSlots(slots ...int) []int {
	for _, f := range r.formulas {
		if r.study.Settings[f.path] != "" {
			slots = append(slots, r.slotsUsedBy(f.Text)...)
		}
	}
	return slots
}

// checkSettings refuses a setting that is outside its domain or past a limit.
func (r *reader) checkSettings() error {
	if len(r.study.Settings) == 0 {
		return nil
	}
	r.offsets[study.CellsPath] = r.givenStep(inSpaceAndTime[0]).Entry.Offset
	slots := r.settingSlots(slotScheme, study.Length)
	if r.study.Dimensions() > 1 {
		slots = append(slots, study.Cells, study.Alpha, study.KAlpha)
	}
	if r.model.Shape().FluxForm {
		slots = append(slots, study.KAlpha)
	}
	for p := range r.sample(slots, 50_000) {
		if err := r.model.CheckSettings(jobAt(p), r.method); err != nil {
			return r.refuseProblem(err, p.Describe(slots))
		}
	}
	return nil
}

// checkRefine refuses a refinement that cannot start, or cannot halve every step.
func (r *reader) checkRefine() error {
	if r.Refine == nil {
		return nil
	}
	table, slots := r.Top.Get("refine"), r.settingSlots(study.Cells)
	for p := range r.sample(slots, 2_000) {
		j := jobAt(p)
		if most := r.Refine.MaxCells; most > 0 && j.Cells > most {
			return r.Refuse(table.Get("max_cells").Offset, fmt.Sprintf("max_cells is %d, but a job starts with %d cells", most, j.Cells),
				"raise max_cells, or start with fewer cells; an estimate needs two halvings")
		}
		if _, err := r.model.Halve(j, r.method); errors.Is(err, study.ErrUneven) {
			return r.Refuse(table.Offset, "[refine] halves every step, but "+err.Error()+p.Describe(slots),
				`under [problem.y] and [problem.z], give cells as a share of those along x that is whole, as in cells = "cells/2"`)
		}
	}
	return nil
}

// readObserve makes the observations part of the study.
func (r *reader) readObserve(stored *observe.Set) error {
	table, dimensions := r.Top.Get("observe"), r.study.Dimensions()
	for q := dimensions; table != nil && q < observe.T; q++ {
		if e := table.Get(observe.Keys[q]); e != nil {
			return r.Refuse(e.Offset, fmt.Sprintf("the problem has no direction %s, since dimensions is %d", e.Key, dimensions),
				fmt.Sprintf("remove the line, or set dimensions = %d under [problem]", q+1))
		}
	}
	err := r.ReadObserve(dimensions, stored)
	if r.Observations != nil {
		r.study.Observe(r.Observations)
	}
	for _, key := range r.ObserveKeys {
		if err == nil && table != nil && table.Get(key) != nil {
			err = r.readKey(observe.Setting, table.Get(key))
		}
	}
	return err
}

// checkExtents refuses an observation that lies outside some job's domain or time.
func (r *reader) checkExtents() error {
	for q := 0; r.Observations != nil && q < observe.U; q++ {
		values := *r.Observations.Columns()[q]
		if values == nil {
			continue
		}
		slots := []int{study.TEnd}
		if q != observe.T {
			table := append([]string{"problem"}, extraDirections[:]...)[q]
			slots = append(r.slotsUsedBy(r.study.Text(table+".origin")+" "+r.study.Text(table+".length")), study.Length)
		}
		extremes := []float64{slices.Min(values), slices.Max(values)}
		for p := range r.sample(slots, 1_000_000) {
			extent := r.model.Extents(jobAt(p))[q]
			for _, v := range extremes {
				// The extent is NaN where a formula has no value. A fit avoids such points.
				if !math.IsNaN(extent.To) && !extent.Holds(v) {
					return r.refuseOutside(q, slices.Index(values, v), extent, p.Describe(slots))
				}
			}
		}
	}
	return nil
}

func (r *reader) refuseOutside(q, observation int, extent study.Extent, at string) error {
	key, v := observe.Keys[q], (*r.Observations.Columns()[q])[observation]
	cause := fmt.Sprintf("%s = %s lies outside the domain, which runs from %s to %s%s", key, words.Number(v), words.Number(extent.From), words.Number(extent.To), at)
	remedy, keep := "check its unit, or widen the domain with origin and length under [problem]", fmt.Sprintf("%s <= %s", key, words.Number(extent.To))
	switch {
	case q == observe.T && v < 0:
		cause, remedy = fmt.Sprintf("t = %s lies before the start, which is t = 0", words.Number(v)), "count the time from the start"
	case q == observe.T:
		cause = fmt.Sprintf("t = %s lies after t_end, which is %s%s", words.Number(v), words.Number(extent.To), at)
		remedy = fmt.Sprintf("check its unit, or raise t_end under [grid] to at least %s", words.Number(v))
	}
	if v < extent.From {
		keep = fmt.Sprintf("%s >= %s", key, words.Number(extent.From))
	}
	return r.RefuseObservation(key, observation, cause, remedy, keep)
}
