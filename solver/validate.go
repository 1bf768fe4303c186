package solver

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

const notNegative = "must be at least 0, since a negative coefficient makes the problem ill-posed"

func positive(v float64) bool { return v > 0 && !math.IsInf(v, 1) }

func (p *Problem) validate() error {
	if p.Z != nil && p.Y == nil {
		return errors.New("a problem with the direction Z needs Y too")
	}
	for d := range p.dimensions() {
		if err := p.direction(d).validate(); err != nil && d > 0 {
			return fmt.Errorf("along %s: %w", mesh.Names[d], err)
		} else if err != nil {
			return err
		}
	}
	lineOnly := p.Initial != nil || len(p.Terms) > 0 || p.Source != nil || p.Exact != nil || p.Series != nil || p.Boundary != nil
	switch {
	case !positive(p.TEnd):
		return fmt.Errorf("t_end is %g, but must be finite and above 0", p.TEnd)
	case p.Y != nil && lineOnly:
		return errors.New("the fields Initial, Terms, Source, Exact, Series and Boundary are for one dimension: use Start, Forcing and Solution")
	case p.Exact != nil && p.Solution != nil:
		return errors.New("both Exact and Solution are set: leave one nil")
	case p.Reaction != nil && p.Reaction.Eval == nil:
		return errors.New("the reaction needs an Eval function")
	}
	if err := cmp.Or(p.validateEnds(), p.validateModel()); err != nil {
		return err
	}
	if err := p.validateStorage(); err != nil {
		return err
	}
	for i, term := range p.Terms {
		if term.Time == nil || term.Space == nil {
			return fmt.Errorf("source term %d needs both a Time and a Space function", i+1)
		}
	}
	return cmp.Or(p.validateProducts(initialRole.name, p.Start.Products), p.validateProducts("the source", p.Forcing.Products))
}

func (d Direction) validate() error {
	switch {
	case !positive(d.KAlpha) && d.KAlpha != 0:
		return fmt.Errorf("k_alpha is %g, but must be finite and at least 0", d.KAlpha)
	case !positive(d.KBeta):
		return fmt.Errorf("k_beta is %g, but must be finite and above 0", d.KBeta)
	case d.Alpha == 0 && d.KAlpha != 0:
		return fmt.Errorf("alpha is missing while k_alpha is %g: give an alpha in (0, 1), or set k_alpha to 0", d.KAlpha)
	case d.Alpha != 0 && (!positive(d.Alpha) || d.Alpha >= 1):
		return fmt.Errorf("alpha is %g, but must lie in (0, 1)", d.Alpha)
	case !positive(d.Beta-1) || d.Beta > 2:
		return fmt.Errorf("beta is %g, but must lie in (1, 2]", d.Beta)
	case !positive(d.Length):
		return fmt.Errorf("length is %g, but must be finite and above 0", d.Length)
	case !kernel.Finite(d.Origin + d.Length):
		return fmt.Errorf("origin is %g, but both ends must be finite", d.Origin)
	}
	for k, c := range d.coefficients() {
		switch {
		case c == nil || c.Func != nil:
		case !kernel.Finite(c.Value):
			return fmt.Errorf("%s is %g, but must be finite", coefficientNames[k], c.Value)
		case k > 0 && c.Value < 0:
			return fmt.Errorf("%s is %g, but %s", coefficientNames[k], c.Value, notNegative)
		}
	}
	return nil
}

func (p *Problem) validateProducts(name string, products []Product) error {
	for i := range products {
		if products[i].Space != nil && p.Region == nil {
			return fmt.Errorf("%s has a product with a Space factor, which needs a Region: use Rest", name)
		}
		for d, coordinate := range mesh.Names {
			f := products[i].factor(d)
			if d >= p.dimensions() {
				if f.Point || f.Func != nil {
					return fmt.Errorf("%s has a factor in %s, but the problem has no such direction", name, coordinate)
				}
				continue
			}
			from, to := p.direction(d).ends()
			if f.Point && !p.holdsPoint(d, f.At) {
				return fmt.Errorf("%s has a point mass at %s = %g, which must lie inside (%g, %g): move it, or the interval",
					name, coordinate, f.At, from, to)
			}
		}
	}
	return nil
}

// validateFor checks what depends on both the options and the problem.
func (o *Options) validateFor(p *Problem) error {
	if err := o.validateStorage(p); err != nil {
		return err
	}
	finest, coarse := o.cells(o.meshes()-1), o.cells(0)
	nodes, profile := 1.0, 1.0
	for d := range p.dimensions() {
		terms := p.direction(d)
		if o.Scheme == Centred && (!terms.Left.zero() || !terms.Right.zero()) {
			return fmt.Errorf("the scheme %q has no one-sided form for left and right: use %q or %q", Centred, WSGD, Grunwald)
		}
		if h := terms.Length / float64(finest[d]); h < 1e-12*math.Abs(terms.Origin) {
			return fmt.Errorf("origin is %g, too far from 0 for float64 to tell nodes %g apart: shift the coordinates", terms.Origin, h)
		}
		nodes, profile = nodes*float64(finest[d]-1), profile*float64(coarse[d]+1)
	}
	switch {
	case nodes > equation.MaxNodes:
		return fmt.Errorf("the finest mesh has %.0f nodes, but the limit is %d: use fewer cells", nodes, equation.MaxNodes)
	case o.Profile && profile > equation.MaxProfileNodes:
		return fmt.Errorf("the profile has %.0f nodes, but the limit is %d: use fewer cells, or no profile", profile, equation.MaxProfileNodes)
	case o.PeakError && p.Exact == nil && p.Solution == nil:
		return errors.New("the peak error needs an exact solution")
	case o.Observe != nil:
		return o.Observe.validate(p)
	}
	return nil
}

func (o *Observations) validate(p *Problem) error {
	for d, name := range mesh.Names {
		values, want := o.points().Along(d), len(o.T)
		if d >= p.dimensions() {
			want = 0
		}
		if len(values) != want {
			return fmt.Errorf("the observations have %d values of %s, but need %d", len(values), name, want)
		}
		if want > 0 {
			from, to := p.direction(d).ends()
			if err := checkObserved(name, values, from, to); err != nil {
				return err
			}
		}
	}
	return checkObserved("t", o.T, 0, p.TEnd)
}

// checkObserved refuses a value that is more than a rounding error outside an interval.
func checkObserved(name string, values []float64, from, to float64) error {
	slack := 1e-14 * max(math.Abs(from), math.Abs(to))
	for i, v := range values {
		if inside := v >= from-slack && v <= to+slack; !inside {
			return fmt.Errorf("observation %d has %s = %g, but must lie in [%g, %g]: leave it out, or widen the problem", i+1, name, v, from, to)
		}
	}
	return nil
}
