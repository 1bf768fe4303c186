package gridfile

import (
	"fmt"

	"github.com/fracsweep/sweep/internal/pde/region"
	"github.com/fracsweep/sweep/internal/pde/study"
)

// checkRegion refuses a region that is empty, that a mesh does not resolve, or that an observation lies
// outside. It stops after a fraction of a second. The solver checks every job again.
func (r *reader) checkRegion() error {
	if !r.study.HasRegion() {
		return nil
	}
	const mostNodes, mostJobs = 1 << 20, 64
	var used string
	for _, table := range append([]string{"problem"}, extraDirections[:r.study.Dimensions()-1]...) {
		used += " " + r.study.Text(table+".origin") + " " + r.study.Text(table+".length") + " " + r.study.Text(table+".cells")
	}
	slots, left := append(r.slotsUsedBy(r.study.Text(study.RegionPath)+used), study.Length, study.Cells), float64(mostNodes)
	for p := range r.sample(slots, mostJobs) {
		j := jobAt(p)
		if r.model.CheckSettings(j, r.method) != nil {
			continue // A fit may try values at which a formula is undefined.
		}
		if nodes := study.ProfileNodes(r.model.Options(j, r.method)); nodes <= left {
			left -= min(16*nodes, mostNodes/4)
			if err := r.model.CheckRegion(j); err != nil {
				return r.refuseProblem(err, p.Describe(slots))
			}
		}
		if err := r.checkObservedInside(r.model.Region(j), p.Describe(slots)); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) checkObservedInside(inside *region.Region, at string) error {
	if r.Observations == nil {
		return nil
	}
	const mostPoints = 2000
	columns, checked := r.Observations.Columns(), map[region.Point]bool{}
	for i := 0; i < len(r.Observations.X) && len(checked) < mostPoints; i++ {
		var p region.Point
		for d := range inside.Box {
			p[d] = (*columns[d])[i]
		}
		if !checked[p] && !inside.Contains(p) {
			cause := fmt.Sprintf("the point %s lies outside the region or on its edge, where u is 0%s", region.Place(p[:len(inside.Box)], -1), at)
			return r.RefuseObservation("x", i, cause, "observe only points inside the region", r.study.Text(study.RegionPath))
		}
		checked[p] = true
	}
	return nil
}
