package stepper

import (
	"context"

	"github.com/fracsweep/sweep/solver/internal/kernel"
)

// Forcing is f at the interior nodes of a mesh: a sum of terms g(t)·X, and
// perhaps a field that does not separate. The terms are far cheaper, because
// each X is sampled and put into the operator's layout only once.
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
}

// Weights sets dst[k] to τ(gⁿ + gⁿ⁺¹)/2 for n = first + k, the weight with which
// a term enters that step. The last entry of dst is scratch, as is times.
func Weights(ctx context.Context, c Clock, f Forcing, term, first int, dst, times []float64) error {
	times = times[:len(dst)]
	for k := range times {
		times[k] = c.Time(first + k)
	}
	if err := f.TimeFactor(ctx, term, dst, times); err != nil {
		return err
	}
	half := c.Tau() / 2
	kernel.Axpby(dst[:len(dst)-1], half, dst, half, dst[1:])
	return nil
}

// Block is the number of steps whose weights are held at a time.
const Block = 255

// rightSide forms the right-hand side of a step in one pass, as columns times
// factors. The first column is the Stepper's to fill. The others are each
// term's X, and then the field at the even and at the odd end of the step.
type rightSide struct {
	forcing  Forcing
	terms    int
	hasField bool

	sum, columns, factors []float64
	// weights has a row for each term, as long as times, for one block of steps.
	weights, times []float64
}

// allocate makes room for vectors of the given size, and sets the fixed factors.
func (r *rightSide) allocate(c Clock, f Forcing, size int) {
	r.forcing, r.terms, r.hasField = f, f.Terms(), f.HasField()
	count, row := 1+r.terms, min(Block, c.Steps)+1
	if r.hasField {
		count += 2
	}
	free := make([]float64, (count+1)*size+count+(r.terms+1)*row)
	r.sum, free = free[:size], free[size:]
	r.columns, free = free[:count*size], free[count*size:]
	r.factors, free = free[:count], free[count:]
	r.times, r.weights = free[:row], free[row:]
	for k := 1 + r.terms; k < count; k++ {
		r.factors[k] = c.Tau() / 2
	}
}

func (r *rightSide) column(k int) []float64 { return r.columns[k*len(r.sum):][:len(r.sum)] }

func (r *rightSide) termColumn(term int) []float64 { return r.column(1 + term) }

// fieldColumn holds the field after the given number of steps.
func (r *rightSide) fieldColumn(step int) []float64 { return r.column(1 + r.terms + step%2) }

// sampleBlock finds the weights of so many steps from first on.
func (r *rightSide) sampleBlock(ctx context.Context, c Clock, first, steps int) error {
	for term := range r.terms {
		row := r.weights[term*len(r.times):][:steps+1]
		if err := Weights(ctx, c, r.forcing, term, first, row, r.times); err != nil {
			return err
		}
	}
	return nil
}

// selectStep takes the terms' factors from step k of the block.
func (r *rightSide) selectStep(k int) {
	for term := range r.terms {
		r.factors[1+term] = r.weights[term*len(r.times)+k]
	}
}
