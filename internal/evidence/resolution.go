package evidence

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

// Resolution is why the changes from one mesh to the next may not show a job's error.
type Resolution struct {
	// Doubt is empty unless the mesh is too coarse for something that finer ones will see.
	Doubt string
	// A jump is sampled as if it lay at the nearest node or time level, and that
	// can be the same place on many meshes in a row.
	JumpsInSpace, JumpsInTime bool
}

// Resolution examines a job that has no exact solution. It finds nothing in a
// problem that cannot be examined, about which the report warns.
func (e *Examiner) Resolution(job schema.Job) (r Resolution) {
	if e.fault != nil {
		return r
	}
	s, err := e.survey(job)
	if err != nil {
		return r
	}
	o := e.model.Options(job, solver.Auto)
	r.Doubt = unresolvedObservation(&s.problem, o)
	for _, f := range s.inTime {
		if _, isMissed, _ := f.missed(timeLevels(job.Steps, e.options.TimeRule)); isMissed {
			r.Doubt = f.name + " has a pulse between the time levels"
		}
		r.JumpsInTime = r.JumpsInTime || slices.ContainsFunc(f.jumps, func(t float64) bool { return !f.isLevel(t, job.Steps) })
	}
	inSpace, _ := findInSpace(&s.problem, s.formulas)
	if narrow, _ := missedInSpace(inSpace, o); narrow != nil {
		r.Doubt = narrow.In + " has a narrow feature between the nodes"
	}
	for _, f := range inSpace {
		for around := range slices.Chunk(f.places[:f.bends], 3) {
			// In a box the edge may be curved, and then leaves the nodes elsewhere.
			if at, isJump, _ := f.jumpBetween(around[0], around[2]); isJump && (s.problem.Y != nil || !f.isLevel(at, o.Cells)) {
				r.JumpsInSpace = true
			}
		}
	}
	return r
}

// isLevel reports whether a place is at the end of one of so many equal parts.
func (s span) isLevel(place float64, parts int) bool {
	share := (place - s.origin) / s.length
	return math.Abs(share-math.Round(share*float64(parts))/float64(parts)) < 1e-9
}

// unresolvedObservation looks for a value that is interpolated where solutions
// are often singular: in the first step, or at an end of a fractional derivative.
func unresolvedObservation(p *solver.Problem, o solver.Options) string {
	if o.Observe == nil {
		return ""
	}
	isWithin := func(distance, step float64) bool { return distance > 1e-12*step && distance < (1-1e-9)*step }
	if slices.ContainsFunc(o.Observe.T, func(t float64) bool { return isWithin(t, p.TEnd/float64(o.Steps)) }) {
		return "an observed time lies within the first step"
	}
	x := &solver.Direction{Beta: p.Beta, KAlpha: p.KAlpha, Origin: p.Origin, Length: p.Length}
	for i, d := range []*solver.Direction{x, p.Y, p.Z} {
		if d == nil || (d.Beta == 2 && d.KAlpha == 0) {
			continue
		}
		h := d.Length / float64(cellsAlong(i, o))
		inEndCell := func(at float64) bool { return isWithin(min(at-d.Origin, d.Origin+d.Length-at), h) }
		if slices.ContainsFunc([][]float64{o.Observe.X, o.Observe.Y, o.Observe.Z}[i], inEndCell) {
			return "an observed point lies within a cell of the boundary"
		}
	}
	return ""
}

func cellsAlong(direction int, o solver.Options) int {
	return cmp.Or([]int{o.Cells, o.CellsY, o.CellsZ}[direction], o.Cells)
}
