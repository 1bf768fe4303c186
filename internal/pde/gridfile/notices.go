package gridfile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// notices warns about things that are valid, but may not be what the user meant.
func (r *reader) notices(g *job.Grid) []string {
	notices := r.roundingNotices()
	if r.isGiven(study.Alpha) && !r.alphaMatters() {
		notices = append(notices, "k_alpha is 0, so the equation has no term of order alpha. Set k_alpha under [grid] if it should.")
	}
	notices = slices.Concat(notices, r.settingNotices(g), r.programNotices())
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
	notices = append(notices, r.inheritanceNotices()...)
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

// inheritanceNotices warns of each direction that has none of the weights which the grid gives for x. Such a direction
// inherits its other settings from x, so a user may wrongly expect it to inherit the weights too.
func (r *reader) inheritanceNotices() (notices []string) {
	weights := []string{"left", "right", "riesz"}
	alongX := slices.DeleteFunc(slices.Clone(weights), func(key string) bool { return r.study.Settings[pathOf("problem", key)] == "" })
	for _, table := range extraDirections[:r.study.Dimensions()-1] {
		hasWeight := slices.ContainsFunc(r.formulas, func(f formulaEntry) bool {
			return f.path == pathOf(table, f.Key) && slices.Contains(weights, f.Key)
		})
		if len(alongX) > 0 && !hasWeight {
			notices = append(notices, fmt.Sprintf("[problem] sets %s for x alone, so [%s] has the plain Riesz derivative. "+
				"Repeat the weights there if they should apply, or write riesz = 1 there if they should not.", strings.Join(alongX, " and "), table))
		}
	}
	return notices
}
