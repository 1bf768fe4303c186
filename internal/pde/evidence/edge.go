package evidence

import (
	"math"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/solver"
)

// mostEdgeLines limits the lines of a mesh that edgeModes follows in each direction.
const mostEdgeLines = 256

// edgeModes returns a mode for each node next to the edge of a region. If a node is a fraction s of a
// cell from the edge, the correction at the edge makes its value decay at a rate of about
// Kβ·s^(−β/2)/h^β. That can be far above the rate of any wave.
func edgeModes(p *solver.Problem, o solver.Options) (modes []mode, err error) {
	if p.Region == nil || p.Region.Plain {
		return nil, nil
	}
	geometry, directions := problem.RegionOf(p), problem.Directions(p)
	var node pointSet
	for d, direction := range directions {
		node.widths[d] = direction.Length / float64(cellsAlong(d, o))
	}
	for d, direction := range directions {
		h := node.widths[d]
		for _, at := range meshLines(directions, d, o) {
			for _, chord := range geometry.Chords(at, d, nil) {
				// A node on the edge itself is outside, hence the margins.
				from, to := (chord[0]-direction.Origin)/h, (chord[1]-direction.Origin)/h
				first, last := math.Ceil(from+1e-9), math.Floor(to-1e-9)
				if first > last {
					continue
				}
				for _, end := range [][2]float64{{first, first - from}, {last, to - last}} {
					at[d] = direction.Origin + end[0]*h
					for k := range directions {
						node.axes[k] = at[k : k+1]
					}
					initial, err := node.values(initialOf(p), 0)
					if err != nil {
						return nil, err
					}
					rate := direction.KBeta * math.Pow(h*math.Sqrt(end[1]), -direction.Beta)
					modes = append(modes, mode{math.Abs(initial[0][0]), rate})
				}
			}
		}
	}
	return modes, nil
}

// meshLines returns one point on each interior mesh line that runs along the given direction. If there are more than
// about mostEdgeLines such lines, it takes an evenly spaced sample of them.
func meshLines(directions []solver.Direction, along int, o solver.Options) [][3]float64 {
	most := math.Pow(mostEdgeLines, 1/float64(len(directions)-1))
	points := [][3]float64{{}}
	for d, direction := range directions {
		if d == along {
			continue
		}
		var wider [][3]float64
		cells := cellsAlong(d, o)
		for i := 1; i < cells; i += int(math.Ceil(float64(cells) / most)) {
			for _, point := range points {
				point[d] = direction.Origin + direction.Length*float64(i)/float64(cells)
				wider = append(wider, point)
			}
		}
		points = wider
	}
	return points
}
