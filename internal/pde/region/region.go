// Package region finds the geometry of a part of a rectangle or box that is given by a condition on the
// coordinates: which points lie inside, where a line crosses the edge, and whether a mesh resolves it.
//
// A region is open. A point within round-off of its edge lies outside, so x < 1 and x <= 1 give the
// same region. The part of a line between two crossings of the edge is called a chord.
package region

import (
	"math"
	"slices"
)

// Nodes is every combination of the values of x, y and z, with x varying fastest. The values of z are
// nil in two dimensions.
type Nodes = [3][]float64

// Point is a position. Its z is unused in two dimensions.
type Point = [3]float64

// Region is the set of points of a box at which a condition holds. It is safe for concurrent use if
// the condition is.
type Region struct {
	// Condition sets dst to a positive value at the nodes where it holds.
	Condition func(dst []float64, at Nodes)
	// Breaks, unless nil, returns in order the values of each coordinate at which a part or hole may begin or end.
	Breaks func() Nodes
	// Box holds the two ends of each direction.
	Box [][2]float64
}

// margin is the distance along direction d within which a point counts as lying on the edge. It does
// not depend on a mesh, so meshes agree on the nodes that they share.
func (r *Region) margin(d int) float64 {
	from, to := r.Box[d][0], r.Box[d][1]
	return 1e-12*(to-from) + 0x1p-49*max(-from, to)
}

// Mask reports for each node whether it lies inside. The condition must hold at the node, and at the
// corners of a tiny cube around it.
func (r *Region) Mask(at Nodes) []bool {
	inside := r.holds(at)
	var shifted [2]Nodes
	for d := range r.Box {
		for _, v := range at[d] {
			shifted[0][d], shifted[1][d] = append(shifted[0][d], v-r.margin(d)), append(shifted[1][d], v+r.margin(d))
		}
	}
	for corner := range 1 << len(r.Box) {
		r.clearWhereFalse(inside, Nodes{shifted[corner&1][0], shifted[corner>>1&1][1], shifted[corner>>2][2]})
	}
	return inside
}

// holds reports for each node whether it lies within the box and satisfies the condition.
func (r *Region) holds(at Nodes) []bool {
	inside := slices.Repeat([]bool{true}, len(at[0])*len(at[1])*max(len(at[2]), 1))
	r.clearWhereFalse(inside, at)
	return inside
}

// clearWhereFalse evaluates the condition on a few rows at a time, so that it needs little memory.
func (r *Region) clearWhereFalse(inside []bool, at Nodes) {
	const batch = 8192
	within := func(d int, v float64) bool { return v > r.Box[d][0] && v < r.Box[d][1] }
	rows := min(max(1, batch/len(at[0])), len(at[1]))
	values := make([]float64, rows*len(at[0]))
	for plane := range max(len(at[2]), 1) {
		var z []float64
		if at[2] != nil {
			z = at[2][plane : plane+1]
		}
		for ys := range slices.Chunk(at[1], rows) {
			r.Condition(values[:len(ys)*len(at[0])], Nodes{at[0], ys, z})
			for j, y := range ys {
				rowWithin := within(1, y) && (z == nil || within(2, z[0]))
				for i, x := range at[0] {
					inside[i] = inside[i] && values[j*len(at[0])+i] > 0 && rowWithin && within(0, x)
				}
				inside = inside[len(at[0]):]
			}
		}
	}
}

// nodesAt returns the Nodes that hold only p, and that follow later changes of p.
func (r *Region) nodesAt(p *Point) (at Nodes) {
	for d := range r.Box {
		at[d] = p[d : d+1]
	}
	return at
}

// Contains reports whether p lies inside.
func (r *Region) Contains(p Point) bool { return r.Mask(r.nodesAt(&p))[0] }

// Edge returns the coordinate at which the line through p along direction d crosses the edge. p must lie inside the
// region. The argument "beyond" is a coordinate at which that line is outside.
func (r *Region) Edge(p Point, d int, beyond float64) float64 {
	start, at, value := p[d], r.nodesAt(&p), []float64{0}
	inside := func(v float64) bool {
		p[d] = v
		r.Condition(value, at)
		return value[0] > 0
	}
	if inside(beyond) {
		// The outside point, given by beyond, is on the edge itself. Usually the line ends there, but it may also have run
		// along the edge, which only the full test can tell.
		if inside = func(v float64) bool { p[d] = v; return r.Contains(p) }; inside(beyond + math.Copysign(2*r.margin(d), start-beyond)) {
			return beyond
		}
	}
	last := start
	for math.Abs(beyond-last) > 1e-4*r.margin(d) {
		middle := (last + beyond) / 2
		if middle == last || middle == beyond {
			break
		}
		if inside(middle) {
			last = middle
		} else {
			beyond = middle
		}
	}
	if math.Abs(last-start) < r.margin(d) { // No point inside is nearer to the edge than this.
		return start + math.Copysign(r.margin(d), beyond-start)
	}
	return last
}

// Chords returns the ends of each chord of the line along direction d through p, in order. It finds every chord and gap
// that is longer than 1/128 of the box, or that holds one of the coordinates in known.
func (r *Region) Chords(p Point, d int, known []float64) (chords [][2]float64) {
	const scanned = 128
	at := r.nodesAt(&p)
	at[d] = slices.Concat(known, r.lattice(d, scanned))
	slices.Sort(at[d])
	inside := r.Mask(at)
	for first, end := range Runs(inside, 0, 1, len(inside)) {
		from, to := p, p
		from[d], to[d] = at[d][first], at[d][end-1]
		chords = append(chords, [2]float64{r.Edge(from, d, at[d][first-1]), r.Edge(to, d, at[d][end])})
	}
	return chords
}

// lattice returns the nodes that divide direction d into equal cells, with both ends.
func (r *Region) lattice(d, cells int) []float64 {
	nodes := make([]float64, cells+1)
	for i := range nodes {
		nodes[i] = r.Box[d][0] + float64(i)/float64(cells)*(r.Box[d][1]-r.Box[d][0])
	}
	return nodes
}

// Runs yields each range [first, end) of consecutive i below n for which inside[start + i·stride] holds.
func Runs(inside []bool, start, stride, n int) func(yield func(first, end int) bool) {
	return func(yield func(first, end int) bool) {
		for i := 0; i < n; i++ {
			first := i
			for i < n && inside[start+i*stride] {
				i++
			}
			if i > first && !yield(first, i) {
				return
			}
		}
	}
}
