package mesh

import "math"

// First is the number of the first node that is an unknown.
func (a Axis) First() int {
	if a.Free[0] {
		return 0
	}
	return 1
}

// Last is the number of the last node that is an unknown.
func (a Axis) Last() int {
	if a.Free[1] {
		return a.Cells
	}
	return a.Cells - 1
}

// Share is the part of a cell that belongs to a node: half at an end, and otherwise 1.
func (a Axis) Share(node int) float64 {
	if node == 0 || node == a.Cells {
		return 0.5
	}
	return 1
}

// Faces returns the midpoints between successive nodes.
func (a Axis) Faces() []float64 {
	faces := make([]float64, a.Cells)
	for i := range faces {
		faces[i] = a.Origin + (float64(i)+0.5)/float64(a.Cells)*a.Length
	}
	return faces
}

// FaceCubic is like Cubic for a flux, which is known at the Faces and at a free end. Point 0 is the
// lower end, points 1 to Cells are the faces, and point Cells + 1 is the upper end.
//
// Towards an end with a given value it extrapolates, and skips the nearest face. The flux there has order 1 only,
// because a step takes the mean of the value and not the value at its time level.
func (a Axis) FaceCubic(at float64) Cubic {
	position := a.position(at)
	place := func(point int) float64 { return min(max(float64(point)-0.5, 0), float64(a.Cells)) }
	low, high, skipped := 0, a.Cells+1, 1
	if a.Cells >= 6 {
		skipped = 2
	}
	if !a.Free[0] {
		low += skipped
	}
	if !a.Free[1] {
		high -= skipped
	}
	c := Cubic{Count: min(4, high-low+1)}
	c.First = min(max(int(math.Floor(position+0.5))-1, low), high+1-c.Count)
	for k := range c.Count {
		c.Weights[k] = 1
		for j := range c.Count {
			if j != k {
				c.Weights[k] *= (position - place(c.First+j)) / (place(c.First+k) - place(c.First+j))
			}
		}
	}
	return c
}

// position returns the distance of a point from the lower end, in cells.
func (a Axis) position(at float64) float64 {
	return min(max((at-a.Origin)/a.Length, 0), 1) * float64(a.Cells)
}

// atFreeEnds adds up f over those of a line's n unknowns that lie at an end.
func (m *Mesh) atFreeEnds(n int, f func(i int) float64) (sum float64) {
	for end, i := range [2]int{0, n - 1} {
		if m.axes[0].Free[end] {
			sum += f(i)
		}
	}
	return sum
}
