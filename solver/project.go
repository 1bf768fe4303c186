package solver

import (
	"context"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/projection"
)

// project sets u to the final solution, or returns projection.ErrUnverified.
func (s *system) project(ctx context.Context, u []float64, allShifts bool) (err error) {
	p := projection.Problem{Split: s.mesh.splitting == ADI, Clock: s.clock, Forcing: &s.data, Threads: s.threads, Arena: s.equation.Arena}
	if s.d != nil {
		p.D, p.DecayRate = []operator.Symmetric{s.d}, s.line.DecayRate()
	} else if p.D, p.DecayRate, err = s.symmetricDirections(); err != nil {
		return err
	}
	p.Split = p.Split && len(p.D) > 1
	p.Parts = s.data.parts()
	return projection.Solve(ctx, &p, u, allShifts)
}

// symmetricDirections returns D along each direction of a problem with constant
// symmetric coefficients, and roughly the rate at which its slowest mode decays.
func (s *system) symmetricDirections() (all []operator.Symmetric, decayRate float64, err error) {
	for d := range s.problem.dimensions() {
		direction := s.problem.direction(d)
		riesz := []float64{0}
		if c := direction.riesz(); c != nil && c.Func == nil {
			riesz[0] = c.Value
		} else if c != nil {
			first := s.data.nodes.slab(0).Nodes
			first.X, first.Y = first.X[:1], first.Y[:1]
			if err := sampleCoefficient(c, "riesz along "+coordinateNames[d], false, riesz, first, 0); err != nil {
				return nil, 0, err
			}
		}
		line, tails := direction.line(s.mesh.scheme), make(operator.Symmetric, len(s.data.nodes.axis(d)))
		line.KBeta *= riesz[0]
		if err := line.Discretise(tails, s.clock.Tau()); err != nil {
			return nil, 0, err
		}
		all, decayRate = append(all, tails), decayRate+line.DecayRate()
	}
	return all, decayRate, nil
}

// parts lists the products of the source, and then those of the initial value.
func (d *nodalData) parts() (parts []projection.Part) {
	for term := range d.forcing.Products {
		parts = append(parts, projection.Part{Term: term, Factor: func(ctx context.Context, direction int, dst []float64) error {
			return d.sampleFactor(ctx, &d.forcing.Products[term], direction, role{name: "the space factor", term: term + 1}, dst)
		}})
	}
	if len(d.intervals) == 1 && (len(d.start.Products) > 0 || d.start.Rest != nil) {
		// On a line the whole initial value is one factor.
		whole := func(ctx context.Context, _ int, dst []float64) error { return d.initial(ctx, dst) }
		return append(parts, projection.Part{Term: projection.InitialValue, Factor: whole})
	}
	for i := range d.start.Products {
		parts = append(parts, projection.Part{Term: projection.InitialValue, Factor: func(ctx context.Context, direction int, dst []float64) error {
			product, scale := &d.start.Products[i], []float64{0}
			if err := d.sampleFactor(ctx, product, direction, initialRole, dst); err != nil || direction > 0 {
				return err
			}
			err := sample(ctx, product.Time, initialRole, scale, []float64{0})
			kernel.Axpby(dst, scale[0], dst, 0, dst)
			return err
		}})
	}
	return parts
}
