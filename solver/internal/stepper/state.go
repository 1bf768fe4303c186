package stepper

import (
	"errors"
	"fmt"
	"slices"
)

// State is all that a march carries from one step to the next.
type State struct {
	Clock Clock
	Step  int
	// U stays in the operator's layout, because leaving it would round.
	Layout string
	U      []float64
	// History holds the differences from which guesses are made, if anything iterates.
	History []float64
}

// ErrForeignState says that a State was saved by another kind of march.
var ErrForeignState = errors.New("the saved state belongs to another march")

// Save returns a copy of the present state.
func (s *Stepper) Save() State {
	saved := State{Clock: s.clock, Step: s.step, Layout: s.traits.Layout, U: slices.Clone(s.u)}
	if s.history != nil {
		saved.History = s.history.save()
	}
	return saved
}

// Restore puts s into a saved state, from which Run gives the same bits as the
// march that saved it. It checks the steps and the layout, and changes nothing
// if they differ. The caller must know that the equation and mesh are the same.
func (s *Stepper) Restore(saved State) error {
	switch {
	case saved.Clock != s.clock || saved.Step < 0 || saved.Step > s.clock.Steps:
		return fmt.Errorf("%w: it is at step %d of %d to t = %g, and this one takes %d to t = %g",
			ErrForeignState, saved.Step, saved.Clock.Steps, saved.Clock.End, s.clock.Steps, s.clock.End)
	case saved.Layout != s.traits.Layout || len(saved.U) != len(s.u):
		return fmt.Errorf("%w: it has %d %s values, and this one %d %s values",
			ErrForeignState, len(saved.U), saved.Layout, len(s.u), s.traits.Layout)
	case s.history == nil && len(saved.History) > 0, s.history != nil && !s.history.fits(len(saved.History)):
		return fmt.Errorf("%w: its %d values for guesses do not fit", ErrForeignState, len(saved.History))
	}
	if s.history != nil {
		s.history.restore(saved.History)
	}
	s.step = saved.Step
	copy(s.u, saved.U)
	return nil
}
