package stepper

import (
	"context"

	"github.com/fracsweep/sweep/internal/kernel"
)

// Forcing is the source f at the unknowns of a mesh: a sum of terms g(t)·X, and optionally a field
// that does not separate. Terms are far cheaper, because each X is sampled and loaded only once.
type Forcing interface {
	// Terms is the number of terms.
	Terms() int
	// SpaceFactor sets dst to a term's X.
	SpaceFactor(ctx context.Context, term int, dst []float64) error
	// TimeFactor sets dst to a term's g at the given times.
	TimeFactor(ctx context.Context, term int, dst, times []float64) error
	// HasField says whether there is a field, and Field sets dst to it at time t.
	HasField() bool
	Field(dst []float64, t float64) error
	// Breaks lists in ascending order the times at which a term may have a jump, a kink or a peak. The
	// index Terms() means the field. Only the rule Mean calls it.
	Breaks(term int) []float64
}

// Weights sets dst[k] to the weight of a term in the undamped step that follows first + k steps: τ
// times g, as the clock's rule evaluates g. It uses times and the last entry of dst as scratch.
func Weights(ctx context.Context, c Clock, f Forcing, term, first int, dst, times []float64) error {
	steps := len(dst) - 1
	switch c.Rule {
	case Mean:
		return integrateTerm(ctx, c, f, term, first, dst[:steps])
	case Midpoint, Euler:
		for k := range steps {
			if times[k] = c.middle(first + k); c.Rule == Euler {
				times[k] = c.Time(first + k + 1)
			}
		}
		err := f.TimeFactor(ctx, term, dst[:steps], times[:steps])
		kernel.Axpby(dst[:steps], c.Tau(), dst, 0, dst)
		return err
	}
	times = times[:len(dst)]
	for k := range times {
		times[k] = c.Time(first + k)
	}
	if err := f.TimeFactor(ctx, term, dst, times); err != nil {
		return err
	}
	half := c.Tau() / 2
	kernel.Axpby(dst[:steps], half, dst, half, dst[1:])
	return nil
}

// HalfWeights returns the weights with which a term enters the two halves of a damped step, after the
// given number of steps.
func HalfWeights(ctx context.Context, c Clock, f Forcing, term, step int) ([2]float64, error) {
	var w [2]float64
	var err error
	if c = c.halved(); c.Rule == Mean {
		err = integrateTerm(ctx, c, f, term, 2*step, w[:])
		return w, err
	}
	err = f.TimeFactor(ctx, term, w[:], []float64{c.Time(2*step + 1), c.Time(2*step + 2)})
	return [2]float64{c.Tau() * w[0], c.Tau() * w[1]}, err
}

// integrateTerm sets dst[k] to the integral of g over the step after first + k steps.
func integrateTerm(ctx context.Context, c Clock, f Forcing, term, first int, dst []float64) error {
	sample := func(values, times []float64) error { return f.TimeFactor(ctx, term, values, times) }
	q, err := newQuadrature(sample, 1, f.Breaks(term), c.End, termPanels)
	for k := 0; k < len(dst) && err == nil; k++ {
		err = q.integrate(ctx, dst[k:k+1], c.Time(first+k), c.Time(first+k+1))
	}
	return err
}

// Block is the number of steps whose weights are held at a time.
const Block = 255

// rightSide computes the right-hand side of a step in one pass, as sum = columns × factors. The Stepper fills the first
// column. The other columns hold each term's X, the field, the gaps of the zones, and the inflow. The rule Trapezoid
// needs the field at both ends of a step, and keeps it in two alternating columns.
type rightSide struct {
	terms, fields int

	sum, columns, factors []float64
	// weights has a row for each term, as long as times, for one block of steps.
	weights, times []float64
	// mean integrates the field for the rule Mean. It is made on first use.
	mean *quadrature
}

// allocate makes room for vectors of the given size.
func (r *rightSide) allocate(c Clock, e *Equation, size int) {
	r.terms = e.Forcing.Terms()
	if e.Forcing.HasField() {
		r.fields = 1
		if c.Rule == Trapezoid {
			r.fields = 2
		}
	}
	count, row := 1+r.terms+r.fields, min(Block, c.Steps)+1
	if e.Storage != nil {
		count += len(e.Storage.Zones)
	}
	if e.Inflow != nil {
		count++
	}
	free := e.Arena.Floats((count+1)*size + count + (r.terms+1)*row)
	r.sum, free = free[:size], free[size:]
	r.columns, free = free[:count*size], free[count*size:]
	r.factors, free = free[:count], free[count:]
	r.times, r.weights = free[:row], free[row:]
}

func (r *rightSide) column(k int) []float64 { return r.columns[k*len(r.sum):][:len(r.sum)] }

// field is the index of the column for the field after the given number of steps.
func (r *rightSide) field(step int) int { return 1 + r.terms + step%r.fields }

// sampleBlock finds the weights of the steps from first up to end.
func (s *Stepper) sampleBlock(ctx context.Context, first, end int) error {
	r := &s.right
	for term := range r.terms {
		row := r.weights[term*len(r.times):][:end-first+1]
		if err := Weights(ctx, s.clock, s.equation.Forcing, term, first, row, r.times); err != nil {
			return err
		}
	}
	return nil
}

// loadField puts the field at time t into column k, with the given factor.
func (s *Stepper) loadField(k int, t, factor float64) error {
	if err := s.equation.Forcing.Field(s.nodal, t); err != nil {
		return err
	}
	s.op.Load(s.right.column(k), s.nodal)
	s.right.factors[k] = factor
	return nil
}

// addField puts the field's share of a stage into the right-hand side.
func (s *Stepper) addField(ctx context.Context, st *stage) error {
	r := &s.right
	k := r.field(s.step + 1)
	switch {
	case s.clock.Rule == Mean:
		return s.integrateField(ctx, k, st)
	case st.rule == trapezoidStage:
		r.factors[r.field(s.step)] = st.weight
	default:
		r.factors[r.field(s.step)] = 0
	}
	return s.loadField(k, st.t, st.weight)
}

// integrateField puts the field's integral over a stage into column k.
func (s *Stepper) integrateField(ctx context.Context, k int, st *stage) (err error) {
	r, f, n := &s.right, s.equation.Forcing, len(s.nodal)
	if r.mean == nil {
		sample := func(values, times []float64) error {
			for i, t := range times {
				if err := f.Field(values[i*n:][:n], t); err != nil {
					return err
				}
			}
			return nil
		}
		if r.mean, err = newQuadrature(sample, n, f.Breaks(r.terms), s.clock.End, fieldPanels); err != nil {
			return err
		}
	}
	if err := r.mean.integrate(ctx, s.nodal, st.from, st.to); err != nil {
		return err
	}
	s.op.Load(r.column(k), s.nodal)
	r.factors[k] = s.scale
	return nil
}

// addInflow puts the inflow's share of a stage into the right-hand side.
func (s *Stepper) addInflow(st *stage) error {
	clear(s.nodal)
	if st.rule == trapezoidStage {
		if err := s.equation.Inflow(s.nodal, st.from, st.from, st.to); err != nil {
			return err
		}
	}
	if err := s.equation.Inflow(s.nodal, st.t, st.from, st.to); err != nil {
		return err
	}
	last := len(s.right.factors) - 1
	s.op.Load(s.right.column(last), s.nodal)
	s.right.factors[last] = st.weight
	return nil
}
