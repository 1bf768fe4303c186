package problem

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver"
)

const (
	// derivedSeconds is the time to compute a fractional derivative at one point.
	derivedSeconds = 120e-9
	// chordSeconds is the time for a fractional derivative at one point of a region. It lies between the time for a
	// polynomial and the time for a quadrature.
	chordSeconds = 2e-6
	// remainderSeconds is the time to evaluate one term of a derived source's remainder (see remainder.go) at one
	// point.
	remainderSeconds = 1e-9
	// convolutionSeconds is the time for the storage term of one product at one time.
	convolutionSeconds = 5e-6
)

// Shape describes the problem for solver.Estimate. It looks only at the formulas, so a term counts
// even if a parameter makes it 0.
func (t *Template) Shape() solver.Shape {
	var shape solver.Shape
	for _, f := range []*field{t.initial, t.exact} {
		if f != nil {
			shape.SpaceSeconds += f.program.Seconds()
		}
	}
	if t.derived != nil {
		t.addDerivedCost(&shape)
	}
	if t.source != nil {
		addSourceCost(&shape, t.source.regular)
		for _, m := range t.source.masses {
			addSourceCost(&shape, m.weight)
		}
	}
	// solver.Shape wants the mean time per function, where the initial condition and each term count
	// as one.
	shape.SpaceSeconds /= float64(shape.Terms + 1)
	shape.TimeSeconds /= float64(max(shape.Terms, 1))

	if t.dimensions > 1 {
		shape.Dimensions, shape.Region = t.dimensions, t.region != nil
	}
	if t.start != nil {
		shape.StartTerms, shape.GeneralStart = len(t.start.regular.products), t.dimensions > 1 && !t.start.regular.separable
		for _, m := range t.start.masses {
			shape.StartTerms += len(m.weight.products)
		}
	}
	for _, direction := range t.transport {
		for _, f := range direction[:rieszTerm] {
			shape.Asymmetric = shape.Asymmetric || f != nil && !f.root.IsZero()
		}
	}
	for _, f := range t.variableCoefficients() {
		shape.Varies |= f.varies()
	}
	if r := t.reaction; r != nil {
		shape.Reacts, shape.Nonlinear, shape.ReactionVaries, shape.ReactionSeconds = true, !r.linear, r.varies(), r.program.Seconds()
	}
	shape.Boundary = t.boundary != nil && !t.boundary.root.IsZero()
	shape.FluxForm = t.ends != nil
	return shape
}

// Specialise corrects a Shape for the values of one job, which can make a constant term 0 or turn a
// linear reaction into a decay.
func (t *Template) Specialise(shape *solver.Shape, values []float64) {
	shape.Asymmetric = false
	for _, direction := range t.transport {
		for _, f := range direction[:rieszTerm] {
			shape.Asymmetric = shape.Asymmetric || f.isVariable() || (f != nil && f.program.Bind(values).At(0, 0) != 0)
		}
	}
	if r := t.reaction; r != nil && r.linear && r.varies() == 0 {
		origin, at := formula.Nodes{{0}, {0}, {0}}, make([]float64, 3)
		value, slope, u := at[:1], at[1:2], at[2:]
		r.program.Share(values).EvalNodes(value, u, origin, 0)
		r.slope.Share(values).EvalNodes(slope, u, origin, 0)
		if value[0] == 0 && slope[0] <= 0 {
			shape.Reacts, shape.Decays = slope[0] < 0, slope[0] < 0
		}
	}
}

func addSourceCost(shape *solver.Shape, f *field) {
	if !f.separable {
		shape.General = true
		shape.FieldSeconds += f.program.Seconds()
	}
	for _, p := range f.products {
		shape.Terms++
		shape.SpaceSeconds += seconds(p.space)
		shape.TimeSeconds += p.time.Seconds()
	}
}

func (t *Template) addDerivedCost(shape *solver.Shape) {
	if t.hasStorage {
		shape.TimeSeconds += float64(max(len(t.derived.products), 1)) * convolutionSeconds
	}
	if s := t.derived.onChords; s != nil {
		weights := 0
		for _, terms := range s.coefficients {
			weights += len(slices.Concat(terms[:]...))
		}
		shape.Terms += len(s.products) * (2 + weights)
		shape.SpaceSeconds += float64(len(s.products)*(t.dimensions+weights)) * chordSeconds
	}
	for _, p := range t.derived.products {
		if shape.Terms += t.dimensions; !p.steady || t.hasStorage {
			shape.Terms++
		}
		// A direction has one derivative for each coefficient given, and at least one.
		derivatives := 0
		for _, direction := range t.transport[:t.dimensions] {
			given := 0
			for _, f := range direction[leftTerm:] {
				if f != nil {
					given++
				}
			}
			derivatives += max(given, 1)
		}
		shape.SpaceSeconds += float64(t.dimensions+1)*seconds(p.space) + float64(derivatives)*derivedSeconds
		shape.TimeSeconds += p.time.Seconds() + p.rate.Seconds()
		for _, coefficient := range t.variableCoefficients() {
			if addSourceCost(shape, coefficient); !coefficient.separable {
				shape.FieldSeconds += remainderSeconds
			}
			shape.SpaceSeconds += float64(len(coefficient.products)) * seconds(p.space)
			shape.TimeSeconds += float64(len(coefficient.products)) * p.time.Seconds()
		}
	}
	if r := t.derived.reaction; r != nil {
		addSourceCost(shape, r)
	}
}

func seconds(factors []*formula.Program) (total float64) {
	for _, factor := range factors {
		total += factor.Seconds()
	}
	return total
}

// Formula is one of the user's formulas, with hints on where it may have features too narrow for
// sampling to find.
type Formula struct {
	Key string
	// Eval never fails: it gives 0 for a value that is not finite. A reaction gets one fixed u.
	Eval   solver.Function
	Varies solver.Coordinates
	// Breaks are the times at which the formula switches, in order.
	Breaks []float64
	// Times are a few times at which to examine the formula in space. Places holds, for each
	// direction, the midpoints between its switches at those times, the narrowest gap first.
	Times  []float64
	Places [3][]float64
}

// prepareSurvey lists the fields that Survey describes, and compiles their switches.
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
	c.surveyed = slices.DeleteFunc(fields, func(f *field) bool { return f == nil })
	for _, f := range c.surveyed {
		f.inTime = c.graph.Switches(formula.T, f.root)
		for _, coordinate := range formula.Space[:c.dimensions] {
			f.inSpace = append(f.inSpace, c.graph.Switches(coordinate, f.root))
		}
	}
}

// Survey describes the formulas of a problem that Bind made from these values.
// Point masses and a derived source are left out.
func (t *Template) Survey(p solver.Problem, values []float64) (all []Formula) {
	const mostPulses, mostPlaces = 8, 64
	b := t.newBinding(&p, values)
	for _, s := range t.surveyed {
		f := Formula{Key: s.key, Eval: s.finiteValues(values), Varies: s.varies(), Times: []float64{0}}
		if s.key == "initial" {
			f.Varies &^= solver.AlongT
		}
		// Errors mean that there are too many switches to find. Sampling then has to suffice.
		if f.Varies&solver.AlongT != 0 {
			f.Breaks, _ = b.switchTimes(s.inTime)
			f.Times = append(probes(4, 0, b.tEnd), midpoints(0, b.tEnd, f.Breaks, mostPulses)...)
		}
		for d, switches := range s.inSpace {
			for _, time := range f.Times {
				places, _ := switches.Find(values, b.box(), time, time)
				for _, place := range midpoints(b.at(d, 0), b.at(d, 1), places, mostPlaces) {
					if !slices.Contains(f.Places[d], place) {
						f.Places[d] = append(f.Places[d], place)
					}
				}
			}
		}
		all = append(all, f)
	}
	return all
}

func (f *field) finiteValues(values []float64) solver.Function {
	bound := f.program.Bind(values)
	var u []float64
	return func(dst []float64, at solver.Nodes, t float64) error {
		// The reaction is examined at one fixed u. Any value will do except 0, ½ and 1, which are roots of common
		// reactions.
		for f.root.Varies(formula.U) && len(u) < at.Len() {
			u = append(u, 1/math.Phi)
		}
		bound.EvalNodes(dst, u, nodesOf(at), t)
		for i, v := range dst[:at.Len()] {
			if !kernel.Finite(v) {
				dst[i] = 0
			}
		}
		return nil
	}
}

// midpoints cuts (from, to) at the breaks, and returns the midpoints of the shortest pieces. most limits their number.
func midpoints(from, to float64, breaks []float64, most int) (all []float64) {
	if len(breaks) == 0 {
		return nil
	}
	edges := slices.Concat([]float64{from}, breaks, []float64{to})
	for _, i := range Shortest(edges, most) {
		// Skip pieces as short as round-off. They come from two switches at one point, as x < 0.5 and
		// x > 0.5 have.
		if edges[i+1]-edges[i] > 1e-14*max(-edges[i], edges[i+1]) {
			all = append(all, (edges[i]+edges[i+1])/2)
		}
	}
	return all
}

// Shortest returns the indexes i of the shortest intervals (edges[i], edges[i+1]), shortest first. most limits their
// number. A mesh is likeliest to miss those intervals.
func Shortest(edges []float64, most int) []int {
	starts := make([]int, len(edges)-1)
	for i := range starts {
		starts[i] = i
	}
	slices.SortStableFunc(starts, func(i, j int) int { return cmp.Compare(edges[i+1]-edges[i], edges[j+1]-edges[j]) })
	return starts[:min(len(starts), most)]
}
