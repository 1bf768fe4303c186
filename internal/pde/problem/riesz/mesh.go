package riesz

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
)

const (
	epsilon = 0x1p-52
	// scanPoints is the number of evenly spaced points at which a mesh must also match the function,
	// so that a narrow pulse between the panels' nodes is noticed.
	scanPoints = 2048
	// chordScanPoints is the number of scan points for a function of a Family.
	chordScanPoints = 128
	maxPanels       = 20_000
	maxDepth        = 50
)

// panel is an interval on which the function was sampled. Panels form a binary tree.
type panel struct {
	a, b   float64
	depth  int
	values vector
	// moments are quadrature weights that include the function f: for any g that is smooth on the
	// panel, ∫ f·g is the dot product of moments with g at the nodes.
	moments vector
	// errorBound estimates the integral over the panel of the error with which moments represents f.
	errorBound float64
	// leaf marks the panels where refinement stopped. The quadrature may add halves below a leaf, but
	// changes no other field, so that results do not depend on earlier calls.
	leaf   bool
	halves *[2]panel
}

// mesh approximates a function by a polynomial on each leaf panel.
type mesh struct {
	*rule
	f    Func
	root panel
	// scan holds the function at the scan points, and size its greatest magnitude.
	scan      []float64
	size      float64
	tolerance float64
	// extent is the greatest |x| in the interval. If the interval is far from 0, all its x share some leading bits, and
	// lost counts them. Each such bit reduces by one the number of times that a panel can be halved.
	extent  float64
	lost    int
	deepest int
	panels  int
	// unresolved lists the leaves that reached the greatest depth without matching the function.
	unresolved []*panel
}

// resolve halves each panel until a polynomial matches f on it, to a tolerance relative to f's size. It stops early at
// a panel whose depth is deepest. family may be nil.
func resolve(f Func, a, b, tolerance float64, deepest int, family *Family) (*mesh, error) {
	m := &mesh{rule: gauss(), f: f, root: panel{a: a, b: b}, tolerance: tolerance}
	m.extent = max(math.Abs(a), math.Abs(b))
	scanned := scanPoints
	if family != nil {
		// A short chord meets a curved edge at a small angle, so rounding blurs its ends more.
		scanned, m.size = chordScanPoints, family.Size
		m.extent = max(m.extent, min(family.Extent*family.Extent/(4*(b-a)), 0x1p24*(b-a)))
	}
	m.scan = make([]float64, scanned)
	m.lost = max(math.Ilogb(m.extent/(b-a)), 0)
	m.deepest = deepest - m.lost
	at := make([]float64, scanned)
	for i := range at {
		at[i] = m.scanPoint(i)
	}
	f(m.scan, at)
	if i := kernel.FirstNonFinite(m.scan); i >= 0 {
		return nil, &notFiniteError{at[i]}
	}
	m.size = max(m.size, kernel.MaxAbs(m.scan))
	m.fill(&m.root)
	return m, m.refine(&m.root)
}

type notFiniteError struct{ at float64 }

func (e *notFiniteError) Error() string { return fmt.Sprintf("it is not finite near %.6g", e.at) }

func (m *mesh) scanPoint(i int) float64 {
	return m.root.a + (m.root.b-m.root.a)*(float64(i)+0.5)/float64(len(m.scan))
}

func (m *mesh) fill(p *panel) {
	p.values = m.sample(m.f, p.a, p.b-p.a)
	for j, v := range p.values {
		p.moments[j] = (p.b - p.a) * m.weights[j] * v
	}
	p.errorBound = (p.b - p.a) * m.tail(&p.values)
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
		return errors.New("it oscillates too fast, or its formula loses too many digits to rounding")
	}
	if !kernel.Finite(p.errorBound) {
		if p.depth > 40-m.lost && (p.a == m.root.a || p.b == m.root.b) {
			// The panel's nodes have been rounded onto the end, where f need not be defined.
			*p = panel{a: p.a, b: p.b, depth: maxDepth, leaf: true}
			return nil
		}
		j := max(slices.IndexFunc(p.values[:], func(v float64) bool { return !kernel.Finite(v) }), 0)
		return &notFiniteError{p.a + (p.b-p.a)*m.nodes[j]}
	}
	if resolved := m.resolved(p); resolved || p.depth >= m.deepest {
		if p.leaf = true; !resolved {
			m.unresolved = append(m.unresolved, p)
		}
		return nil
	}
	p.moments, p.errorBound = vector{}, 0
	for side := range m.split(p) {
		half := &p.halves[side]
		if err := m.refine(half); err != nil {
			return err
		}
		p.errorBound += half.errorBound
		for j, v := range m.halves[side].transposeTimes(&half.moments) {
			p.moments[j] += v
		}
	}
	return nil
}

// allowance is how far a panel's polynomial may be from the function: the tolerance, plus the effect
// of rounding x on a function this steep.
func (m *mesh) allowance(p *panel) float64 {
	steepness := (slices.Max(p.values[:]) - slices.Min(p.values[:])) / (p.b - p.a)
	return m.tolerance*max(m.size, p.values.largest()) + 8*epsilon*m.extent*steepness
}

func (m *mesh) resolved(p *panel) bool {
	width, allowed := p.b-p.a, m.allowance(p)
	if p.errorBound > allowed*width {
		return false
	}
	misses := func(x, v float64) bool { return math.Abs(m.interpolate(&p.values, (x-p.a)/width)-v) > 10*allowed }
	var ends [2]float64
	m.f(ends[:], []float64{p.a, p.b})
	if misses(p.a, ends[0]) || misses(p.b, ends[1]) { // a NaN at an end passes
		return false
	}
	first := int((p.a - m.root.a) / (m.root.b - m.root.a) * float64(len(m.scan)))
	for i := first; i < len(m.scan) && m.scanPoint(i) < p.b; i++ {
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

// FindJump looks for a point in [a, b] at which f jumps or has a pole. It fails if f is not finite, or
// too rough to tell. Unlike formula.Switches, which lists where a formula may jump, it goes by values,
// so it accepts pieces that join continuously.
func FindJump(f Func, a, b float64) (at float64, found bool, err error) {
	return findJump(f, a, b, nil)
}

func findJump(f Func, a, b float64, family *Family) (at float64, found bool, err error) {
	m, err := resolve(f, a, b, 1e-10, 38, family)
	if err != nil {
		return 0, false, err
	}
	for _, p := range m.unresolved {
		// Compare the change of f over the panel with that over a much wider interval. At a jump they
		// are about equal. At a point that is only steep, as 0 is for √x, the first is much smaller.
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
