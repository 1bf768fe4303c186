package gridfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
)

// maxSearches bounds the fits or refinements of one grid, which are all held in memory.
const maxSearches = 100_000

func (r *reader) readSamples(e *entry) error {
	n, err := r.wholeNumber(e, 1, maxPoints, "samples = 256")
	r.samples = n
	return err
}

func (r *reader) wholeNumber(e *entry, fewest, most float64, example string) (int, error) {
	if e.isNumber() && !groupedThousands.MatchString(e.text) {
		if v := e.float(); v >= fewest && v <= most && v == math.Round(v) {
			return int(v), nil
		}
	}
	return 0, r.refuse(e.offset, fmt.Sprintf("%s is %s, but must be a whole number from %s to %s", e.key, e.describe(), words.Number(fewest), words.Number(most)),
		"write, for example, "+example+", without quotes or separators")
}

// addCounters fills the slots that number the samples and a fit's first trials.
func (r *reader) addCounters() error {
	if r.samples > 0 && r.sampled == 0 {
		return r.refuse(r.top.byKey["samples"].offset, "samples is given, but no axis is sampled",
			"give an axis only its bounds, as in beta = { from = 1.2, to = 2 }, or remove samples; a fit chooses its own")
	}
	for slot, size := range map[int]int{slotSample: max(r.samples, 1), slotTrial: r.grid.trials()} {
		r.axes[slot] = &axis{slot: slot, size: size, value: func(i int, _ []float64) float64 { return float64(i) }}
	}
	return nil
}

// trials is how many points a fit tries first. The sequence is most even at powers of two.
func (g *Grid) trials() int {
	return [...]int{1, 16, 32, 64, 64, 64, 128, 128, 128, 256}[min(len(g.Fitted), 9)]
}

// Searches reports whether the grid fits or refines.
func (g *Grid) Searches() bool { return g.Fitted != nil || g.Refine != nil }

// checkSearch refuses a fit or a refinement that cannot work.
func (r *reader) checkSearch() error {
	g := r.grid
	if !g.Searches() {
		return nil
	}
	searches := 1.0
	for _, a := range g.axes {
		if a.slot != slotTrial {
			searches *= float64(a.size)
		}
	}
	switch {
	case searches > maxSearches:
		return r.refuse(r.axisTable.offset, fmt.Sprintf("the grid asks for %s fits or refinements, over the limit of %d", words.Number(searches), maxSearches), "take fewer values")
	case g.Fitted == nil:
		return r.checkRefine()
	case g.Refine != nil:
		return r.refuse(r.top.byKey["refine"].offset, "a grid cannot both fit and refine",
			"fit first, which tells you if the mesh is too coarse; then refine at the fitted values")
	case !r.hasMeasuredValues():
		return r.refuse(r.axes[g.Fitted[0].slot].typed.offset, study.Shorten(g.Fitted[0].Name)+" is fitted, but there are no measured values to fit it to",
			`add an [observe] table with file = "data.csv" and u = "the column of measured values"`)
	}
	return nil
}

func (r *reader) searchNotices() (notices []string) {
	g := r.grid
	if slices.Contains(g.needed([]int{slotCells, slotSteps}), r.axes[slotTrial]) {
		notices = append(notices, "The number of cells or steps follows a fitted axis, so the misfit has jumps, at which the fit may stop. Give cells and steps as numbers if it does.")
	}
	if r.addedProfile {
		notices = append(notices, "[refine] compares the solutions at t_end, so it sets profile = true.")
	}
	return notices
}

// Trials returns the points that a fit tries first, as shares of the way along
// each fitted axis. If hasStart is set, the first is the one that the user gave.
func (g *Grid) Trials() (points [][]float64, hasStart bool) {
	points = make([][]float64, g.trials())
	for dimension, v := range g.Fitted {
		hasStart = hasStart || !math.IsNaN(v.start)
		for i := range points {
			points[i] = append(points[i], v.trial(i, dimension))
		}
	}
	return points, hasStart
}

// Combination is one value of each axis that is not fitted.
type Combination struct {
	grid      *Grid
	positions []int
}

// Combinations yields them all, whether or not where keeps any of their jobs.
func (g *Grid) Combinations(yield func(Combination) bool) {
	p := g.newPoint()
	p.walk(slices.DeleteFunc(slices.Clone(g.axes), func(a *axis) bool { return a.slot == slotTrial }), func() bool {
		return yield(Combination{g, slices.Clone(p.positions)})
	})
}

// Job returns the job at the given shares of the fitted axes. There is none if
// where drops the point, or a derived axis leaves its domain there.
func (c Combination) Job(shares []float64) (job study.Job, ok bool) {
	g, p := c.grid, c.grid.newPoint()
	for _, a := range g.axes {
		if i := slices.IndexFunc(g.Fitted, func(v Interval) bool { return v.slot == a.slot }); i >= 0 {
			p.values[a.slot] = g.Fitted[i].At(shares[i])
		} else {
			p.values[a.slot] = a.value(c.positions[a.slot], p.values)
		}
		if a.typed != nil && !domainOf(a.slot).Holds(p.values[a.slot]) {
			return job, false
		}
	}
	if !g.keeps(p) || !g.Study.WithinLimits(p.values[slotCells], p.values[slotSteps], g.Method) {
		return job, false
	}
	return g.job(p, p.values[firstOwnSlot:]), true
}

// Varied names the axes that tell the combinations apart.
func (g *Grid) Varied() (names []string) {
	for _, a := range g.axes {
		if a.typed != nil && (a.size > 1 || (a.isInterval && a.needs[0] == slotSample)) {
			names = append(names, a.name)
		}
	}
	return names
}

// isRange reports whether the axis is a table that steps from one end to the other.
func (a *axis) isRange() bool { return a.typed.kind == unstable.Table && !a.isInterval }
