package gridfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// boxTables are the tables of the directions after x.
var boxTables = [...]string{"problem.y", "problem.z"}

// settle ends the reading of the study's keys.
func (r *reader) settle() error {
	s := &r.grid.Study
	for i, table := range boxTables {
		if _, given := r.offsets[table]; given && i+1 >= s.Dimensions() {
			return r.refuseProblem(s.BeyondDimensions(table, i+1), "")
		}
	}
	if err := s.Settle(); err != nil {
		return r.refuseProblem(err, "")
	}
	return nil
}

// settingSlots returns the given slots and those that the settings' formulas use.
func (r *reader) settingSlots(slots ...int) []int {
	for _, f := range r.formulas {
		if r.grid.Study.Settings[f.path] == "" {
			continue
		}
		names := notation.Symbols.Names(f.text)
		for slot, name := range r.variables {
			if slices.Contains(names, name) {
				slots = append(slots, slot)
			}
		}
	}
	return slots
}

// sampleJobs visits a job for each combination of the slots' values, until visit
// returns false. Of more than most combinations it visits those of the axes' ends,
// and then a sample.
func (r *reader) sampleJobs(slots []int, most int, visit func(job study.Job, at func() string) bool) {
	g := r.grid
	// Longer formulas get fewer points, which bounds the time.
	size := 0
	for _, text := range g.Study.Settings {
		size += len(text)
	}
	most = max(most/(1+size/200), 16)
	points, varying := 1, 0.0
	for _, a := range g.needed(slots) {
		if points *= a.size; a.size > 1 {
			varying++
		}
	}
	passes := []int{0}
	if points > most {
		passes = []int{2, max(2, int(math.Pow(float64(most), 1/varying)))}
	}
	others := g.without(g.needed(slices.Concat(slots, g.whereSlots)))
	for _, samples := range passes {
		p, left, more := g.newPoint(), most, true
		p.samples = samples
		g.search(p, slots, func(*point) bool { return true }, func(p *point) bool {
			p.first(others)
			more = visit(g.job(p, p.values[firstOwnSlot:]), func() string { return g.describe(p, slots, nil) })
			left--
			return more && left > 0
		})
		if !more {
			return
		}
	}
}

// checkSettings refuses a setting that is outside its domain or past a limit. A
// fault that the sample of a large grid misses fails its jobs instead.
func (r *reader) checkSettings() (fault error) {
	g := r.grid
	if len(g.Study.Settings) == 0 {
		return nil
	}
	cells := r.typedStep(directions[0])
	r.offsets[study.CellsPath] = cells.typed.offset
	slots := r.settingSlots(slotScheme, slotLength)
	if g.Study.Dimensions() > 1 {
		slots = append(slots, slotCells, slotAlpha, slotKAlpha)
	}
	r.sampleJobs(slots, 50_000, func(job study.Job, at func() string) bool {
		err := r.model.CheckSettings(job)
		if err == nil {
			err = r.checkDense(job)
		}
		if err != nil {
			fault = r.refuseProblem(err, at())
		}
		return fault == nil
	})
	return fault
}

// checkDense holds y and z to the limit of the method "dense", as a rule does x.
func (r *reader) checkDense(job study.Job) error {
	if r.grid.Method != solver.Dense {
		return nil
	}
	o := r.model.Options(job, solver.Dense)
	for i, cells := range [...]int{o.CellsY, o.CellsZ} {
		if finest := float64(cells) * r.grid.Study.Refinement(); finest > equation.MaxDenseCells {
			return &study.KeyError{Path: boxTables[i] + ".cells", Remedy: `take fewer cells, or set method = "auto"`,
				Cause: fmt.Sprintf(`[%s] has %.0f cells on the finest grid, over method "dense"'s limit of %d`, boxTables[i], finest, equation.MaxDenseCells)}
		}
	}
	return nil
}

// settingNotices warns of settings that are valid, but may not do what the user expects.
func (r *reader) settingNotices() []string {
	s := r.grid.Study
	if s.Formulas == nil || len(s.Settings) == 0 {
		return nil
	}
	var worst study.Peclet
	var coarse, rounded string
	r.sampleJobs(r.settingSlots(slotCells, slotLength, slotBeta, slotKBeta, slotTEnd), 2_000, func(job study.Job, at func() string) bool {
		if r.model.CheckSettings(job) != nil {
			return true
		}
		// A search passes through poor meshes on its way, and judges the one that it ends on.
		if p := r.model.Peclet(job); p.Number > worst.Number && !r.grid.Searches() {
			worst, coarse = p, p.Notice(at())
		}
		if rounded == "" {
			rounded = r.model.RoundingNotice(job)
		}
		return true
	})
	notices := []string{rounded, coarse}
	for i, table := range boxTables {
		if s.Settings[table+".alpha"] != "" && !r.alphaActs(i+1) {
			notices = append(notices, fmt.Sprintf("k_alpha is 0 under [%s], so its alpha has no effect. Set k_alpha there if it should.", table))
		}
	}
	for _, table := range append([]string{"problem"}, boxTables[:]...) {
		if s.Settings[table+".riesz"] == "0" {
			notices = append(notices, fmt.Sprintf("riesz, left and right are all 0 under [%s], so it has no term of order beta. Set riesz = 1 there if it should.", table))
		}
	}
	for _, name := range s.OwnAxes {
		if k, ok := study.Lookup(pathOf("problem", name)); ok && !slices.ContainsFunc(r.formulas, func(f formulaEntry) bool { return f.key == name }) && k.IsFormula() {
			notices = append(notices, fmt.Sprintf("%s under [grid] is an axis of your own, and not the key of that name. For that, add %[1]s = %[1]q under [problem].", name))
		}
	}
	return slices.DeleteFunc(notices, func(notice string) bool { return notice == "" })
}

// alphaActs reports whether some job has a term of order alpha along a direction, counted from 0.
func (r *reader) alphaActs(direction int) (acts bool) {
	if direction >= r.grid.Study.Dimensions() {
		return false
	}
	r.sampleJobs(r.settingSlots(slotKAlpha), 2_000, func(job study.Job, _ func() string) bool {
		acts = r.model.AlphaActs(job, direction)
		return !acts
	})
	return acts
}
