package stepper

import "fmt"

// Cause is why a step failed.
type Cause string

// The causes.
const (
	BlowUp       Cause = "the solution blows up"
	NoReaction   Cause = "the reaction is not finite"
	FastGrowth   Cause = "the reaction grows too fast for the time step"
	Unconverged  Cause = "the iteration on the reaction does not converge"
	Stalled      Cause = "the linear iteration does not converge"
	RoughForcing Cause = "the source is too rough for its mean to be found"
)

// Failure is a step that could not be taken.
type Failure struct {
	Cause Cause
	Time  float64
	// Node is the interior node at which it is worst, or -1. U is the solution
	// there, or NaN if that plays no part.
	Node int
	U    float64
}

func (f *Failure) Error() string { return fmt.Sprintf("%s at t = %g", f.Cause, f.Time) }
