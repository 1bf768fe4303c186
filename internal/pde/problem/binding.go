package problem

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

// binding is a Template together with the parameter values and the domain of one problem.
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

// keyAlong returns the key for direction d, such as "y.length" for "length".
func keyAlong(d int, key string) string {
	if d == 0 {
		return key
	}
	return formula.Space[d].String() + "." + key
}

// at returns the coordinate that lies the given fraction of the way along direction d.
func (b *binding) at(d int, share float64) float64 {
	return b.directions[d].Origin + share*b.directions[d].Length
}

// isInside reports whether v lies between the ends of direction d.
func (b *binding) isInside(d int, v float64) bool { return v > b.at(d, 0) && v < b.at(d, 1) }

func (b *binding) switchTimes(s *formula.Switches) ([]float64, error) {
	return s.Find(b.values, b.box(), 0, b.tEnd)
}

func (b *binding) box() (box formula.Box) {
	for d := range b.directions {
		box[d] = [2]float64{b.at(d, 0), b.at(d, 1)}
	}
	return box
}

// probeNodes returns sample points in the domain, with sizes[dimensions−1] along each direction.
func (b *binding) probeNodes(sizes [3]int) (nodes formula.Nodes) {
	for d, direction := range b.directions {
		nodes[d] = probes(sizes[b.dimensions-1], direction.Origin, direction.Length)
	}
	return nodes
}

func probes(n int, origin, length float64) []float64 { return Jittered(n, origin, length, 0.1) }

// Jittered returns one point in each of n equal cells of an interval, at least the fraction margin
// of a cell from its edges. The points are irregular, because a sine could vanish at all of n regular ones.
func Jittered(n int, origin, length, margin float64) []float64 {
	points := make([]float64, n)
	for i := range points {
		_, jitter := math.Modf(float64(i+1) * math.Phi)
		points[i] = origin + length*(float64(i)+margin+(1-2*margin)*jitter)/float64(n)
	}
	return points
}

func nodesOf(at solver.Nodes) formula.Nodes { return formula.Nodes{at.X, at.Y, at.Z} }

// formatPoint writes a single node for a message, with the given number of digits, or −1 for all.
func formatPoint(point formula.Nodes, digits int) string {
	var parts []string
	for d, axis := range point {
		if axis != nil {
			parts = append(parts, fmt.Sprintf("%s = %s", formula.Space[d], strconv.FormatFloat(axis[0], 'g', digits, 64)))
		}
	}
	return strings.Join(parts, ", ")
}
