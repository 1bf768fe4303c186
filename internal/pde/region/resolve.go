package region

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// ErrEmpty means that no point of the box was found to lie inside.
var ErrEmpty = errors.New("the region is empty")

// UnresolvedError means that a mesh has no node in some part of a region, or in one of its holes.
type UnresolvedError struct {
	Cells []int
	// Near is a point of what the mesh misses, and IsHole says that this point lies outside.
	Near   []float64
	IsHole bool
}

func (e *UnresolvedError) Error() string {
	var cells []string
	for _, n := range e.Cells {
		cells = append(cells, strconv.Itoa(n))
	}
	missed := "the part of it"
	if e.IsHole {
		missed = "the hole or gap"
	}
	return fmt.Sprintf("the mesh of %s cells does not resolve the region: no node lies in %s near %s",
		strings.Join(cells, " × "), missed, Place(e.Near, 3))
}

// Place writes a point for a message, with the given number of digits, or −1 for all.
func Place(p []float64, digits int) string {
	var parts []string
	for d, v := range p {
		parts = append(parts, "xyz"[d:d+1]+" = "+strconv.FormatFloat(v, 'g', digits, 64))
	}
	return strings.Join(parts, ", ")
}

// CheckMesh returns ErrEmpty or an *UnresolvedError unless the mesh with these cells resolves the
// region. It compares the mesh with a finer lattice and with the Breaks, and cannot see what both miss.
func (r *Region) CheckMesh(cells []int) error {
	finest, factor := 512, 8
	if len(cells) == 3 {
		finest, factor = 96, 4
	}
	s := r.survey(cells, finest, factor)
	if s.hasNodeInside() {
		return cmp.Or(s.check(), r.checkBreaks(s))
	}
	if !slices.Contains(s.inside, true) {
		s = r.survey(cells, 2*finest, 2*finest)
	}
	if i := slices.Index(s.inside, true); i >= 0 {
		return s.unresolved(s.position(i))
	}
	return cmp.Or(r.checkBreaks(s), ErrEmpty)
}

// checkBreaks looks on and between the Breaks for a point that is far from every node on its side of the edge.
func (r *Region) checkBreaks(s *survey) error {
	if r.Breaks == nil {
		return nil
	}
	// These limit the points along each direction.
	cells, mostBreaks := 64, 64
	if len(r.Box) == 3 {
		cells, mostBreaks = 16, 16
	}
	breaks := r.Breaks()
	var at Nodes
	for d := range r.Box {
		at[d] = r.lattice(d, cells)
		for i, v := range breaks[d][:min(len(breaks[d]), mostBreaks)] {
			at[d] = append(at[d], v, (v+breaks[d][max(i-1, 0)])/2)
		}
	}
	for i, inside := range r.Mask(at) {
		var point Point
		var p [3]int
		for d, ends := range r.Box {
			point[d], i = at[d][i%len(at[d])], i/len(at[d])
			p[d] = int((point[d] - ends[0]) / (ends[1] - ends[0]) * float64(s.size[d]-1))
		}
		if !s.hasNodeNear(p, inside, false) && !s.hasNodeNear(p, inside, true) {
			return &UnresolvedError{s.cells, point[:len(r.Box)], !inside}
		}
	}
	return nil
}

// survey is a region on a lattice that divides each cell of a mesh, and includes the faces of the box.
type survey struct {
	cells []int
	at    Nodes
	// size counts the lattice's points along each direction, and every is the stride between mesh nodes among those points.
	size, every [3]int
	inside      []bool
}

// survey samples the region on a lattice that subdivides the mesh. Along a direction it divides each cell into at most
// factor parts, and the whole length into at most finest parts. It always divides a cell into at least two.
func (r *Region) survey(cells []int, finest, factor int) *survey {
	s := &survey{cells: cells, size: [3]int{1, 1, 1}, every: [3]int{1, 1, 1}}
	for d, n := range cells {
		s.every[d] = max(2, min(factor, finest/n))
		s.at[d] = r.lattice(d, n*s.every[d])
		s.size[d] = len(s.at[d])
	}
	s.inside = r.Mask(s.at)
	return s
}

func (s *survey) index(p [3]int) int { return (p[2]*s.size[1]+p[1])*s.size[0] + p[0] }

func (s *survey) position(i int) [3]int {
	return [3]int{i % s.size[0], i / s.size[0] % s.size[1], i / s.size[0] / s.size[1]}
}

// find reports whether a point of the lattice from low to high, in the given steps, lies on the given side of the edge.
func (s *survey) find(inside bool, low, high, step [3]int) bool {
	for z := max(low[2], 0); z <= min(high[2], s.size[2]-1); z += step[2] {
		for y := max(low[1], 0); y <= min(high[1], s.size[1]-1); y += step[1] {
			for x := max(low[0], 0); x <= min(high[0], s.size[0]-1); x += step[0] {
				if s.inside[s.index([3]int{x, y, z})] == inside {
					return true
				}
			}
		}
	}
	return false
}

func (s *survey) hasNodeInside() bool { return s.find(true, [3]int{}, s.size, s.every) }

// hasNodeNear reports whether p has a mesh node nearby on the given side of the edge. The node must be a corner of p's
// cell. If wide is set, it may also lie within two more cells, or within 1/16 of the box.
func (s *survey) hasNodeNear(p [3]int, inside, wide bool) bool {
	var low, high [3]int
	for d, n := range s.cells {
		reach := 0
		if wide {
			reach = max(2, n/16)
		}
		low[d], high[d] = (p[d]/s.every[d]-reach)*s.every[d], (p[d]/s.every[d]+1+reach)*s.every[d]
	}
	return s.find(inside, low, high, s.every)
}

// check looks for a part or hole that the mesh misses. Every mesh misses the tips of sharp corners and
// slivers along a curved edge, and the lattice may break those into specks. So a point counts only if
// it is far from every node on its side of the edge, or lies deep in a piece that has no node at all.
func (s *survey) check() error {
	connected := map[int]bool{}
	for i, inside := range s.inside {
		// A part that is missed has an edge, so only the points next to an edge along some axis matter.
		if !s.differsFromEarlier(i) {
			continue
		}
		switch p := s.position(i); {
		case s.hasNodeNear(p, inside, false):
		case !s.hasNodeNear(p, inside, true):
			return s.unresolved(p)
		case !connected[i]:
			if deep, found := s.flood(p, inside, connected); found {
				return s.unresolved(deep)
			}
		}
	}
	return nil
}

func (s *survey) differsFromEarlier(i int) bool {
	for _, stride := range [...]int{1, s.size[0], s.size[0] * s.size[1]} {
		if i >= stride && s.inside[i-stride] != s.inside[i] {
			return true
		}
	}
	return false
}

// flood is a flood fill. It explores the connected piece of the lattice around start until it meets a mesh node, or a
// point that an earlier flood has visited. If it meets neither, it returns a point of the piece whose neighbours all
// belong to the piece, if there is one.
func (s *survey) flood(start [3]int, inside bool, earlier map[int]bool) (deep [3]int, found bool) {
	queue, seen := [][3]int{start}, map[int]bool{s.index(start): true}
	defer func() {
		for i := range seen {
			earlier[i] = true
		}
	}()
	for ; len(queue) > 0; queue = queue[1:] {
		p, neighbours := queue[0], 0
		if earlier[s.index(p)] || (p[0]%s.every[0] == 0 && p[1]%s.every[1] == 0 && p[2]%s.every[2] == 0) {
			return deep, false
		}
		for k := range 2 * len(s.cells) {
			q, d := p, k/2
			if q[d] += 2*(k%2) - 1; q[d] < 0 || q[d] == s.size[d] || s.inside[s.index(q)] != inside {
				continue
			}
			if neighbours++; !seen[s.index(q)] {
				queue, seen[s.index(q)] = append(queue, q), true
			}
		}
		if neighbours == 2*len(s.cells) && !found {
			deep, found = p, true
		}
	}
	return deep, found
}

func (s *survey) unresolved(p [3]int) error {
	e := &UnresolvedError{Cells: s.cells, IsHole: !s.inside[s.index(p)]}
	for d := range s.cells {
		e.Near = append(e.Near, s.at[d][p[d]])
	}
	return e
}
