package gridfile

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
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

// notices warns about things that are valid, but may not be what the user meant.
func (r *reader) notices(g *job.Grid) []string {
	notices := r.roundingNotices()
	if r.isGiven(study.Alpha) && !r.alphaMatters() {
		notices = append(notices, "k_alpha is 0, so the equation has no term of order alpha. Set k_alpha under [grid] if it should.")
	}
	notices = append(notices, r.settingNotices(g)...)
	if r.FollowsFit(study.Cells, study.Steps) {
		notices = append(notices, "The number of cells or steps follows a fitted axis, so the misfit has jumps, at which the fit may stop. Give cells and steps as numbers if it does.")
	}
	if r.addedProfile {
		notices = append(notices, "[refine] compares the solutions at t_end, so it sets profile = true.")
	}
	return notices
}

// roundingNotices gives an example if rounding to a whole count changed a step.
func (r *reader) roundingNotices() (notices []string) {
	for _, m := range inSpaceAndTime {
		p := r.Find(func(v []float64) bool { return math.Abs(v[m.asked]/v[m.Count]-1) > 1e-9 }, m.Count)
		if p == nil {
			continue
		}
		v, span, step, count := p.Values, r.Axes[m.span].Name, r.Axes[m.step].Name, r.Axes[m.Count].Name
		example := fmt.Sprintf("%s = %.6g becomes %.6g, with %s = %.6g and %s = %s",
			step, v[m.step], v[m.span]/v[m.Count], span, v[m.span], count, words.Number(v[m.Count]))
		if r.isGiven(m.asked) {
			example = fmt.Sprintf("%s = %.6g becomes %s", count, v[m.asked], words.Number(v[m.Count]))
		}
		notices = append(notices, fmt.Sprintf("Rounding to whole %s moved %s: %s. Results hold the steps that were used.", count, step, example))
		if r.WhereUses(step) {
			notices = append(notices, fmt.Sprintf("where sees %s as typed, but a report's condition sees the step that was used. %s/%s is that step in both.",
				step, span, count))
		}
		if r.model.Uses(step) {
			notices = append(notices, fmt.Sprintf("The [problem] formulas see %s as typed, which reports show as typed_%[1]s. For the step that is used, write %s/%s.",
				step, span, count))
		}
	}
	return notices
}

func (r *reader) alphaMatters() bool {
	return r.study.Problem == "advection-dispersion" || r.model.Uses("alpha") || r.hasAlphaTerm(1) || r.hasAlphaTerm(2) ||
		r.Find(func(v []float64) bool { return v[study.KAlpha] != 0 }, study.KAlpha) != nil
}

// hasAlphaTerm reports whether any job has a term of order alpha along a direction, counted from 0.
func (r *reader) hasAlphaTerm(direction int) bool {
	if direction >= r.study.Dimensions() {
		return false
	}
	for p := range r.sample(r.settingSlots(study.KAlpha), 2_000) {
		if r.model.HasAlphaTerm(jobAt(p), direction) {
			return true
		}
	}
	return false
}

func (r *reader) settingNotices(g *job.Grid) []string {
	s := r.study
	if s.Formulas == nil || len(s.Settings) == 0 {
		return nil
	}
	var worst study.Peclet
	var coarse, rounded string
	slots := r.settingSlots(study.Cells, study.Length, study.Beta, study.KBeta, study.TEnd)
	for p := range r.sample(slots, 2_000) {
		j := jobAt(p)
		if r.model.CheckSettings(j, solver.Auto) != nil {
			continue
		}
		// A search may pass through meshes that are too coarse. It checks its last mesh itself.
		if peclet := r.model.Peclet(j); peclet.Number > worst.Number && !g.Searches() {
			worst, coarse = peclet, peclet.Notice(p.Describe(slots))
		}
		if rounded == "" {
			rounded = r.model.RoundingNotice(j)
		}
	}
	notices := []string{rounded, coarse}
	for i, table := range extraDirections {
		if s.Settings[table+".alpha"] != "" && !r.hasAlphaTerm(i+1) {
			notices = append(notices, fmt.Sprintf("k_alpha is 0 under [%s], so its alpha has no effect. Set k_alpha there if it should.", table))
		}
	}
	for _, table := range append([]string{"problem"}, extraDirections[:]...) {
		if s.Settings[table+".riesz"] == "0" {
			notices = append(notices, fmt.Sprintf("riesz, left and right are all 0 under [%s], so it has no term of order beta. Set riesz = 1 there if it should.", table))
		}
	}
	for _, name := range s.OwnAxes {
		if k, ok := study.Lookup(pathOf("problem", name)); ok && !slices.ContainsFunc(r.formulas, func(f formulaEntry) bool { return f.Key == name }) && k.IsFormula() {
			notices = append(notices, fmt.Sprintf("%s under [grid] is an axis of your own, and not the key of that name. For that, add %[1]s = %[1]q under [problem].", name))
		}
	}
	return slices.DeleteFunc(notices, func(notice string) bool { return notice == "" })
}
