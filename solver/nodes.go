package solver

import (
	"fmt"
	"math"
	"strings"
)

// coordinateNames names the directions in messages.
var coordinateNames = [3]string{"x", "y", "z"}

// axis returns the coordinates along direction d.
func (n Nodes) axis(d int) []float64 { return [3][]float64{n.X, n.Y, n.Z}[d] }

// place words the coordinates of combination i.
func (n Nodes) place(i int) string {
	var parts []string
	for d, name := range coordinateNames {
		if axis := n.axis(d); axis != nil {
			parts = append(parts, fmt.Sprintf("%s = %g", name, axis[i%len(axis)]))
			i /= len(axis)
		}
	}
	return strings.Join(parts, ", ")
}

// slabPoints is about how many nodes of a box are sampled at a time, so that
// a function's temporaries stay in the cache.
const slabPoints = 8192

// slab is a run of whole rows of a mesh, in one plane. A line is one slab.
type slab struct {
	Nodes
	// first is the index of its first node, which lies in row y of plane z.
	first, y, z int
}

// of returns the slab's part of values on the whole mesh. Nil stays nil.
func (s *slab) of(values []float64) []float64 {
	if values == nil {
		return nil
	}
	return values[s.first:][:s.Len():s.Len()]
}

func (n Nodes) slabRows() int { return max(1, slabPoints/len(n.X)) }

func (n Nodes) slabsInPlane() int { return (max(len(n.Y), 1)-1)/n.slabRows() + 1 }

// slabs is the number of slabs.
func (n Nodes) slabs() int { return n.slabsInPlane() * max(len(n.Z), 1) }

// slab returns slab k. None is larger than the first.
func (n Nodes) slab(k int) slab {
	s := slab{Nodes: n, y: k % n.slabsInPlane() * n.slabRows(), z: k / n.slabsInPlane()}
	s.first = (s.z*len(n.Y) + s.y) * len(n.X)
	if n.Y != nil {
		s.Y = n.Y[s.y:min(s.y+n.slabRows(), len(n.Y))]
	}
	if n.Z != nil {
		s.Z = n.Z[s.z : s.z+1]
	}
	return s
}

// interval is a direction, or time, divided into equal cells.
type interval struct {
	origin, length float64
	cells          int
}

func (v interval) width() float64 { return v.length / float64(v.cells) }

// node returns the coordinate of node i, where 0 and cells are the ends.
func (v interval) node(i int) float64 { return v.origin + float64(i)/float64(v.cells)*v.length }

// cubic is the interpolation of a value from so many successive nodes.
type cubic struct {
	first, count int
	weights      [4]float64
}

// cubic interpolates from the four nodes around a point, ends included, or from
// all if there are fewer. At a node it takes that node alone.
func (v interval) cubic(at float64) cubic {
	position := min(max((at-v.origin)/v.length, 0), 1) * float64(v.cells)
	if nearest := math.Round(position); math.Abs(position-nearest) <= 0x1p-51*position {
		return cubic{int(nearest), 1, [4]float64{1}}
	}
	c := cubic{count: min(4, v.cells+1)}
	c.first = min(max(int(position)-1, 0), v.cells+1-c.count)
	for k := range c.count {
		c.weights[k] = 1
		for j := range c.count {
			if j != k {
				c.weights[k] *= (position - float64(c.first+j)) / float64(k-j)
			}
		}
	}
	return c
}

// spread sets dst, at the interior nodes, to a unit mass at a point. It is the
// transpose of the interpolation, so that extrapolation keeps working.
func (v interval) spread(dst []float64, at float64) {
	clear(dst)
	c := v.cubic(at)
	for k := range c.count {
		if i := c.first + k; i > 0 && i < v.cells {
			dst[i-1] = c.weights[k] / v.width()
		}
	}
}
