package mesh

import (
	"context"
	"math"

	"github.com/fracsweep/sweep/internal/pde/region"
)

// confinement says which nodes of a mesh lie inside a region. It is never modified.
type confinement struct {
	region *region.Region
	inside []bool
	// rows holds the runs of inside nodes along x, in order.
	rows []run
}

// run is a sequence of count consecutive nodes in a row. The field first is the index of the first node.
type run struct{ first, count int }

// Confine limits the unknowns to the nodes inside r, until the next Reset. Vectors keep a value for
// every node of the box, which must be 0 outside. Slabs then cover only the nodes inside.
func (m *Mesh) Confine(r *region.Region) {
	c := &confinement{region: r, inside: r.Mask(region.Nodes{m.X, m.Y, m.Z})}
	for row := 0; row < m.Len(); row += len(m.X) {
		for first, end := range region.Runs(c.inside, row, 1, len(m.X)) {
			c.rows = append(c.rows, run{row + first, end - first})
		}
	}
	m.confined = c
}

// Slabs is the number of slabs.
func (m *Mesh) Slabs() int {
	if m.confined == nil {
		return m.Nodes.Slabs()
	}
	return len(m.confined.rows)
}

// Slab returns slab k. In a region, that is one run of inside nodes along x.
func (m *Mesh) Slab(k int) Slab {
	if m.confined == nil {
		return m.Nodes.Slab(k)
	}
	row := m.confined.rows[k]
	at := m.position(row.first)
	s := Slab{first: row.first, x: at[0], y: at[1], z: at[2]}
	s.X, s.Y = m.X[s.x:][:row.count], m.Y[s.y:][:1]
	if m.Z != nil {
		s.Z = m.Z[s.z:][:1]
	}
	return s
}

// position returns the place of node i along each direction.
func (m *Mesh) position(i int) [3]int {
	return [3]int{i % len(m.X), i / len(m.X) % len(m.Y), i / len(m.X) / len(m.Y)}
}

// ClearOutside sets the values at the nodes outside the region, if there is one, to 0. It accepts nil.
func (m *Mesh) ClearOutside(values []float64) {
	if m.confined == nil || values == nil {
		return
	}
	next := 0
	for _, row := range m.confined.rows {
		clear(values[next:row.first])
		next = row.first + row.count
	}
	clear(values[next:])
}

// NewProfile returns a value for each of AllNodes, for Embed to fill. It is 0, or in a region NaN.
func (m *Mesh) NewProfile() []float64 {
	nodes := 1
	for _, a := range m.Axes() {
		nodes *= a.Cells + 1
	}
	values := make([]float64, nodes)
	for i := 0; m.confined != nil && i < len(values); i++ {
		values[i] = math.NaN()
	}
	return values
}

// Chord is a run of inside nodes along one line of the mesh.
type Chord struct {
	// Start is the place of the first node along each direction, and Count the number of nodes.
	Start [3]int
	Count int
	// Before and After are the distances, in cells, from the first and from the last node to the edge.
	// They lie in (0, 1].
	Before, After float64
}

// Rows returns the chords along x of a confined mesh, without their distances to the edge.
func (m *Mesh) Rows() (chords []Chord) {
	for _, row := range m.confined.rows {
		chords = append(chords, Chord{Start: m.position(row.first), Count: row.count})
	}
	return chords
}

// Chords returns the chords along direction d of a confined mesh.
func (m *Mesh) Chords(ctx context.Context, d int) (chords []Chord, _ error) {
	stride, n, all := [3]int{1, len(m.X), len(m.X) * len(m.Y)}[d], len(m.Along(d)), m.AllNodes().Along(d)
	toEdge := func(at [3]int, step int) float64 {
		var p region.Point
		for k := range m.Axes() {
			p[k] = m.Along(k)[at[k]]
		}
		return math.Abs(m.confined.region.Edge(p, d, all[at[d]+1+step])-p[d]) / m.axes[d].Spacing()
	}
	for line := range m.Len() / n {
		start := line/stride*stride*n + line%stride
		for first, end := range region.Runs(m.confined.inside, start, stride, n) {
			from, to := m.position(start+first*stride), m.position(start+(end-1)*stride)
			chords = append(chords, Chord{from, end - first, toEdge(from, -1), toEdge(to, 1)})
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return chords, nil
}
