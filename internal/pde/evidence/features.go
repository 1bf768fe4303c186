package evidence

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/solver"
)

const (
	// scanSamples is the number of samples of a formula along a coordinate. Pulses too short for them
	// are found from the formula's switches.
	scanSamples = 1024
	// maxBends and maxBreaks limit how many bends and gaps between switches are examined.
	maxBends, maxBreaks = 16, 512
	// stencil is the number of nearby mesh points whose values are compared with the formula's value at a suspected
	// feature.
	stencil = 4
	// negligible is the relative size of the round-off that a formula may have.
	negligible = 1e-7
)

// features holds the places along one coordinate at which a formula may jump or have a narrow pulse.
// The candidates come from two sources: bends, which are peaks of the sampled second difference, and
// the gaps between the formula's switches (see formula.Switches).
type features struct {
	name string
	span
	// at returns, for each value of the coordinate, the formula at several values of the other coordinates.
	at func(...float64) ([][]float64, error)
	// places are the candidates, values the formula there, and size the greatest magnitude seen.
	places []float64
	values [][]float64
	size   float64
	// jumps are times at which the formula jumps.
	jumps []float64
}

// scan samples the whole span, and returns three consecutive samples around each of the sharpest bends.
func (f *features) scan() (bends [][]float64, err error) {
	scan := make([]float64, scanSamples)
	for i := range scan {
		scan[i] = f.origin + f.length*(float64(i)+1/math.Phi)/scanSamples
	}
	values, err := f.measure(scan)
	for _, i := range sharpestBends(values) {
		bends = append(bends, scan[i-1:i+2])
	}
	return bends, err
}

// measure is f.at, and also updates f.size.
func (f *features) measure(places []float64) ([][]float64, error) {
	values, err := f.at(places...)
	for _, v := range values {
		f.size = max(f.size, largest(v))
	}
	return values, err
}

// findInTime finds the features of some data in time. breaks are its switches in (0, tEnd), in order.
func findInTime(name string, source *sampled, tEnd float64, breaks []float64) (*features, error) {
	f := &features{name: name, span: span{0, tEnd}, at: source.at}
	if len(source.Products) == 0 && source.Rest == nil {
		return f, nil
	}
	bends, err := f.scan()
	if err != nil {
		return nil, err
	}
	// Each pair of times may have a jump between them.
	var pairs [][2]float64
	for _, around := range bends {
		f.places, pairs = append(f.places, around...), append(pairs, [2]float64{around[0], around[2]})
	}
	edges := slices.Concat([]float64{0}, breaks, []float64{tEnd})
	for _, i := range problem.Shortest(edges, maxBreaks) {
		from, width := edges[i], edges[i+1]-edges[i]
		f.places = append(f.places, from+0.01*width, from+0.5*width, from+0.99*width)
		if i > 0 && len(pairs) < 2*maxBends {
			pairs = append(pairs, [2]float64{from - 0.01*(from-edges[i-1]), from + 0.01*width})
		}
	}
	if f.values, err = f.measure(f.places); err != nil {
		return nil, err
	}
	for _, pair := range pairs {
		if t, isJump, err := f.jumpBetween(pair[0], pair[1]); err != nil {
			return nil, err
		} else if isJump {
			f.jumps = append(f.jumps, t)
		}
	}
	return f, nil
}

// otherFeatures finds the jumps and short pulses in time of the coefficients, the reaction and the boundary values.
func otherFeatures(p *solver.Problem, formulas []problem.Formula) (all []*features, err error) {
	for _, f := range formulas {
		s := &sampled{Data: solver.Data{Rest: f.Eval}}
		switch {
		case f.Varies&solver.AlongT == 0, f.Key == "source":
			continue
		case f.Key != "boundary" && f.Key != "exact":
			s.points, _ = newPointSet(p, solver.Data{}, f) // Only data can make it fail.
		case p.Boundary == nil:
			continue
		default:
			s.points.axes[0] = []float64{p.Origin, p.Origin + p.Length}
			s.Rest = func(dst []float64, at solver.Nodes, t float64) error { return p.Boundary(dst, at.X, t) }
		}
		found, err := findInTime(f.Key, s, p.TEnd, f.Breaks)
		if err != nil {
			return nil, err
		}
		all = append(all, found)
	}
	return all, nil
}

// sharpestBends returns the positions of the greatest peaks of the second difference.
func sharpestBends(values [][]float64) (peaks []int) {
	bend := make([]float64, len(values))
	for i := 1; i < len(values)-1; i++ {
		before, after := values[i-1], values[i+1]
		for k, v := range values[i] {
			if b := math.Abs(before[k] - 2*v + after[k]); b > bend[i] {
				bend[i] = b
			}
		}
	}
	for i := 1; i < len(values)-1; i++ {
		if bend[i] > bend[i-1] && bend[i] >= bend[i+1] {
			peaks = append(peaks, i)
		}
	}
	slices.SortStableFunc(peaks, func(i, j int) int { return cmp.Compare(bend[j], bend[i]) })
	return peaks[:min(len(peaks), maxBends)]
}

// jumpBetween bisects an interval, always keeping the half over which the formula changes more. A
// change that does not shrink in the last halvings is a jump.
func (f *features) jumpBetween(from, to float64) (at float64, isJump bool, err error) {
	earlier := 0.0
	for halving := range 32 {
		middle := (from + to) / 2
		v, err := f.at(from, middle, to)
		if err != nil {
			return 0, false, err
		}
		left, right := distance(v[0], v[1]), distance(v[1], v[2])
		if left > right {
			to = middle
		} else {
			from = middle
		}
		change := max(left, right)
		if change <= negligible*f.size || change < earlier/2 {
			return 0, false, nil
		}
		if halving == 24 {
			earlier = change
		}
	}
	return to, true, nil
}

// mesh describes where a solve evaluates a formula along one coordinate. The coordinate's span is cut into equal parts.
// There are count points, one part apart, and the first lies offset parts from the start.
type mesh struct {
	parts, count int
	offset       float64
}

func timeLevels(steps int, rule solver.TimeRule) mesh {
	if rule == solver.Midpoint {
		return mesh{steps, steps, 0.5}
	}
	return mesh{steps, steps + 1, 0}
}

// missed finds a place at which the formula has a feature that the mesh does not see. There the formula is much farther
// from the straight line between the neighbouring mesh points than the second differences on the mesh explain. For
// comparison, a smooth formula is within an eighth of a second difference of that line, and a jump is within one second
// difference.
func (f *features) missed(m mesh) (where float64, isMissed bool, err error) {
	excesses, err := f.excesses(m)
	worst := 0.0
	for i, excess := range excesses {
		if excess > worst {
			worst, where, isMissed = excess, f.places[i], true
		}
	}
	return where, isMissed, err
}

// missedArea overestimates the integral of the features that a mesh misses. A feature is taken to be
// twice as wide as the step of the first finer mesh that sees it.
func (f *features) missedArea(m mesh) (area float64) {
	const mostParts = 1 << 50
	heights, _ := f.excesses(m) // The caller has found the features, so they can be evaluated.
	for slices.ContainsFunc(heights, func(h float64) bool { return h > 0 }) {
		m.parts, m.count = 2*m.parts, m.count+m.parts
		excesses, err := f.excesses(m)
		if err != nil {
			return math.Inf(1)
		}
		for i, excess := range excesses {
			if excess == 0 || m.parts > mostParts {
				area, heights[i] = area+2*heights[i]*f.length/float64(m.parts), 0
			}
		}
	}
	return area
}

// excesses returns, for each place, how much of the formula the mesh misses there, or 0.
func (f *features) excesses(m mesh) ([]float64, error) {
	if len(f.places) == 0 {
		return nil, nil
	}
	step, count := f.length/float64(m.parts), min(stencil, m.count)
	position := func(place float64) float64 { return (place-f.origin)/step - m.offset }
	firsts, levels := make([]int, len(f.places)), make([]float64, 0, count*len(f.places))
	for i, place := range f.places {
		firsts[i] = max(0, min(int(position(place))-1, m.count-count))
		for k := range count {
			levels = append(levels, f.origin+min(f.length, (float64(firsts[i]+k)+m.offset)*step))
		}
	}
	seen, err := f.at(levels...)
	if err != nil {
		return nil, err
	}
	excesses := make([]float64, len(f.places))
	for i, place := range f.places {
		if excess := unexplained(f.values[i], seen[i*count:][:count], position(place)-float64(firsts[i])); excess > negligible*f.size {
			excesses[i] = excess
		}
	}
	return excesses, nil
}

// unexplained returns how far the formula's values at a place lie outside the range that the nearest mesh points
// predict. levels holds the formula's values at those points. place is measured in steps from the first of them.
func unexplained(values []float64, levels [][]float64, place float64) (excess float64) {
	last := len(levels) - 1
	from := max(0, min(int(place), last-1))
	// With too few points, or a place outside them, second differences say too little, so allow the
	// slope too.
	usesSlope := last < 3 || place < 0 || place > float64(last)
	for k, v := range values {
		slope, allowed := levels[min(from+1, last)][k]-levels[from][k], 0.0
		if usesSlope {
			allowed = math.Abs(slope)
		}
		for i := 1; i < last; i++ {
			allowed += math.Abs(levels[i-1][k] - 2*levels[i][k] + levels[i+1][k])
		}
		excess = max(excess, math.Abs(v-levels[from][k]-slope*(place-float64(from)))-1.5*allowed)
	}
	return excess
}
