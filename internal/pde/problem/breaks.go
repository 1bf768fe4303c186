package problem

import "github.com/fracsweep/sweep/solver"

// Breaks returns the places along x and the times at which the formula of a key may jump, have a kink, or
// begin or end a narrow pulse. p is a problem that Bind made from these values.
func (t *Template) Breaks(key string, p solver.Problem, values []float64) (places, times []float64, err error) {
	b := t.newBinding(&p, values)
	for _, f := range t.surveyed {
		switch {
		case f.key != key:
		case key == "initial":
			places, err = f.inSpace[0].Find(values, b.box(), 0, 0)
		default:
			if places, err = f.inSpace[0].Find(values, b.box(), 0, b.tEnd); err == nil {
				times, err = b.switchTimes(f.inTime)
			}
		}
	}
	if err != nil {
		return nil, nil, &DefinitionError{key, err}
	}
	return places, times, nil
}
