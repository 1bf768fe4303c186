package study

import "github.com/fracsweep/sweep/solver"

// halving says which steps a job's finer meshes halve. It is empty if they halve both.
func (s Study) halving() solver.Halving { return solver.Halving(s.Settings["halve"]) }

// checkStepping refuses a setting of the time steps that the others leave without effect.
func (s Study) checkStepping() error {
	switch {
	case s.Text("halve") != string(solver.HalveBoth) && !s.Richardson:
		return &KeyError{"halve", "halve says how a job's finer meshes differ, but with richardson = false it has only one mesh", "remove one of the two lines"}
	case s.Text("time_rule") == string(solver.Euler) && s.Text("damped_steps") != "0":
		return &KeyError{"damped_steps", `damped_steps starts with backward Euler steps, but time_rule = "euler" takes no others`, "remove the line"}
	}
	return nil
}
