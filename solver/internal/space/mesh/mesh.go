// Package mesh divides an interval, a rectangle or a box into equal cells, and defines the unknowns of
// the discrete problem: how many there are, where they lie, and their weights in integrals.
//
// The unknowns are the values at the interior nodes, stored with x varying fastest. The values on the
// boundary are known. On a line the caller passes them as ends, and in a box they are 0. An end
// of a line may instead be free (ends.go): its node is then an unknown, with half a cell. Other
// packages treat a solution as a plain vector, and leave the relation to nodes and cells to this one.
//
// A mesh of a box may be confined to a region (region.go). The nodes outside it then hold 0.
package mesh

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/kernel"
)

// Axis is an interval, in space or time, divided into equal cells. Its nodes are numbered from 0 to Cells.
type Axis struct {
	Origin, Length float64
	Cells          int
	// Free says for the lower and the upper end whether its node is an unknown. Only a line may have such ends.
	Free [2]bool
}

// Spacing is the width of a cell.
func (a Axis) Spacing() float64 { return a.Length / float64(a.Cells) }

// Unknowns is the number of unknowns along the axis.
func (a Axis) Unknowns() int { return a.Last() - a.First() + 1 }

// Cubic interpolates a value as a weighted sum of Count successive nodes, starting at node First.
type Cubic struct {
	First, Count int
	Weights      [4]float64
}

// Cubic returns the interpolation from the four nodes around a point, ends included, or from all nodes
// if there are fewer. A point that lies on a node uses that node alone.
func (a Axis) Cubic(at float64) Cubic {
	position := a.position(at)
	if nearest := math.Round(position); math.Abs(position-nearest) <= 0x1p-51*position {
		return Cubic{int(nearest), 1, [4]float64{1}}
	}
	c := Cubic{Count: min(4, a.Cells+1)}
	c.First = min(max(int(position)-1, 0), a.Cells+1-c.Count)
	if c.Count == 4 { // This is the loop below written out. It gives the same bits with fewer divisions.
		first := float64(c.First)
		d0, d1, d2, d3 := position-first, position-(first+1), position-(first+2), position-(first+3)
		c.Weights = [4]float64{-d1 * (d2 / -2) * (d3 / -3), d0 * -d2 * (d3 / -2), d0 / 2 * d1 * -d3, d0 / 3 * (d1 / 2) * d2}
		return c
	}
	for k := range c.Count {
		c.Weights[k] = 1
		for j := range c.Count {
			if j != k {
				c.Weights[k] *= (position - float64(c.First+j)) / float64(k-j)
			}
		}
	}
	return c
}

// PointMass sets dst, the unknowns along the axis, to a unit mass at a point. It spreads the mass with
// the weights of Cubic, which keeps the error smooth enough in h for extrapolation.
func (a Axis) PointMass(dst []float64, at float64) {
	clear(dst)
	c := a.Cubic(at)
	for k := range c.Count {
		if i := c.First + k; i >= a.First() && i <= a.Last() {
			dst[i-a.First()] = c.Weights[k] / (a.Share(i) * a.Spacing())
		}
	}
}

// Mesh is the product of one to three axes. Its Nodes are the positions of the unknowns.
type Mesh struct {
	Nodes
	axes       [3]Axis
	dimensions int
	// confined is nil unless the unknowns are limited to a region.
	confined *confinement
}

// Reset makes m the mesh with the given axes, x first. Coordinates are never modified, so an axis that
// m already has keeps its slice, and copies of m stay valid.
func (m *Mesh) Reset(axes ...Axis) {
	var along [3][]float64
	for d, a := range axes {
		if along[d] = m.Along(d); along[d] == nil || m.axes[d] != a {
			along[d] = make([]float64, a.Unknowns())
			for i := range along[d] {
				along[d][i] = a.Origin + float64(i+a.First())/float64(a.Cells)*a.Length
			}
		}
	}
	m.Nodes, m.dimensions, m.confined = Nodes{along[0], along[1], along[2]}, copy(m.axes[:], axes), nil
}

// Axes returns one axis for each direction, x first.
func (m *Mesh) Axes() []Axis { return m.axes[:m.dimensions] }

// weight is the weight of each unknown in an integral: the volume of a cell.
func (m *Mesh) weight() float64 {
	volume := 1.0
	for _, a := range m.Axes() {
		volume *= a.Spacing()
	}
	return volume
}

// Integral returns the contribution of one slab's values to the integral over the domain.
func (m *Mesh) Integral(values []float64) (sum float64) {
	// Four partial sums are independent, so the processor can compute them in parallel.
	weight, rest := m.weight(), values
	var a, b, c float64
	for ; len(rest) >= 4; rest = rest[4:] {
		sum, a, b, c = sum+weight*rest[0], a+weight*rest[1], b+weight*rest[2], c+weight*rest[3]
	}
	for _, v := range rest {
		sum += weight * v
	}
	return (sum + a) + (b + c) - weight/2*m.atFreeEnds(len(values), func(i int) float64 { return values[i] })
}

// Distance returns the L2 norm of a − b on one slab. The caller passes the largest |a − b|, which must
// be above 0, and by which the differences are scaled so that their squares cannot overflow.
func (m *Mesh) Distance(a, b []float64, largest float64) float64 {
	var squares float64
	for i := range a {
		e := (a[i] - b[i]) / largest
		squares += e * e
	}
	squares -= m.atFreeEnds(len(a), func(i int) float64 {
		difference := (a[i] - b[i]) / largest
		return difference * difference
	}) / 2
	return largest * math.Sqrt(m.weight()*squares)
}

// AddProduct adds scale·X(x)·Y(y)·Z(z) to the unknowns in dst, given the factor along each axis.
func (m *Mesh) AddProduct(dst []float64, scale float64, factors [3][]float64) {
	for d := m.dimensions; d < len(factors); d++ {
		factors[d] = []float64{1}
	}
	x := factors[0]
	defer m.ClearOutside(dst)
	for _, z := range factors[2] {
		for _, y := range factors[1] {
			kernel.Axpby(dst[:len(x)], 1, dst, scale*y*z, x)
			dst = dst[len(x):]
		}
	}
}

// Interpolate returns the solution with the unknowns u at a point of the domain.
func (m *Mesh) Interpolate(u []float64, ends [2]float64, point [3]float64) (sum float64) {
	// A direction that the mesh does not have acts like one with a single interior node.
	only := Cubic{1, 1, [4]float64{1}}
	along, cells := [3]Cubic{only, only, only}, [3]int{2, 2, 2}
	for d, a := range m.Axes() {
		along[d], cells[d] = a.Cubic(point[d]), a.Cells
	}
	first, last := m.axes[0].First(), m.axes[0].Last()
	for c := range along[2].Count {
		for b := range along[1].Count {
			y, z := along[1].First+b, along[2].First+c
			if y == 0 || y == cells[1] || z == 0 || z == cells[2] {
				continue
			}
			row := u[((z-1)*len(m.Y)+y-1)*len(m.X):]
			for a := range along[0].Count {
				value := ends[0]
				if x := along[0].First + a; x > last {
					value = ends[1]
				} else if x >= first {
					value = row[x-first]
				}
				sum += along[0].Weights[a] * along[1].Weights[b] * along[2].Weights[c] * value
			}
		}
	}
	return sum
}

// Restrict sets dst to the solution u at the nodes of s, a slab of a coarser mesh. level is the number of halvings of
// the cells that turn that mesh into m.
func (m *Mesh) Restrict(dst, u []float64, s *Slab, level int) {
	index := func(i int, along []float64) int {
		if along == nil {
			return 0
		}
		return (i+1)<<level - 1
	}
	first := m.axes[0].First()
	for j := range max(len(s.Y), 1) {
		row := u[(index(s.z, s.Z)*len(m.Y)+index(s.y+j, s.Y))*len(m.X):]
		for i := range s.X {
			dst[j*len(s.X)+i] = row[(s.x+i+first)<<level-first]
		}
	}
}

// AllNodes returns every node of the mesh, including those on the boundary.
func (m *Mesh) AllNodes() Nodes {
	var along [3][]float64
	for d, a := range m.Axes() {
		along[d] = slices.Concat([]float64{a.Origin}, m.Along(d)[1-a.First():][:a.Cells-1], []float64{a.Origin + a.Length})
	}
	return Nodes{along[0], along[1], along[2]}
}

// Embed copies a slab's values, and the ends of its rows, into dst, which has a value for each of AllNodes.
func (m *Mesh) Embed(dst, values []float64, s *Slab, ends [2]float64) {
	first, width := 0, m.axes[0].Cells+1
	if m.Y != nil {
		first = s.y + 1
	}
	if m.Z != nil {
		first += (s.z + 1) * (len(m.Y) + 2)
	}
	for j := range max(len(s.Y), 1) {
		row := dst[(first+j)*width:][:width]
		if m.confined == nil {
			row[0], row[width-1] = ends[0], ends[1]
		}
		copy(row[m.axes[0].First()+s.x:], values[j*len(s.X):][:len(s.X)])
	}
}

// Extract sets dst to the unknowns among all, which has a value for each of AllNodes. The mesh must not be confined.
func (m *Mesh) Extract(dst, all []float64) {
	width, border := m.axes[0].Cells+1, func(along []float64) int { return min(len(along), 1) }
	for z := range max(len(m.Z), 1) {
		for y := range max(len(m.Y), 1) {
			row := (z+border(m.Z))*(len(m.Y)+2) + y + border(m.Y)
			dst = dst[copy(dst, all[row*width+m.axes[0].First():][:len(m.X)]):]
		}
	}
}

// Names holds the names of the directions, for messages.
var Names = [3]string{"x", "y", "z"}

// Nodes is every combination of the coordinates X, Y and Z, with x varying fastest. Y and Z are nil
// for directions that the problem does not have.
type Nodes struct{ X, Y, Z []float64 }

// Len is the number of nodes.
func (n Nodes) Len() int { return len(n.X) * max(len(n.Y), 1) * max(len(n.Z), 1) }

// Along returns the coordinates along direction d.
func (n Nodes) Along(d int) []float64 { return [3][]float64{n.X, n.Y, n.Z}[d] }

// Place describes node i for a message, as in "x = 0.5, y = 2".
func (n Nodes) Place(i int) string {
	var parts []string
	for d, name := range Names {
		if axis := n.Along(d); axis != nil {
			parts = append(parts, fmt.Sprintf("%s = %g", name, axis[i%len(axis)]))
			i /= len(axis)
		}
	}
	return strings.Join(parts, ", ")
}

// SlabPoints is about how many nodes of a box are sampled at a time, so that a function's temporaries
// stay in the cache.
const SlabPoints = 8192

// Slab is a group of consecutive whole rows along x, in one plane, or in a region a part of one row.
// A line is a single slab.
type Slab struct {
	Nodes
	// first is the index of the slab's first node in the mesh. That is node x in row y of plane z.
	first, x, y, z int
}

// Of returns the slab's part of values, which covers the whole mesh. It returns nil for nil.
func (s *Slab) Of(values []float64) []float64 {
	if values == nil {
		return nil
	}
	return values[s.first:][:s.Len():s.Len()]
}

func (n Nodes) slabRows() int { return max(1, SlabPoints/len(n.X)) }

func (n Nodes) slabsInPlane() int { return (max(len(n.Y), 1)-1)/n.slabRows() + 1 }

// Slabs is the number of slabs.
func (n Nodes) Slabs() int { return n.slabsInPlane() * max(len(n.Z), 1) }

// Slab returns slab k. None is larger than the first.
func (n Nodes) Slab(k int) Slab {
	s := Slab{Nodes: n, y: k % n.slabsInPlane() * n.slabRows(), z: k / n.slabsInPlane()}
	s.first = (s.z*len(n.Y) + s.y) * len(n.X)
	if n.Y != nil {
		s.Y = n.Y[s.y:min(s.y+n.slabRows(), len(n.Y))]
	}
	if n.Z != nil {
		s.Z = n.Z[s.z : s.z+1]
	}
	return s
}
