package problem

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

// binding is a template with the values and the domain of one problem.
type binding struct {
	*Template
	values     []float64
	directions []solver.Direction
	tEnd       float64
}

func (t *Template) newBinding(p *solver.Problem, values []float64) (*binding, error) {
	b := &binding{Template: t, values: values, tEnd: p.TEnd, directions: []solver.Direction{
		{Alpha: p.Alpha, Beta: p.Beta, KAlpha: p.KAlpha, KBeta: p.KBeta, Origin: p.Origin, Length: p.Length},
	}}
	for _, d := range []*solver.Direction{p.Y, p.Z} {
		if d != nil {
			b.directions = append(b.directions, *d)
		}
	}
	if len(b.directions) != t.dimensions {
		return nil, refuse("dimensions", "it is %d, but the domain has %d; give every direction its length", t.dimensions, len(b.directions))
	}
	return b, nil
}

// keyAlong returns the name that a key of x has in direction d.
func keyAlong(d int, key string) string {
	if d == 0 {
		return key
	}
	return formula.Space[d].String() + "." + key
}

// at returns the coordinate at a share of the way along direction d.
func (b *binding) at(d int, share float64) float64 {
	return b.directions[d].Origin + share*b.directions[d].Length
}

// isInside reports whether v lies between the ends of direction d.
func (b *binding) isInside(d int, v float64) bool { return v > b.at(d, 0) && v < b.at(d, 1) }

func (b *binding) switchTimes(s *formula.Switches) ([]float64, error) {
	return s.Times(b.values, b.box(), b.tEnd)
}

func (b *binding) box() (box formula.Box) {
	for d := range b.directions {
		box[d] = [2]float64{b.at(d, 0), b.at(d, 1)}
	}
	return box
}

// net spreads points over the domain, as many along each direction as sizes
// gives for the number of dimensions.
func (b *binding) net(sizes [3]int) (nodes formula.Nodes) {
	for d, direction := range b.directions {
		nodes[d] = probes(sizes[b.dimensions-1], direction.Length)
		for i := range nodes[d] {
			nodes[d][i] += direction.Origin
		}
	}
	return nodes
}

// probes spreads n points over (0, span). They avoid simple fractions of it,
// where a sine would vanish at all of them.
func probes(n int, span float64) []float64 {
	points := make([]float64, n)
	for i := range points {
		_, jitter := math.Modf(float64(i+1) * math.Phi)
		points[i] = span * (float64(i) + 0.1 + 0.8*jitter) / float64(n)
	}
	return points
}

func nodesOf(at solver.Nodes) formula.Nodes { return formula.Nodes{at.X, at.Y, at.Z} }

// place names a single node, with so many digits, or all if that is −1.
func place(point formula.Nodes, digits int) string {
	var parts []string
	for d, axis := range point {
		if axis != nil {
			parts = append(parts, fmt.Sprintf("%s = %s", formula.Space[d], strconv.FormatFloat(axis[0], 'g', digits, 64)))
		}
	}
	return strings.Join(parts, ", ")
}
