package mesh

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/region"
)

// Weight is the share of the unknown at Node in an interpolated value.
type Weight struct {
	Node  int
	Value float64
}

const (
	// chordNodes is the most nodes of a chord from which a value is interpolated near the edge.
	chordNodes = 3
	// leastGap is the least distance from the edge, in cells, of a node that NearEdge uses. Any closer, the node's
	// value is too small to be divided by the edge profile φ.
	leastGap = 0.25
)

// NearEdge returns the interpolation at a point of the region for which Interpolate would use nodes
// outside. It returns nil for any other point, and if the part of the region around it has no node.
//
// A solution behaves near the ends of a chord (l, r) along direction d like φ = (x − l)^b·(r − x)^a, where powers[d]
// holds b and a. No polynomial follows that, so u/φ is interpolated, from the chord's own nodes.
func (m *Mesh) NearEdge(point region.Point, powers [3][2]float64) []Weight {
	var around region.Nodes
	var between []int
	for d, a := range m.Axes() {
		c := a.Cubic(point[d])
		if around[d] = m.AllNodes().Along(d)[c.First:][:c.Count]; c.Count > 1 {
			between = append(between, d)
		} else {
			point[d] = around[d][0]
		}
	}
	if !slices.Contains(m.confined.region.Mask(around), false) || !m.confined.region.Contains(point) {
		return nil
	}
	return m.alongChords(point, between, powers)
}

// alongChords interpolates at a point inside that lies between nodes along the given directions, and on nodes along the
// other directions. It follows the longest chord through the point, which keeps furthest from the edge.
func (m *Mesh) alongChords(point region.Point, between []int, powers [3][2]float64) (weights []Weight) {
	if len(between) == 0 {
		var at [3]int
		for d, a := range m.Axes() {
			at[d] = a.Cubic(point[d]).First - 1
		}
		return []Weight{{(at[2]*len(m.Y)+at[1])*len(m.X) + at[0], 1}}
	}
	var d int
	var l, r float64
	for _, k := range between {
		for _, c := range m.confined.region.Chords(point, k, append([]float64{point[k]}, m.Along(k)...)) {
			if c[0] < point[k] && point[k] < c[1] && (c[1]-c[0])/m.axes[k].Spacing() > (r-l)/m.axes[d].Spacing() {
				d, l, r = k, c[0], c[1]
			}
		}
	}
	others, gap := slices.DeleteFunc(slices.Clone(between), func(k int) bool { return k == d }), leastGap*m.axes[d].Spacing()
	nearest := slices.DeleteFunc(slices.Clone(m.Along(d)), func(x float64) bool { return x < l+gap || x > r-gap })
	slices.SortStableFunc(nearest, func(x, y float64) int { return cmp.Compare(math.Abs(x-point[d]), math.Abs(y-point[d])) })

	// Each of the places is a node along d, at which the value is interpolated along the other directions.
	var places []float64
	var parts [][]Weight
	for _, x := range nearest[:min(len(nearest), chordNodes)] {
		next := point
		next[d] = x
		if part := m.alongChords(next, others, powers); part != nil {
			places, parts = append(places, x), append(parts, part)
		}
	}
	for i, x := range places {
		scale := math.Pow((point[d]-l)/(x-l), powers[d][0]) * math.Pow((r-point[d])/(r-x), powers[d][1])
		for j, other := range places {
			if j != i {
				scale *= (point[d] - other) / (x - other)
			}
		}
		for _, w := range parts[i] {
			weights = append(weights, Weight{w.Node, scale * w.Value})
		}
	}
	return weights
}
