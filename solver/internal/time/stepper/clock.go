package stepper

import "math"

// Rule selects the times within a step at which the equation is evaluated.
type Rule uint8

// The rules.
const (
	// Trapezoid takes the mean of the right-hand side at both ends of the step.
	Trapezoid Rule = iota
	// Midpoint evaluates the right-hand side at the middle of the step, for the mean of the two solutions.
	Midpoint
	// Mean is Trapezoid with the exact mean of the forcing.
	Mean
	// Euler evaluates the right-hand side at the end of the step, which gives the backward Euler method.
	Euler
)

// Clock divides the time from 0 to End into equal steps.
type Clock struct {
	Steps int
	End   float64
	Rule  Rule
	// Damped is the number of initial steps that are each replaced by two backward Euler half steps.
	// It is 0 with the rule Euler.
	Damped int
}

// Tau is the length of a step.
func (c Clock) Tau() float64 { return c.End / float64(c.Steps) }

// Implicit is the part of a step that is taken implicitly: τ with the rule Euler, and τ/2 in both a
// Crank-Nicolson step and a backward Euler half step.
func (c Clock) Implicit() float64 {
	if c.Rule == Euler {
		return c.Tau()
	}
	return c.Tau() / 2
}

// Shift returns σ = 1/Implicit, the shift of every solve. It is measured in the returned unit of time,
// which must be the TimeUnit of the operator. The unit is a power of two near Implicit,
// so that no length of step can make σ·u overflow.
func (c Clock) Shift() (sigma, timeUnit float64) {
	fraction, exponent := math.Frexp(max(c.Implicit(), math.SmallestNonzeroFloat64))
	return 0.5 / fraction, math.Ldexp(0.5, exponent)
}

// Time returns t after the given number of steps. It is exact at both ends.
func (c Clock) Time(step int) float64 { return float64(step) / float64(c.Steps) * c.End }

// halved returns the clock of half steps.
func (c Clock) halved() Clock {
	c.Steps *= 2
	return c
}

// middle returns the time half a step after Time(step).
func (c Clock) middle(step int) float64 { return c.halved().Time(2*step + 1) }
