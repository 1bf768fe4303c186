package spectral

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/fracsweep/sweep/solver"
)

// system is the equation discretised with n basis functions. Their coefficients c obey M·c′ = −A·c + g, with the mass
// matrix M, the stiffness matrix A and the data g. The system stores this in the form
//
//	H·y′ = −y + load,   where A⁻¹M = Q·H·Qᵀ, c = Q·y and load = QᵀA⁻¹g.
//
// Q is orthogonal and H is a Hessenberg matrix, so an implicit step of any size takes O(n²) operations.
type system struct {
	*Problem
	basis *basis
	n     int
	h, q  *mat.Dense
	// toLoad is QᵀA⁻¹.
	toLoad *mat.Dense
	// start is H·y at t = 0.
	start []float64
	// terms are the products in the source. sourceRule integrates the rest, and is nil if there is none.
	terms      []term
	sourceRule *quadrature
	// reactionRule is nil without a reaction. trial has a row for each of its nodes, with the trial functions there.
	reactionRule *quadrature
	trial        *mat.Dense
	// work counts the floating-point operations of the current march.
	work float64
}

// term is a load times a function of t. A nil function is 1.
type term struct {
	time solver.Func
	load []float64
}

func newSystem(ctx context.Context, p *Problem, n int) (*system, error) {
	s := &system{Problem: p, basis: newBasis(p, n), n: n}
	if !(s.basis.strength > 0) {
		return nil, errors.New("it needs a derivative of order beta, and left, right and riesz are all 0")
	}
	mass, stiffness := s.basis.matrices(p)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := s.reduce(mass, stiffness); err != nil {
		return nil, err
	}
	if p.Reaction != nil {
		s.reactionRule = s.basis.newQuadrature(p.ReactionBreaks)
		s.trial = mat.DenseCopyOf(s.basis.trial.table(s.basis.locate(s.basis.trial, s.reactionRule.x)).T())
	}
	if err := s.projectStart(); err != nil {
		return nil, err
	}
	if err := s.projectSource(); err != nil {
		return nil, err
	}
	return s, ctx.Err()
}

func (s *system) reduce(mass, stiffness *mat.Dense) error {
	var inverse mat.Dense
	if err := inverse.Inverse(stiffness); err != nil {
		return fmt.Errorf("its matrix is singular, as the other terms are too strong for that of order beta: %w", err)
	}
	n, lapack := s.n, gonum.Implementation{}
	s.h, s.toLoad = &mat.Dense{}, &mat.Dense{}
	s.h.Mul(&inverse, mass)
	const blockWork = 128 // This exceeds what LAPACK's blocked algorithms use for each row.
	reflectors, work := make([]float64, n-1), make([]float64, blockWork*(n+blockWork))
	lapack.Dgehrd(n, 0, n-1, s.h.RawMatrix().Data, n, reflectors, work, len(work))
	s.q = mat.DenseCopyOf(s.h)
	lapack.Dorghr(n, 0, n-1, s.q.RawMatrix().Data, n, reflectors, work, len(work))
	for i := 2; i < n; i++ {
		clear(s.h.RawRowView(i)[:i-1])
	}
	s.toLoad.Mul(s.q.T(), &inverse)
	return nil
}

// times returns the product of a matrix with each of some vectors.
func (s *system) times(m *mat.Dense, vectors ...[]float64) [][]float64 {
	rows, columns := m.Dims()
	s.work += float64(2 * rows * columns * len(vectors))
	results := newVectors(len(vectors), rows)
	for i := range rows {
		row := m.RawRowView(i)
		for k, v := range vectors {
			results[k][i] = floats.Dot(row, v)
		}
	}
	return results
}

func newVectors(count, length int) [][]float64 {
	return slices.Collect(slices.Chunk(make([]float64, count*length), length))
}

// loads returns the load vector (see system) of each of some functions, which are given at the nodes of a quadrature
// rule.
func (s *system) loads(rule *quadrature, values ...[]float64) [][]float64 {
	return s.times(s.toLoad, s.times(rule.test, values...)...)
}

// project returns the load of a function of x or of a point mass.
func (s *system) project(rule *quadrature, f solver.Factor) ([]float64, error) {
	if f.Point {
		values := s.basis.test.table(s.basis.locate(s.basis.test, []float64{f.At})).RawMatrix().Data
		floats.Scale(2/s.Length, values)
		return s.times(s.toLoad, values)[0], nil
	}
	values := slices.Repeat([]float64{1}, len(rule.x))
	if f.Func != nil {
		if err := f.Func(values, rule.x); err != nil {
			return nil, err
		}
	}
	return s.loads(rule, values)[0], nil
}

// addTo adds the term at each of the times to the vector of that time.
func (t term) addTo(vectors [][]float64, times []float64) error {
	factors := slices.Repeat([]float64{1}, len(times))
	if t.time != nil {
		if err := t.time(factors, times); err != nil {
			return err
		}
	}
	for k, v := range vectors {
		floats.AddScaled(v, factors[k], t.load)
	}
	return nil
}

func (s *system) projectStart() error {
	if s.start = make([]float64, s.n); s.Steady {
		return nil
	}
	rule, parts := s.basis.newQuadrature(s.InitialBreaks), slices.Clone(s.Start.Products)
	if s.Initial != nil {
		parts = append(parts, solver.Product{X: solver.Factor{Func: s.Initial}})
	}
	if rest := s.Start.Rest; rest != nil {
		parts = append(parts, solver.Product{X: solver.Factor{Func: func(dst, x []float64) error { return rest(dst, solver.Nodes{X: x}, 0) }}})
	}
	for _, part := range parts {
		load, err := s.project(rule, part.X)
		if err != nil {
			return err
		}
		if err := (term{part.Time, load}).addTo([][]float64{s.start}, []float64{0}); err != nil {
			return err
		}
	}
	return nil
}

func (s *system) projectSource() error {
	rule, parts := s.basis.newQuadrature(s.SourceBreaks), slices.Clone(s.Forcing.Products)
	for _, t := range s.Terms {
		parts = append(parts, solver.Product{Time: t.Time, X: solver.Factor{Func: t.Space}})
	}
	for _, part := range parts {
		load, err := s.project(rule, part.X)
		if err != nil {
			return err
		}
		s.terms = append(s.terms, term{part.Time, load})
	}
	if s.Source != nil || s.Forcing.Rest != nil {
		s.sourceRule = rule
	}
	return nil
}

// sourceLoads returns the load of the source at each of the times.
func (s *system) sourceLoads(times ...float64) ([][]float64, error) {
	loads := newVectors(len(times), s.n)
	if rule := s.sourceRule; rule != nil {
		values, rest := newVectors(len(times), len(rule.x)), make([]float64, len(rule.x))
		for k, t := range times {
			if s.Source != nil {
				if err := s.Source(values[k], rule.x, t); err != nil {
					return nil, err
				}
			}
			if s.Forcing.Rest != nil {
				if err := s.Forcing.Rest(rest, solver.Nodes{X: rule.x}, t); err != nil {
					return nil, err
				}
				floats.Add(values[k], rest)
			}
		}
		loads = s.loads(rule, values...)
	}
	for _, t := range s.terms {
		if err := t.addTo(loads, times); err != nil {
			return nil, err
		}
	}
	return loads, nil
}

// atNodes returns u at the nodes of the reaction's rule, for each vector y.
func (s *system) atNodes(y ...[]float64) [][]float64 { return s.times(s.trial, s.times(s.q, y...)...) }

// errIteration means that the equations with the reaction were not solved. Shorter steps or more functions may cure that.
var errIteration = errors.New("its iteration for the reaction does not converge, as the reaction is too stiff, " +
	"makes the solution blow up, or has no value just below u = 0")

// settled reports whether an iteration has converged, given its last two changes and the size of its
// result. It has also converged if round-off stops it a little short of the tolerance.
func settled(change, before, size float64) bool {
	return change <= 1e-13*size || (change <= 1e-10*size && change >= before)
}
