// Package problem turns the formulas of a grid file's [problem] table into a solver.Problem.
//
// Compile (compile.go) parses the formulas once, into a Template. Template.Bind, the place to start
// reading, then inserts one job's parameters and domain. Its parts are:
//
//   - field.go: one formula, evaluated whole or as a sum of products, which the solver takes faster
//   - data.go, coefficients.go: the initial condition and source, and the terms of the equation
//   - boundary.go: boundary values, and checks that the formulas agree with each other
//   - ends.go: the conditions at the ends of an interval in flux form
//   - derive.go: source = "auto", derived from the exact solution with closed.go or package riesz
//   - storage.go: what an immobile zone or a time_order adds to that source, and the times of jumps
//   - region.go, chords.go: the region, and source = "auto" in one
//
// Shape describes a Template for cost estimates, and Survey describes it for package evidence.
package problem

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/pde/region"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// Auto is the value of the key source that asks to derive the source from the exact solution.
const Auto = "auto"

// Text holds the formulas as typed, and the number of "dimensions", by their keys under [problem],
// such as "source" or "y.velocity". A key that was left out is absent or empty.
type Text map[string]string

// DefinitionError is a fault in the definition of a problem. The text of Err
// reads "cause; remedy".
type DefinitionError struct {
	// Key names the formula to change.
	Key string
	Err error
}

func (e *DefinitionError) Error() string { return e.Key + ": " + e.Err.Error() }

func (e *DefinitionError) Unwrap() error { return e.Err }

func refuse(key, format string, arguments ...any) error {
	return &DefinitionError{key, fmt.Errorf(format, arguments...)}
}

// Template is a compiled problem, still without values for its parameters. It
// is safe for concurrent use.
type Template struct {
	dimensions int
	uses       []string
	// extended is set if there is a dirac, or a key besides initial, source and exact. It only selects
	// the wording of an error.
	extended bool
	// Each of these is nil if it was left out. source is also nil if it is derived.
	initial, exact, boundary, region *field
	source                           *data
	reaction                         *reaction
	derived                          *derivation
	// ends is nil unless the equation is in flux form.
	ends *[2]end
	// start is initial, or else exact, at t = 0.
	start *data
	// transport holds each direction's coefficients. A coefficient that was left out is nil.
	transport [3][termKinds]*field
	// sourceSwitches finds the times at which the source switches. Bind uses it only if breaks is set.
	sourceSwitches *formula.Switches
	breaks         bool
	// jumps finds the times at which each formula that drives the solution may jump.
	jumps      []jumps
	hasStorage bool
	// guess says that initial is only a first guess, which need not agree with exact.
	guess bool
	// surveyed holds the formulas that Survey describes.
	surveyed []*field
}

// Uses reports whether a formula uses the parameter.
func (t *Template) Uses(name string) bool { return slices.Contains(t.uses, name) }

// WithBreaks returns a template whose problems list their Breaks: the times at which the source jumps,
// has a kink, or begins or ends a narrow pulse. The time rule solver.Mean needs them.
func (t *Template) WithBreaks() *Template {
	with := *t
	with.breaks = true
	return &with
}

// WithGuess returns a template whose initial value is only a first guess, as for a steady state.
func (t *Template) WithGuess() *Template {
	with := *t
	with.guess = true
	return &with
}

// Bind adds the formulas to p, which already has its orders, constants and domain. values holds the
// parameters given to Compile. The result serves one solve at a time, which may call its Functions and
// its Reaction from several goroutines. Errors are of type *DefinitionError.
func (t *Template) Bind(p solver.Problem, values []float64) (_ solver.Problem, err error) {
	b := t.newBinding(&p, values)
	if n := len(b.directions); n != t.dimensions {
		return solver.Problem{}, refuse("dimensions", "it is %d, but the domain has %d; give every direction its length", t.dimensions, n)
	}
	b.bindTransport(&p)
	p.Region = b.solverRegion()
	if t.reaction != nil {
		p.Reaction = t.reaction.bind(b)
	}
	exact := t.exact.bind(b)
	if t.ends != nil {
		p.Ends, err = b.bindEnds(exact)
	} else {
		p.Boundary, err = b.bindBoundary(exact)
	}
	if err != nil {
		return solver.Problem{}, err
	}
	if exact != nil && t.dimensions == 1 {
		p.Exact = exact.onLine
	} else if exact != nil {
		p.Solution = exact.function()
	}
	if err := b.bindStart(&p, exact); err != nil {
		return solver.Problem{}, err
	}
	if err := b.bindSource(&p, exact); err != nil {
		return solver.Problem{}, err
	}
	if p.Switches, err = b.jumpTimes(); err != nil {
		return solver.Problem{}, err
	}
	return p, nil
}

// quote shortens a formula for a message.
func quote(text string) string {
	return `"` + words.Shorten(strings.Join(strings.Fields(text), " "), 200) + `"`
}

// largest returns the greatest magnitude among the finite values.
func largest(values []float64) float64 {
	most := 0.0
	for _, v := range values {
		if kernel.Finite(v) && math.Abs(v) > most {
			most = math.Abs(v)
		}
	}
	return most
}

// binding is a Template together with the parameter values and the domain of one problem.
type binding struct {
	*Template
	values     []float64
	directions []solver.Direction
	tEnd       float64
	// timeOrder and immobile are those of the solver.Problem.
	timeOrder float64
	immobile  *solver.Immobile
	// inside is the condition of the region. It and geometry are nil if there is none.
	inside   func(dst []float64, at solver.Nodes)
	geometry *region.Region
}

func (t *Template) newBinding(p *solver.Problem, values []float64) *binding {
	b := &binding{Template: t, values: values, directions: Directions(p), tEnd: p.TEnd, timeOrder: p.TimeOrder, immobile: p.Immobile}
	b.bindRegion()
	return b
}

// Directions returns all directions of a problem, with x first. The direction x lacks its Transport.
func Directions(p *solver.Problem) []solver.Direction {
	all := []solver.Direction{{Alpha: p.Alpha, Beta: p.Beta, KAlpha: p.KAlpha, KBeta: p.KBeta, Origin: p.Origin, Length: p.Length, Transport: p.Transport}}
	for _, d := range []*solver.Direction{p.Y, p.Z} {
		if d != nil {
			all = append(all, *d)
		}
	}
	return all
}

// keyAlong returns the key for direction d, such as "y.length" for "length".
func keyAlong(d int, key string) string {
	if d == 0 {
		return key
	}
	return formula.Space[d].String() + "." + key
}

// at returns the coordinate that lies the given fraction of the way along direction d.
func (b *binding) at(d int, share float64) float64 {
	return b.directions[d].Origin + share*b.directions[d].Length
}

// isInside reports whether v lies between the ends of direction d.
func (b *binding) isInside(d int, v float64) bool { return v > b.at(d, 0) && v < b.at(d, 1) }

func (b *binding) switchTimes(s *formula.Switches) ([]float64, error) {
	return s.Find(b.values, b.box(), 0, b.tEnd)
}

func (b *binding) box() (box formula.Box) {
	for d := range b.directions {
		box[d] = [2]float64{b.at(d, 0), b.at(d, 1)}
	}
	return box
}

// probeNodes returns sample points in the domain. sizes gives the number of points along each direction, for a domain
// of one, two and three dimensions.
func (b *binding) probeNodes(sizes [3]int) (nodes formula.Nodes) {
	for d, direction := range b.directions {
		nodes[d] = probes(sizes[b.dimensions-1], direction.Origin, direction.Length)
	}
	return nodes
}

func probes(n int, origin, length float64) []float64 { return Jittered(n, origin, length, 0.1) }

// Jittered returns one point in each of n equal cells of an interval, at least the fraction margin
// of a cell from its edges. The points are irregular, because a sine could vanish at all of n regular ones.
func Jittered(n int, origin, length, margin float64) []float64 {
	points := make([]float64, n)
	for i := range points {
		_, jitter := math.Modf(float64(i+1) * math.Phi)
		points[i] = origin + length*(float64(i)+margin+(1-2*margin)*jitter)/float64(n)
	}
	return points
}

func nodesOf(at solver.Nodes) formula.Nodes { return formula.Nodes{at.X, at.Y, at.Z} }

// formatPoint writes a single node for a message, with the given number of digits, or −1 for all.
func formatPoint(point formula.Nodes, digits int) string {
	var parts []string
	for d, axis := range point {
		if axis != nil {
			parts = append(parts, fmt.Sprintf("%s = %s", formula.Space[d], strconv.FormatFloat(axis[0], 'g', digits, 64)))
		}
	}
	return strings.Join(parts, ", ")
}
