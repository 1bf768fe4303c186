package evidence

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/region"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// Region returns the geometry of a job's region, or nil if there is none.
func (e *Examiner) Region(job study.Job) *region.Region {
	if e.fault != nil {
		return nil
	}
	return e.model.Region(job)
}

// EdgePower returns the least exponent p with which a solution that is not manufactured behaves like distance^p near
// the edge. It is β/2 if the left and right derivatives have equal weights, and β − 1 for a one-sided derivative.
// Weights that vary count as the worse of the two cases.
func (e *Examiner) EdgePower(job study.Job) float64 {
	p, err := e.problemOf(job)
	if err != nil {
		return 1
	}
	least, directions := 1.0, problem.Directions(&p)
	directions[0].Transport = p.Transport
	for _, d := range directions {
		var values [3]float64
		varies := false
		for i, c := range [...]*solver.Coefficient{d.Left, d.Right, d.Riesz} {
			if c != nil {
				values[i], varies = c.Value, varies || c.Func != nil
			}
		}
		powers, _ := equation.EndPowers(d.Beta, values[0], values[1], values[2])
		power := min(powers[0], powers[1])
		if varies && (d.Left != nil || d.Right != nil) {
			power = d.Beta - 1
		}
		least = min(least, power)
	}
	return least
}

// observesEdge reports whether an observation lies between nodes and within two cells of the edge of a region.
func observesEdge(p *solver.Problem, o solver.Options) bool {
	r, seen := problem.RegionOf(p), map[region.Point]bool{}
	for i := 0; r != nil && i < len(o.Observe.T); i++ {
		var point region.Point
		var around region.Nodes
		for d, direction := range problem.Directions(p) {
			point[d] = [][]float64{o.Observe.X, o.Observe.Y, o.Observe.Z}[d][i]
			s, cells := span{direction.Origin, direction.Length}, cellsAlong(d, o)
			if around[d] = []float64{point[d]}; !s.isMeshPoint(point[d], cells) {
				h := s.length / float64(cells)
				node := s.origin + h*math.Floor((point[d]-s.origin)/h)
				around[d] = []float64{node - h, node, node + h, node + 2*h}
			}
		}
		if !seen[point] && slices.Contains(r.Mask(around), false) {
			return true
		}
		seen[point] = true
	}
	return false
}
