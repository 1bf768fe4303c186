package evidence

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/solver"
)

const (
	// scanTimes is the number of times at which a source is sampled. A shorter
	// pulse is found by the breaks of its formula.
	scanTimes = 1024
	// mostBends and mostBreaks bound the times that are tried on each mesh.
	mostBends, mostBreaks = 16, 512
	// negligible is the share of a source's size that rounding in its formula can reach.
	negligible = 1e-7
)

// features is where a source, or another part of a problem, does the most in time.
type features struct {
	name   string
	source *sampled
	tEnd   float64
	// values holds the source at the times.
	times  []float64
	values [][]float64
	size   float64
	// jump is a time at which the source jumps, or 0.
	jump float64
}

// findFeatures takes breaks in order, and between 0 and tEnd.
func findFeatures(name string, source *sampled, tEnd float64, breaks []float64) (*features, error) {
	f := &features{name: name, source: source, tEnd: tEnd}
	if source.isZero() {
		return f, nil
	}
	scan := make([]float64, scanTimes)
	for i := range scan {
		scan[i] = tEnd * (float64(i) + 1/math.Phi) / scanTimes
	}
	values, err := source.at(scan...)
	if err != nil {
		return nil, err
	}
	for _, v := range values {
		f.size = max(f.size, largest(v))
	}
	// Each pair of times may have a jump between them.
	var pairs [][2]float64
	for _, i := range sharpestBends(values) {
		f.times = append(f.times, scan[i-1:i+2]...)
		pairs = append(pairs, [2]float64{scan[i-1], scan[i+1]})
	}
	edges := slices.Concat([]float64{0}, breaks, []float64{tEnd})
	// Among very many breaks, those next to the shortest intervals are the likeliest to be missed.
	starts := make([]int, len(edges)-1)
	for i := range starts {
		starts[i] = i
	}
	slices.SortStableFunc(starts, func(i, j int) int { return cmp.Compare(edges[i+1]-edges[i], edges[j+1]-edges[j]) })
	for _, i := range starts[:min(len(starts), mostBreaks)] {
		from, width := edges[i], edges[i+1]-edges[i]
		f.times = append(f.times, from+0.01*width, from+0.5*width, from+0.99*width)
		if i > 0 && len(pairs) < 2*mostBends {
			pairs = append(pairs, [2]float64{from - 0.01*(from-edges[i-1]), from + 0.01*width})
		}
	}
	if f.values, err = source.at(f.times...); err != nil {
		return nil, err
	}
	for _, v := range f.values {
		f.size = max(f.size, largest(v))
	}
	for i := 0; i < len(pairs) && f.jump == 0 && err == nil; i++ {
		f.jump, err = f.jumpBetween(pairs[i][0], pairs[i][1])
	}
	return f, err
}

// otherFeatures scans the other parts of a problem that change in time.
func otherFeatures(p *solver.Problem, n net) (all []*features, err error) {
	add := func(name string, n net, f solver.Function) {
		if err == nil {
			var found *features
			found, err = findFeatures(name, &sampled{Data: solver.Data{Rest: f}, net: n}, p.TEnd, nil)
			all = append(all, found)
		}
	}
	if p.Boundary != nil {
		ends := net{axes: [3][]float64{{p.Origin, p.Origin + p.Length}}}
		add("boundary", ends, func(dst []float64, at solver.Nodes, t float64) error { return p.Boundary(dst, at.X, t) })
	}
	if r := p.Reaction; r != nil && r.Varies&solver.AlongT != 0 {
		// Any u would do that is no root of a common reaction.
		u := slices.Repeat([]float64{1 / math.Phi}, n.nodes().Len())
		add("reaction", n, func(dst []float64, at solver.Nodes, t float64) error { return r.Eval(dst, nil, u, at, t) })
	}
	transports := []solver.Transport{p.Transport}
	for _, d := range []*solver.Direction{p.Y, p.Z} {
		if d != nil {
			transports = append(transports, d.Transport)
		}
	}
	for _, t := range transports {
		for i, c := range []*solver.Coefficient{t.Velocity, t.Left, t.Right, t.Riesz} {
			if c != nil && c.Func != nil && c.Varies&solver.AlongT != 0 {
				add([]string{"velocity", "left", "right", "riesz"}[i], n, c.Func)
			}
		}
	}
	return all, err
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
	return peaks[:min(len(peaks), mostBends)]
}

// jumpBetween halves an interval towards its greater change, and returns the
// time at which that change outlasts the halving, or 0.
func (f *features) jumpBetween(from, to float64) (float64, error) {
	earlier := 0.0
	for halving := range 32 {
		middle := (from + to) / 2
		v, err := f.source.at(from, middle, to)
		if err != nil {
			return 0, err
		}
		left, right := distance(v[0], v[1]), distance(v[1], v[2])
		if left > right {
			to = middle
		} else {
			from = middle
		}
		change := max(left, right)
		if change <= negligible*f.size || change < earlier/2 {
			return 0, nil
		}
		if halving == 24 {
			earlier = change
		}
	}
	return to, nil
}

// missed returns a time at which the source is much farther from the line between
// two time levels than the bends at the nearest levels explain, or 0. A smooth
// source is within an eighth of a bend of that line, and a jump within one.
func (f *features) missed(steps int, rule solver.TimeRule) (float64, error) {
	const nearest = 4
	if len(f.times) == 0 {
		return 0, nil
	}
	tau, offset, levels := f.tEnd/float64(steps), 0.0, steps+1
	if rule == solver.Midpoint {
		offset, levels = 0.5, steps
	}
	count := min(nearest, levels)
	firsts, times := make([]int, len(f.times)), make([]float64, 0, count*len(f.times))
	for i, t := range f.times {
		firsts[i] = max(0, min(int(t/tau-offset)-1, levels-count))
		for k := range count {
			times = append(times, min(f.tEnd, (float64(firsts[i]+k)+offset)*tau))
		}
	}
	seen, err := f.source.at(times...)
	if err != nil {
		return 0, err
	}
	worst, when := negligible*f.size, 0.0
	for i, t := range f.times {
		if excess := unexplained(f.values[i], seen[i*count:][:count], t/tau-offset-float64(firsts[i])); excess > worst {
			worst, when = excess, t
		}
	}
	return when, nil
}

// unexplained is how far values lie outside what neighbouring time levels allow,
// at a place that counts steps from the first of them.
func unexplained(values []float64, levels [][]float64, place float64) (excess float64) {
	last := len(levels) - 1
	from := max(0, min(int(place), last-1))
	// Too few levels, or a place beyond them, give no bend to go by.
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
