package solver

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// External is a scheme that the caller implements. It takes the place of the solve on each mesh, and its
// solutions are measured and extrapolated like any others. Options.Scheme is its name, and Options.Method,
// TimeRule, DampedSteps and Splitting do not apply to it. It cannot serve a Region, PeakError, a Model,
// observations before TEnd, or checkpoints.
type External struct {
	// Orders and TimeOrders are the two lowest powers of h and of τ in the scheme's error, in rising order.
	Orders, TimeOrders [2]float64
	// Solve returns u at TEnd on every node of a mesh, ends included, with x varying fastest, and the time
	// that it took. Values on the boundary are ignored where the problem gives them.
	Solve func(ctx context.Context, m ExternalMesh) (u []float64, seconds float64, err error)
	// SourceAsLimit makes the source on the boundary its limit from inside. That is for a source with
	// fractional derivatives, whose formulas are singular there even if the source itself is not.
	SourceAsLimit bool
}

// ExternalMesh is one mesh of a job, with the problem's data.
type ExternalMesh struct {
	// Directions and Cells have an entry for each dimension, x first.
	Directions []Direction
	Cells      []int
	Steps      int
	// Initial, Source and Exact ignore t where the problem does: Initial always, and Source and Exact in a steady state.
	Initial, Source, Exact PointFunc
}

// PointFunc returns values at time t at the points (at[0][i], at[1][i], …), with one list for each
// dimension. It refuses a point outside the domain. The caller must not change the lists afterwards.
type PointFunc func(at [][]float64, t float64) ([]float64, error)

// externalMethod is the Result.Method of an External scheme.
const externalMethod Method = "program"

// powers returns the two lowest powers of the halved steps in the scheme's error.
func (e *External) powers(o *Options) [2]float64 {
	switch inSpace, inTime := o.halvings(1); {
	case inTime == 0:
		return e.Orders
	case inSpace == 0:
		return e.TimeOrders
	}
	all := slices.Concat(e.Orders[:], e.TimeOrders[:])
	slices.Sort(all)
	return [2]float64(append(slices.Compact(all), 0)) // The 0 is a fallback for orders that validate refuses.
}

func (e *External) validate(p *Problem, o *Options, c Checkpoints) error {
	rises := func(powers [2]float64) bool { return positive(powers[0]) && positive(powers[1]-powers[0]) }
	switch {
	case e.Solve == nil:
		return fmt.Errorf("the scheme %q is a program, which cannot be run here", o.Scheme)
	case o.Scheme == "" || o.Scheme.Orders() != [3]int{}:
		return errors.New("an external scheme needs a name of its own in Options.Scheme")
	case !rises(e.Orders) || !rises(e.TimeOrders):
		return fmt.Errorf("the orders of an external scheme are %g and %g, but each pair must rise and be above 0", e.Orders, e.TimeOrders)
	case p.Region != nil || p.Model != nil || o.PeakError || c.From != nil || c.Pause != nil:
		return errors.New("an external scheme cannot have a region, a model of the observations, a peak error or checkpoints")
	case o.Observe != nil && slices.ContainsFunc(o.Observe.T, func(t float64) bool { return t != p.TEnd }):
		return errors.New("an external scheme gives the solution only at t_end, so it cannot be observed earlier")
	}
	return nil
}

// solveMesh is like the package-level function solveMesh, but for an external scheme.
func (e *External) solveMesh(ctx context.Context, p *Problem, m meshSpec) (solution, error) {
	s, u := new(workspace).discretise(p, m)
	all, seconds, err := e.Solve(ctx, e.describe(ctx, s))
	if err != nil {
		return solution{}, err
	}
	nodes := s.mesh.AllNodes()
	if len(all) != nodes.Len() {
		return solution{}, wrongLength(len(all), s.mesh)
	}
	if i := kernel.FirstNonFinite(all); i >= 0 {
		return solution{}, fmt.Errorf("u is %g at %s, but must be finite", all[i], nodes.Place(i))
	}
	s.mesh.Extract(u, all)
	if err := s.record(m.steps, u); err != nil {
		return solution{}, err
	}
	if err := s.observeEnds(); err != nil {
		return solution{}, err
	}
	ends, err := s.ends(p.TEnd)
	return solution{spec: m, mesh: *s.mesh, u: u, ends: ends, probes: s.watch.probes, ran: externalMethod, seconds: seconds}, err
}

func (e *External) describe(ctx context.Context, s *system) ExternalMesh {
	p := s.problem
	m := ExternalMesh{Cells: slices.Clone(s.spec.cells[:p.dimensions()]), Steps: s.spec.steps}
	for d := range m.Cells {
		m.Directions = append(m.Directions, p.direction(d))
	}
	at := func(data *pointData, isFixed bool, fixed float64) PointFunc {
		data.directions = m.Directions
		return func(at [][]float64, t float64) ([]float64, error) {
			if isFixed {
				t = fixed
			}
			if err := data.check(at, t, p.TEnd); err != nil {
				return nil, err
			}
			return data.values(ctx, at, t)
		}
	}
	m.Initial = at(&pointData{Data: s.data.start, name: initialRole.name}, true, 0)
	m.Source = at(&pointData{Data: s.data.forcing, name: "the source", asLimit: e.SourceAsLimit}, s.spec.steady, p.TEnd)
	m.Exact = at(&pointData{Data: Data{Rest: p.exact()}, name: exactName}, s.spec.steady, p.TEnd)
	if p.exact() == nil {
		m.Exact = func([][]float64, float64) ([]float64, error) {
			return nil, errors.New("the problem has no exact solution")
		}
	}
	return m
}

func wrongLength(got int, m *mesh.Mesh) error {
	var cells []string
	for _, a := range m.Axes() {
		cells = append(cells, words.Grouped(a.Cells))
	}
	remedy := "give one for each node, ends included"
	if got == m.Len() {
		remedy = "add the values on the boundary"
	}
	return fmt.Errorf("u has %s, but the mesh of %s cells has %s nodes: %s",
		words.Count(got, "value"), strings.Join(cells, " × "), words.Grouped(m.AllNodes().Len()), remedy)
}
