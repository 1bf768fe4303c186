package solver

// Shape is what Estimate needs to know of a Problem.
type Shape struct {
	// Terms is len(Problem.Terms), and General says that Problem.Source is set.
	Terms   int
	General bool
	// SpaceSeconds, TimeSeconds and FieldSeconds are the cost for each point of
	// the problem's functions. 0 means like a built-in's.
	SpaceSeconds, TimeSeconds, FieldSeconds float64
}

// Cost is what a job takes on one core.
type Cost struct {
	Seconds float64
	Bytes   int64
}

// Estimate predicts the cost of a job.
func Estimate(o Options, _ Shape) Cost {
	var c Cost
	for level := range o.grids() {
		g := o.grid(level)
		c.Seconds += 3e-6 + 1e-9*float64(g.cells)*float64(g.cells)*float64(g.steps)
		c.Bytes = 4096 + 8*int64(g.cells)*int64(g.cells+16)
	}
	return c
}
