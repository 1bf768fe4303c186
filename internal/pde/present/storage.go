package present

import "github.com/fracsweep/sweep/internal/pde/study"

// leftSide writes the left side of the equation, and a clause that explains its symbols.
func (pr *presenter) leftSide() (left, where string) {
	s := pr.study
	text := func(path string) string { return inParentheses(s.Text(path)) }
	fractional := func(path string) string { return "∂^" + text(path) + " u/∂t^" + text(path) }
	isFilled := s.Text(study.FilledPath) == "true"
	switch {
	case s.Steady():
		return "0", ""
	case s.HasTimeOrder():
		return fractional(study.TimeOrderPath), ", with a Caputo derivative in time"
	case !s.HasImmobile():
		return "∂u/∂t", ""
	}
	left = "∂u/∂t + " + text(study.CapacityPath) + "·"
	switch {
	case s.HasPowerLaw() && isFilled:
		return left + fractional(study.OrderPath), ", with a Caputo derivative in time"
	case s.HasPowerLaw():
		return left + fractional(study.OrderPath), ", with a Riemann-Liouville derivative in time"
	}
	start := "0"
	if isFilled {
		start = "u"
	}
	return left + "∂w/∂t", ", where ∂w/∂t = " + text(study.RatePath) + "·(u − w), and w = " + start + " at t = 0"
}
