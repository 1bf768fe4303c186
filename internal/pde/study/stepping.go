package study

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/solver"
)

// Steady reports whether the study solves for steady states. Its jobs then hold the placeholder 1 for t_end and for
// steps, which affects no result. Its rows hold null in those columns.
func (s Study) Steady() bool { return s.Settings["steady"] == "true" }

// TimeNames are the parameters that a steady study does not have.
var TimeNames = []string{"t_end", "tau", "steps"}

// withoutTime makes the columns of TimeNames null.
func withoutTime(columns []job.Column[job.Job]) {
	for i := range columns {
		if c := &columns[i]; slices.Contains(TimeNames, c.Name) {
			c.Kind, c.Number = job.FloatOrNull, func(*job.Job) float64 { return math.NaN() }
			if set := c.SetNumber; set != nil {
				c.SetNumber = func(j *job.Job, _ float64) { set(j, 1) }
			}
		}
	}
}

// halving says which steps a job's finer meshes halve. It is empty if they halve both.
func (s Study) halving() solver.Halving {
	if s.Steady() {
		return solver.HalveH
	}
	return solver.Halving(s.Settings["halve"])
}

// checkStepping refuses a time-stepping setting that has no effect because of the other settings.
func (s Study) checkStepping() error {
	switch {
	case s.Steady():
		return s.checkSteady()
	case s.Text("halve") != string(solver.HalveBoth) && !s.Richardson:
		return &KeyError{"halve", "halve says how a job's finer meshes differ, but with richardson = false it has only one mesh", "remove one of the two lines"}
	case s.Text("time_rule") == string(solver.Euler) && s.Text("damped_steps") != "0":
		return &KeyError{"damped_steps", `damped_steps starts with backward Euler steps, but time_rule = "euler" takes no others`, "remove the line"}
	}
	return nil
}

// checkSteady refuses any setting that needs a time-dependent problem.
func (s Study) checkSteady() error {
	for _, path := range []string{"time_rule", "damped_steps", "splitting", "peak_error", "halve", TimeOrdersPath} {
		if k, _ := Lookup(path); !s.isDefault(k, s.Text(path)) {
			return &KeyError{path, path + " is about time steps, and with steady = true there are none", "remove the line"}
		}
	}
	if s.Formulas == nil {
		return &KeyError{"steady", "the built-in problems change in time, so steady = true does not apply to them", "give your problem in a [problem] table"}
	}
	if s.Observations != nil && s.Observations.T != nil {
		return &KeyError{"steady", "the observations have a time t, and with steady = true there is none", "remove t from [observe], or from the columns of its data file"}
	}
	for _, name := range append([]string{"t"}, TimeNames...) {
		if s.ProblemUses(name) {
			return &KeyError{"steady", "a formula uses " + name + ", and with steady = true there is no time", "write the formula without it"}
		}
	}
	return nil
}
