package stepper

// Clock divides the time from 0 to End into equal steps.
type Clock struct {
	Steps int
	End   float64
}

// Tau is the length of a step.
func (c Clock) Tau() float64 { return c.End / float64(c.Steps) }

// Time returns t after the given number of steps. It is exact at both ends.
func (c Clock) Time(step int) float64 { return float64(step) / float64(c.Steps) * c.End }
