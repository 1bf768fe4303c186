package stepper

import (
	"errors"
	"fmt"
)

// ErrForeignState says that a state was saved by another kind of march.
var ErrForeignState = errors.New("the saved state belongs to another march")

// Vectors returns all that a march carries from one step to the next, without
// copying it. The solution comes first, in the operator's layout, because leaving
// that would round. The differences from which guesses are made follow.
func (s *Stepper) Vectors() [][]float64 {
	vectors := [][]float64{s.u}
	if s.history != nil {
		vectors = append(vectors, s.history.differences[:s.history.known]...)
	}
	return vectors
}

// Restore puts s after so many steps, and has fill set what Vectors returned
// there. Run then gives the same bits as the march that stopped. The caller must
// know that the equation, the clock and the layout are the same. If fill fails,
// s is of no more use.
func (s *Stepper) Restore(step, vectors int, fill func([]float64) error) error {
	least, most := 1, 1
	if s.history != nil {
		least, most = 2, 1+len(s.history.differences)
	}
	if step < 0 || step > s.clock.Steps || vectors < least || vectors > most {
		return fmt.Errorf("%w: it has %d vectors at step %d", ErrForeignState, vectors, step)
	}
	if s.step = step; s.history != nil {
		s.history.known = vectors - 1
		defer s.history.measureAll()
	}
	for _, v := range s.Vectors() {
		if err := fill(v); err != nil {
			return err
		}
	}
	return nil
}
