package riesz

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	epsilon = 0x1p-52
	// scanPoints is the number of evenly spaced points that a mesh must match
	// besides its own nodes, lest a narrow pulse fall between those.
	scanPoints = 2048
	maxPanels  = 20_000
	maxDepth   = 50
)

var errRough = errors.New("it oscillates too fast, or its formula loses too many digits to rounding")

// panel is an interval on which a function was sampled, and a node in the tree
// of its halves.
type panel struct {
	a, b   float64
	depth  int
	values vector
	// moments integrates the function against any that is smooth on the panel,
	// from that one's values at the nodes.
	moments vector
	// miss estimates the integral of the error in the function as moments sees it.
	miss float64
	// leaf says that the mesh ends here. Halves that are added later leave the
	// other fields alone, so that no result depends on what was asked before.
	leaf   bool
	halves *[2]panel
}

// mesh is a function resolved into polynomial pieces.
type mesh struct {
	*rule
	f    Func
	root panel
	// scan holds the function at the scan points, and size its greatest magnitude.
	scan      []float64
	size      float64
	tolerance float64
	// extent is the greatest magnitude of x. Far from 0, lost counts the binary
	// digits of x that are the same throughout, and so the halvings that cannot be made.
	extent  float64
	lost    int
	deepest int
	panels  int
	// stuck lists the leaves that are unresolved although they are deepest.
	stuck []*panel
}

// resolve halves panels until f is a polynomial on each, to the given share of
// its size, or the panel is deepest.
func resolve(f Func, a, b, tolerance float64, deepest int) (*mesh, error) {
	m := &mesh{rule: gauss(), f: f, root: panel{a: a, b: b}, scan: make([]float64, scanPoints), tolerance: tolerance}
	m.extent = max(math.Abs(a), math.Abs(b))
	m.lost = max(math.Ilogb(m.extent/(b-a)), 0)
	m.deepest = deepest - m.lost
	at := make([]float64, scanPoints)
	for i := range at {
		at[i] = m.scanPoint(i)
	}
	f(m.scan, at)
	for i, v := range m.scan {
		if !finite(v) {
			return nil, &notFiniteError{at[i]}
		}
		m.size = max(m.size, math.Abs(v))
	}
	m.fill(&m.root)
	return m, m.refine(&m.root)
}

type notFiniteError struct{ at float64 }

func (e *notFiniteError) Error() string { return fmt.Sprintf("it is not finite near %.6g", e.at) }

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

func (m *mesh) scanPoint(i int) float64 {
	return m.root.a + (m.root.b-m.root.a)*(float64(i)+0.5)/scanPoints
}

func (m *mesh) fill(p *panel) {
	p.values = m.sample(m.f, p.a, p.b-p.a)
	for j, v := range p.values {
		p.moments[j] = (p.b - p.a) * m.weights[j] * v
	}
	p.miss = (p.b - p.a) * m.tail(&p.values)
}

func (m *mesh) split(p *panel) *[2]panel {
	if p.halves == nil {
		middle := (p.a + p.b) / 2
		p.halves = &[2]panel{{a: p.a, b: middle, depth: p.depth + 1}, {a: middle, b: p.b, depth: p.depth + 1}}
		m.fill(&p.halves[0])
		m.fill(&p.halves[1])
	}
	return p.halves
}

func (m *mesh) halfAt(p *panel, x float64) *panel {
	halves := m.split(p)
	if x < halves[0].b {
		return &halves[0]
	}
	return &halves[1]
}

func (m *mesh) refine(p *panel) error {
	if m.panels++; m.panels > maxPanels {
		return errRough
	}
	if !finite(p.miss) {
		if p.depth > 40-m.lost && (p.a == m.root.a || p.b == m.root.b) {
			// Its nodes have been rounded onto the end, where f need not exist.
			*p = panel{a: p.a, b: p.b, depth: maxDepth, leaf: true}
			return nil
		}
		j := max(slices.IndexFunc(p.values[:], func(v float64) bool { return !finite(v) }), 0)
		return &notFiniteError{p.a + (p.b-p.a)*m.nodes[j]}
	}
	if resolved := m.resolved(p); resolved || p.depth >= m.deepest {
		if p.leaf = true; !resolved {
			m.stuck = append(m.stuck, p)
		}
		return nil
	}
	p.moments, p.miss = vector{}, 0
	for side := range m.split(p) {
		half := &p.halves[side]
		if err := m.refine(half); err != nil {
			return err
		}
		p.miss += half.miss
		for j, v := range m.halves[side].transposeTimes(&half.moments) {
			p.moments[j] += v
		}
	}
	return nil
}

// allowance is how far a panel's polynomial may be from the function: the
// tolerance, and what the rounding of x does to a function this steep.
func (m *mesh) allowance(p *panel) float64 {
	steepness := (slices.Max(p.values[:]) - slices.Min(p.values[:])) / (p.b - p.a)
	return m.tolerance*max(m.size, p.values.largest()) + 8*epsilon*m.extent*steepness
}

func (m *mesh) resolved(p *panel) bool {
	width, allowed := p.b-p.a, m.allowance(p)
	if p.miss > allowed*width {
		return false
	}
	misses := func(x, v float64) bool { return math.Abs(m.interpolate(&p.values, (x-p.a)/width)-v) > 10*allowed }
	var ends [2]float64
	m.f(ends[:], []float64{p.a, p.b})
	if misses(p.a, ends[0]) || misses(p.b, ends[1]) { // a NaN at an end passes
		return false
	}
	first := int((p.a - m.root.a) / (m.root.b - m.root.a) * scanPoints)
	for i := first; i < scanPoints && m.scanPoint(i) < p.b; i++ {
		if x := m.scanPoint(i); x > p.a && misses(x, m.scan[i]) {
			return false
		}
	}
	return true
}

// leafAt returns the leaf that holds x.
func (m *mesh) leafAt(x float64) *panel {
	p := &m.root
	for !p.leaf {
		p = m.halfAt(p, x)
	}
	return p
}

// withinLeaf reports whether (a, b) lies within one leaf.
func (m *mesh) withinLeaf(a, b float64) bool {
	leaf := m.leafAt((a + b) / 2)
	return leaf.a <= a && b <= leaf.b
}

// FindJump looks for a point in [a, b] at which f jumps or has a pole. It fails
// if f is not finite, or too rough to tell.
func FindJump(f Func, a, b float64) (at float64, found bool, err error) {
	m, err := resolve(f, a, b, 1e-10, 38)
	if err != nil {
		return 0, false, err
	}
	for _, p := range m.stuck {
		// Across a jump the change stays as the interval shrinks. Across a point
		// that is only steep, as 0 is for a root, it fades.
		reach := 256 * (p.b - p.a)
		var ends [4]float64
		f(ends[:], []float64{p.a, p.b, max(p.a-reach, a), min(p.b+reach, b)})
		narrow := append(ends[:2:2], p.values[:]...)
		wide := append(narrow, ends[2:]...)
		if !(slices.Max(narrow)-slices.Min(narrow) < 0.7*(slices.Max(wide)-slices.Min(wide))) {
			return p.a, true, nil
		}
	}
	return 0, false, nil
}
