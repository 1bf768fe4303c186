package evidence

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// Resolution lists reasons why the change from one mesh to the next may understate a job's error.
type Resolution struct {
	// Doubt names a feature that this mesh is too coarse for but a finer one will resolve, or is
	// empty.
	Doubt string
	// A solve treats a jump as if it lay at the nearest node or time level. That can be the same place on several
	// meshes in a row, which then agree although all are wrong. JumpsInTime means that halving the time step will not
	// remove this error. IsErratic means that the unextrapolated solution (stage cn) still shows the error, but the
	// extrapolated stages hide it.
	JumpsInTime, IsErratic bool
	// HiddenError bounds the error from a steep ramp of the source inside one time step.
	HiddenError float64
}

// laterSteps is the largest factor by which a refinement may multiply its steps in order to get a time level onto a jump.
const laterSteps = 64

// Resolution examines a job that has no exact solution. If the problem cannot be examined it returns
// the zero value; the report warns about that.
func (e *Examiner) Resolution(job study.Job) (r Resolution) {
	if e.fault != nil {
		return r
	}
	s, err := e.survey(job)
	if err != nil {
		return r
	}
	o := e.model.Options(job, solver.Auto)
	r.Doubt = unresolvedObservation(&s.problem, o)
	r.addTime(s, o)
	r.addSpace(s, o)
	// Without its correction, the edge of a region is a jump that is moved to the next node.
	r.IsErratic = r.IsErratic || (s.problem.Region != nil && s.problem.Region.Plain)
	return r
}

func (r *Resolution) addTime(s *surveyed, o solver.Options) {
	last := s.problem.TEnd
	if o.Observe != nil {
		last = slices.Max(o.Observe.T)
	}
	jumpsBetween := func(f *features, steps int) bool {
		return slices.ContainsFunc(f.jumps, func(t float64) bool { return t < last && !f.isMeshPoint(t, steps) })
	}
	r.IsErratic = o.TimeRule == solver.Mean && jumpsBetween(s.inSource, o.Steps) || s.endJumpsBetweenLevels(o.Steps)
	for _, f := range s.inTime {
		if _, isMissed, _ := f.missed(timeLevels(o.Steps, o.TimeRule)); isMissed {
			r.Doubt = f.name + " has a pulse between the time levels"
		}
		if jumpsBetween(f, laterSteps*o.Steps) {
			r.JumpsInTime = true
		} else if jumpsBetween(f, o.Steps) {
			r.Doubt = f.name + " jumps between two time levels"
		}
		if rise := f.steepestRamp(o.Steps, last); f == s.inSource {
			r.HiddenError = rise * f.length / float64(o.Steps)
		} else if rise > 0 {
			r.Doubt = f.name + " changes within a small part of one step"
		}
	}
}

func (r *Resolution) addSpace(s *surveyed, o solver.Options) {
	inSpace := findInSpace(&s.problem, s.formulas)
	if narrow := missedInSpace(inSpace, o); narrow != nil {
		r.Doubt = narrow.In + " has a narrow feature between the nodes"
	}
	for _, f := range inSpace {
		r.IsErratic = r.IsErratic || f.steepestRamp(cellsAlong(f.direction, o), math.Inf(1)) > 0
		for around := range slices.Chunk(f.places[:f.bends], 3) {
			// In a box the edge of a jump may be curved, so lying on a node here says nothing about
			// elsewhere.
			if at, isJump, _ := f.jumpBetween(around[0], around[2]); isJump && (s.problem.Y != nil || !f.isMeshPoint(at, o.Cells)) {
				r.IsErratic = true
			}
		}
	}
}

// steepestRamp looks for ramps: continuous changes so steep that they look like jumps until they are magnified. It cuts
// the span into equal parts, and returns the greatest change in a part that holds a ramp and starts before end. A true
// jump, or a power-law singularity at an end, looks the same at every scale and does not count.
func (f *features) steepestRamp(parts int, end float64) (rise float64) {
	const magnifications, least = 7, 1e-3
	width, tried := f.length/float64(parts), map[float64]bool{}
	for _, place := range f.places {
		from := f.origin + width*min(math.Floor((place-f.origin)/width), float64(parts-1))
		if from >= end || tried[from] {
			continue
		}
		tried[from] = true
		change, piece, isSteep := f.steepestPiece(span{from, width})
		if !isSteep || change < least*f.size {
			continue
		}
		for i := 0; i < magnifications && isSteep; i++ {
			_, piece, isSteep = f.steepestPiece(piece)
		}
		if !isSteep {
			rise = max(rise, change)
		}
	}
	return rise
}

// steepestPiece cuts s into 16 pieces. It returns their total change, the piece that changes most, and whether that
// piece has more than a quarter of the total.
func (f *features) steepestPiece(s span) (change float64, piece span, isSteep bool) {
	var places [17]float64
	for i := range places {
		places[i] = min(s.origin+s.length*float64(i)/16, f.origin+f.length)
	}
	values, err := f.at(places[:]...)
	if err != nil {
		return 0, s, false
	}
	most := 0.0
	for i := range 16 {
		d := distance(values[i], values[i+1])
		if change += d; d > most {
			most, piece = d, span{places[i], s.length / 16}
		}
	}
	return change, piece, most > 0.26*change // The first piece of √x has exactly a quarter.
}

// isMeshPoint reports whether place is a point of the mesh that cuts s into equal parts.
func (s span) isMeshPoint(place float64, parts int) bool {
	share := (place - s.origin) / s.length
	return math.Abs(share-math.Round(share*float64(parts))/float64(parts)) < 1e-9
}

// unresolvedObservation describes an observation that is interpolated where solutions are often
// singular: in the first step, or in a cell at an end of a fractional derivative. It returns "" if
// there is none.
func unresolvedObservation(p *solver.Problem, o solver.Options) string {
	if o.Observe == nil {
		return ""
	}
	// The lower bound excludes a point on the end itself, whose distance is only round-off.
	isWithin := func(distance, step, size float64) bool { return distance > 1e-14*size && distance < (1-1e-9)*step }
	if slices.ContainsFunc(o.Observe.T, func(t float64) bool { return isWithin(t, p.TEnd/float64(o.Steps), p.TEnd) }) {
		return "an observed time lies within the first step"
	}
	if observesEdge(p, o) {
		return "an observed point lies within two cells of the edge of the region"
	}
	for i, d := range problem.Directions(p) {
		if d.Beta == 2 && d.KAlpha == 0 {
			continue
		}
		h := d.Length / float64(cellsAlong(i, o))
		inEndCell := func(at float64) bool {
			return isWithin(min(at-d.Origin, d.Origin+d.Length-at), h, math.Abs(d.Origin)+d.Length)
		}
		if slices.ContainsFunc([][]float64{o.Observe.X, o.Observe.Y, o.Observe.Z}[i], inEndCell) {
			return "an observed point lies within a cell of the boundary"
		}
	}
	return ""
}

func cellsAlong(direction int, o solver.Options) int {
	return cmp.Or([]int{o.Cells, o.CellsY, o.CellsZ}[direction], o.Cells)
}
