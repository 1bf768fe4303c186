package problem

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

// Formula is one typed formula of a problem, with the places at which it may do
// something too narrow for sampling to find.
type Formula struct {
	Key string
	// Eval gives 0 for a value that is not finite, and takes a reaction at one value of u.
	Eval   solver.Function
	Varies solver.Coordinates
	// Breaks are the times at which it switches, in order.
	Breaks []float64
	// Times are a few at which to look at it in space. Places lie between its
	// switches in each direction at those times, the narrowest first.
	Times  []float64
	Places [3][]float64
}

// surveyed is a field with its switches in time and in each direction.
type surveyed struct {
	*field
	inTime  *formula.Switches
	inSpace []*formula.Switches
}

func (c *compiler) prepareSurvey() {
	fields := []*field{c.boundary, c.exact}
	if c.initial != nil {
		fields = append(fields, c.start.regular)
	}
	if c.source != nil {
		fields = append(fields, c.source.regular)
	}
	if c.reaction != nil {
		fields = append(fields, c.reaction.field)
	}
	for _, terms := range c.transport {
		fields = append(fields, terms[:]...)
	}
	for _, f := range fields {
		if f == nil {
			continue
		}
		s := surveyed{field: f, inTime: c.graph.Switches(f.root)}
		for _, along := range formula.Space[:c.dimensions] {
			s.inSpace = append(s.inSpace, c.graph.SwitchesAlong(along, f.root))
		}
		c.surveyed = append(c.surveyed, s)
	}
}

// Survey describes the formulas of a problem that Bind made from these values.
// Point masses and a derived source are left out.
func (t *Template) Survey(p solver.Problem, values []float64) ([]Formula, error) {
	const mostPulses, mostPlaces = 8, 64
	b, err := t.newBinding(&p, values)
	if err != nil {
		return nil, err
	}
	var all []Formula
	for _, s := range t.surveyed {
		f := Formula{Key: s.key, Eval: s.finiteValues(values), Varies: s.varies(), Times: []float64{0}}
		if s.key == "initial" {
			f.Varies &^= solver.AlongT
		}
		// Where there are too many switches to find, sampling has to do.
		if f.Varies&solver.AlongT != 0 {
			f.Breaks, _ = b.switchTimes(s.inTime)
			f.Times = append(probes(4, b.tEnd), middles(0, b.tEnd, f.Breaks, mostPulses)...)
		}
		for d, switches := range s.inSpace {
			for _, time := range f.Times {
				places, _ := switches.Places(values, b.box(), time)
				for _, place := range middles(b.at(d, 0), b.at(d, 1), places, mostPlaces) {
					if !slices.Contains(f.Places[d], place) {
						f.Places[d] = append(f.Places[d], place)
					}
				}
			}
		}
		all = append(all, f)
	}
	return all, nil
}

func (f *field) finiteValues(values []float64) solver.Function {
	bound := f.program.Bind(values)
	var u []float64
	return func(dst []float64, at solver.Nodes, t float64) error {
		// Any u would do that is no root of a common reaction.
		for f.root.Varies(formula.U) && len(u) < at.Len() {
			u = append(u, 1/math.Phi)
		}
		bound.EvalNodes(dst, u, nodesOf(at), t)
		for i, v := range dst[:at.Len()] {
			if !finite(v) {
				dst[i] = 0
			}
		}
		return nil
	}
}

// middles returns those of the shortest stretches that breaks cut from an interval.
func middles(from, to float64, breaks []float64, most int) (all []float64) {
	if len(breaks) == 0 {
		return nil
	}
	edges := slices.Concat([]float64{from}, breaks, []float64{to})
	for _, i := range Shortest(edges, most) {
		// Two switches may differ by round-off alone, or mark a single point, as x < 0.5 and x > 0.5 do.
		if edges[i+1]-edges[i] > 1e-14*max(-edges[i], edges[i+1]) {
			all = append(all, (edges[i]+edges[i+1])/2)
		}
	}
	return all
}

// Shortest returns where the shortest stretches between ascending edges start.
// Among very many, they are the likeliest to be missed.
func Shortest(edges []float64, most int) []int {
	starts := make([]int, len(edges)-1)
	for i := range starts {
		starts[i] = i
	}
	slices.SortStableFunc(starts, func(i, j int) int { return cmp.Compare(edges[i+1]-edges[i], edges[j+1]-edges[j]) })
	return starts[:min(len(starts), most)]
}
