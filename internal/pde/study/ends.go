package study

import (
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// EndTables holds the paths of the tables for the lower and the upper end of an interval.
var EndTables = [2]string{tables[0] + problem.EndTables[0], tables[0] + problem.EndTables[1]}

func endPath(end int, kind solver.EndKind) string {
	return EndTables[end] + "." + problem.EndKeys[kind]
}

// endKeys are the keys of both tables. A value of 0 differs from leaving the key out, because it puts
// the equation in flux form.
func endKeys() (keys []Key) {
	for end := range EndTables {
		keys = append(keys,
			Key{Path: endPath(end, solver.ValueEnd), Kind: Field, Format: 3},
			Key{Path: endPath(end, solver.FluxEnd), Kind: Field, Format: 3},
			Key{Path: endPath(end, solver.OutflowEnd), Kind: Switch, Default: "false", Format: 3})
	}
	return keys
}

// EndSettings lists the paths of the conditions that the study gives at the lower (0) or the upper (1) end.
// A valid study has at most one.
func (s Study) EndSettings(end int) (paths []string) {
	for kind := range problem.EndKeys {
		path := endPath(end, solver.EndKind(kind))
		if s.has(path) && (solver.EndKind(kind) != solver.OutflowEnd || s.Settings[path] == "true") {
			paths = append(paths, path)
		}
	}
	return paths
}

// EndKind says what the study gives at the lower (0) or the upper (1) end.
func (s Study) EndKind(end int) solver.EndKind {
	for _, kind := range []solver.EndKind{solver.FluxEnd, solver.OutflowEnd} {
		if slices.Contains(s.EndSettings(end), endPath(end, kind)) {
			return kind
		}
	}
	return solver.ValueEnd
}

// FluxForm reports whether an end has a table, which puts the equation in flux form.
func (s Study) FluxForm() bool { return len(s.EndSettings(0))+len(s.EndSettings(1)) > 0 }

// checkEnds refuses conditions at the ends that contradict each other or the study's other keys.
func (s Study) checkEnds() error {
	for end, table := range EndTables {
		switch given := s.EndSettings(end); {
		case given == nil:
		case s.Dimensions() > 1:
			return &KeyError{given[0], "[" + table + "] is for an interval, and u is 0 on every side of a rectangle or a box", "remove the table"}
		case len(given) > 1:
			return &KeyError{given[1], fmt.Sprintf("[%s] has both %s and %s, but an end takes one condition", table, given[0][len(table)+1:], given[1][len(table)+1:]),
				"keep one of them"}
		case s.has("problem.boundary"):
			return &KeyError{"problem.boundary", "boundary and [" + table + "] both describe the ends",
				"remove boundary, and give an end's value under [problem.lower] or [problem.upper]"}
		}
	}
	if s.Steady() && s.EndKind(0) == solver.FluxEnd && s.EndKind(1) == solver.FluxEnd && s.Text("problem.reaction") == "0" {
		return &KeyError{endPath(1, solver.FluxEnd), "with a flux at both ends and no reaction, nothing fixes the mass of a steady state",
			"give one end a value or an outflow, or remove steady = true"}
	}
	return nil
}

// checkFluxForm refuses a job that has no flux form, or whose flow enters through an outflow. The solver
// checks a velocity that depends on t again at every step.
func (m *Model) checkFluxForm(j Job, values []float64) error {
	if !m.shape.FluxForm {
		return nil
	}
	if j.KAlpha != 0 {
		path, needs := ModelPath, "flux in the model needs"
		if m.study.FluxForm() {
			path, needs = slices.Concat(m.study.EndSettings(0), m.study.EndSettings(1))[0], "[problem.lower] and [problem.upper] need"
		}
		return &KeyError{path, fmt.Sprintf("the term of order alpha has no flux form, which %s, and k_alpha is %s", needs, words.Number(j.KAlpha)),
			"set k_alpha = 0; for a flow, set velocity under [problem]"}
	}
	for end, kind := range m.ends {
		if kind != solver.OutflowEnd || m.directions[0].velocity == nil {
			continue
		}
		d, outwards := m.directions[0], float64(2*end-1)
		origin := d.at(values).Origin
		for _, share := range []float64{0.0713, 0.3819, 0.6743, 0.9587} {
			at := func(place float64) float64 {
				return d.velocity.Eval(append(slices.Clip(values), origin+place*j.Length, share*j.TEnd))
			}
			if v := at(float64(end)); outwards*v < -1e-14*math.Abs(at(1/math.Phi)) {
				return &KeyError{endPath(end, kind), fmt.Sprintf("the flow enters through the outflow of [%s], so u would grow without bound: velocity there is %s",
					EndTables[end], words.Number(v)), "give that end a value or a flux; velocity is positive towards the upper end"}
			}
		}
	}
	return nil
}
