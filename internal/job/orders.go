package job

// Orders tells the report how to find orders of convergence in a grid's rows. Rows
// that differ only in the StepAxes form a series, and each error is fitted against
// the step size along each series.
type Orders struct {
	// Step returns a job's step size, which must be above 0. The job has only the
	// values that the study's Parameters store.
	Step func(Job) float64
	// StepAxes names the parameters that do nothing but set the step size.
	StepAxes []string
	// Errors names the outputs that tend to 0 with the step size.
	Errors []string
	// Expected returns the order that an error should have in a job's series. The
	// report explains orders that fall short of it. It is nil if no order is known.
	Expected func(j Job, output string) float64
}
