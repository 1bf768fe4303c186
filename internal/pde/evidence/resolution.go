package evidence

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// Resolution is why the changes from one mesh to the next may not show a job's error.
type Resolution struct {
	// Doubt is empty unless the mesh is too coarse for something that finer ones will see.
	Doubt string
	// A jump is sampled as if it lay at the nearest node or time level, and that can
	// be the same place on many meshes in a row. JumpsInTime says that halving will
	// not help, and IsErratic that stage cn shows the error but extrapolation hides it.
	JumpsInTime, IsErratic bool
	// HiddenError bounds what a ramp of the source within one step adds to the error.
	HiddenError float64
}

// laterSteps is the factor in the steps within which a level on a jump is worth waiting for.
const laterSteps = 64

// Resolution examines a job that has no exact solution. It finds nothing in a
// problem that cannot be examined, about which the report warns.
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
	return r
}

func (r *Resolution) addTime(s *surveyed, o solver.Options) {
	last := s.problem.TEnd
	if o.Observe != nil {
		last = slices.Max(o.Observe.T)
	}
	jumpsBetween := func(f *features, steps int) bool {
		return slices.ContainsFunc(f.jumps, func(t float64) bool { return t < last && !f.isLevel(t, steps) })
	}
	r.IsErratic = o.TimeRule == solver.Mean && jumpsBetween(s.inSource, o.Steps)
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
	inSpace, _ := findInSpace(&s.problem, s.formulas)
	if narrow, _ := missedInSpace(inSpace, o); narrow != nil {
		r.Doubt = narrow.In + " has a narrow feature between the nodes"
	}
	for _, f := range inSpace {
		r.IsErratic = r.IsErratic || f.steepestRamp(cellsAlong(f.direction, o), math.Inf(1)) > 0
		for around := range slices.Chunk(f.places[:f.bends], 3) {
			// In a box the edge may be curved, and then leaves the nodes elsewhere.
			if at, isJump, _ := f.jumpBetween(around[0], around[2]); isJump && (s.problem.Y != nil || !f.isLevel(at, o.Cells)) {
				r.IsErratic = true
			}
		}
	}
}

// steepestRamp is the greatest change in one of so many parts, among those that start
// before end and in which the formula looks like a jump only until it is magnified.
// A true jump, or a power at an end, looks the same at every scale.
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

// steepestPiece cuts a span in 16, and says whether one piece has over a quarter of its change.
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
	return change, piece, most > 0.26*change // The square root has just a quarter.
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
	// A place on the end itself is off it by the rounding of coordinates of that size.
	isWithin := func(distance, step, size float64) bool { return distance > 1e-14*size && distance < (1-1e-9)*step }
	if slices.ContainsFunc(o.Observe.T, func(t float64) bool { return isWithin(t, p.TEnd/float64(o.Steps), p.TEnd) }) {
		return "an observed time lies within the first step"
	}
	x := &solver.Direction{Beta: p.Beta, KAlpha: p.KAlpha, Origin: p.Origin, Length: p.Length}
	for i, d := range []*solver.Direction{x, p.Y, p.Z} {
		if d == nil || (d.Beta == 2 && d.KAlpha == 0) {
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
