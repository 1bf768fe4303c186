package mesh

import (
	"fmt"
	"strings"
)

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

// Slab is a group of consecutive whole rows along x, in one plane. A line is a single slab.
type Slab struct {
	Nodes
	// first is the index of its first node, which lies in row y of plane z.
	first, y, z int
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
