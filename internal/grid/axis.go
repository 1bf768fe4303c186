package grid

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/text/words"
)

// MaxOwnAxes limits the number of axes that a user adds to those of the kind.
const MaxOwnAxes = 64

// Axis is one named value of a grid's points.
type Axis struct {
	Name string
	// Entry is what the file says about the axis. If it is nil, the axis has one value, which Default computes from the
	// axes whose slots are listed in Needs. A text axis needs no Default: it then takes the first of its allowed
	// values.
	Entry   *tomlfile.Entry
	Default func(values []float64) float64
	Needs   []int
	// Words makes this a text axis, and lists the text values that it may have.
	Words []string
	// Domain limits the values that the file may give. By default they must be finite.
	Domain Domain
	Role   Role

	// Hidden keeps the axis out of formulas and jobs. Zeroed makes the axis's value 0 in jobs.
	Hidden, Zeroed bool
	// SizeAxis is set if this axis counts steps, so that a number typed for it must be whole. SizeAxis names the other
	// axis, with which a user can give the size of a step instead of the count.
	SizeAxis string
	// IfMissing, if set, makes it an error for a formula to use this axis when the file does not give it. The text is
	// the remedy that the error suggests.
	IfMissing string

	// Slot is the axis's index in the list of axes (Space.Axes) and among a point's values (Point.Values). Declare sets
	// it.
	Slot int

	// The axis has size values. value computes the i-th from the slots in Needs, and is
	// nil if the axis takes its Default.
	size  int
	value func(i int, values []float64) float64
	// steps is set for a range, and interval for an axis that is sampled or fitted.
	steps    *steppedRange
	interval *interval
	isWord   bool
}

// Domain is a set of allowed values.
type Domain struct {
	Holds func(float64) bool
	// Demand completes the phrase "it must".
	Demand string
}

// Finite is the widest domain.
var Finite = Domain{kernel.Finite, "be finite"}

// Role decides the order of jobs. Axes of a later role vary faster, so that jobs
// that can share work are neighbours.
type Role int

const (
	Parameter Role = iota
	// Auxiliary axes serve only other axes. An auxiliary axis that a Parameter needs becomes a Parameter.
	Auxiliary
	// SpaceStep and TimeStep axes describe the mesh, and cannot be fitted.
	SpaceStep
	TimeStep
)

func (a *Axis) at(i int, values []float64) float64 {
	if a.value == nil {
		return a.Default(values)
	}
	return a.value(i, values)
}

// OffsetAt returns where the file gives the value that the axis has at a point.
func (a *Axis) OffsetAt(p *Point) int {
	if a.Entry.IsList() {
		return a.Entry.Elements[p.positions[a.Slot]].Offset
	}
	return a.Entry.Offset
}

// Declare takes the axes that the kind always has, and collects every other key of [grid] in Own, as the user's own
// axes. It refuses a grid that is too large before any work is spent on it.
//
// The axes get consecutive slots from 0, but a text axis is followed by one slot for each of its allowed values.
func (r *Reader) Declare(fixed ...*Axis) error {
	var given []*Axis
	for _, e := range r.AxisTable.Entries() {
		if i := slices.IndexFunc(fixed, func(a *Axis) bool { return a.Entry == e }); i >= 0 {
			given = append(given, fixed[i])
			continue
		}
		a := &Axis{Name: e.Typed, Entry: e}
		if given, r.Own = append(given, a), append(r.Own, a); len(r.Own) > MaxOwnAxes {
			return r.Refuse(e.Offset, fmt.Sprintf("there are more axes of your own than the limit of %d", MaxOwnAxes),
				"write those that have one value into the formulas")
		}
	}
	position := func(i int, _ []float64) float64 { return float64(i) }
	r.sample, r.trial = &Axis{Hidden: true, value: position}, &Axis{Hidden: true, value: position}
	for _, a := range slices.Concat(fixed, []*Axis{r.sample, r.trial}) {
		r.add(a)
	}
	return r.checkSize(given)
}

// add gives an axis the next slot.
func (s *Space) add(a *Axis) {
	a.Slot, s.Axes = len(s.Axes), append(s.Axes, a)
	if a.Domain.Holds == nil {
		a.Domain = Finite
	}
	// The value of a text axis is an index into the list of all text values. Each text value is also a constant that
	// holds its own index, so a formula can compare the axis with it.
	for _, word := range a.Words {
		if index := float64(len(s.vocabulary)); !slices.Contains(s.vocabulary, word) {
			s.vocabulary = append(s.vocabulary, word)
			s.add(&Axis{Name: `"` + strings.ToLower(word) + `"`, Default: Constant(index), isWord: true})
		}
	}
	if a.Words != nil && a.Default == nil {
		a.Default = Constant(float64(slices.Index(s.vocabulary, a.Words[0])))
	}
}

// Constant returns a function for Axis.Default that always gives the same value.
func Constant(value float64) func([]float64) float64 { return func([]float64) float64 { return value } }

// checkSize limits the number of points, and the size of each formula in a list. It
// reads the ranges in order to count their values.
func (r *Reader) checkSize(given []*Axis) (err error) {
	points, largest := float64(max(r.samples, 1)), 0.0
	var longest *tomlfile.Entry
	for _, a := range given {
		e, size := a.Entry, float64(len(a.Entry.AsList()))
		for _, element := range e.Elements {
			if err := formula.CheckSize(element.Text); err != nil && element.IsText() {
				return r.RefuseFormula(element.Offset, tomlfile.Shorten(e.Typed), err)
			}
		}
		if e.IsTable() && a.Words == nil && !r.isInterval(e) {
			if a.steps, err = r.readRange(e); err != nil {
				return err
			}
			size = a.steps.count
		}
		if points *= size; size > largest {
			largest, longest = size, e
		}
	}
	if points > maxPoints {
		return r.Refuse(longest.Offset, fmt.Sprintf("the grid has %s points, over the limit of 100 million", words.Number(points)),
			fmt.Sprintf("take fewer values; the longest axis is %s, with %s", tomlfile.Shorten(longest.Typed), words.Number(largest)))
	}
	return nil
}

// Compile reads the values of the axes and the where condition. It refuses the grid
// if it has no jobs, or if a job lies outside a Domain or breaks one of the rules.
func (r *Reader) Compile(rules ...Rule) error {
	slices.SortFunc(r.Own, func(a, b *Axis) int { return strings.Compare(a.Name, b.Name) })
	for _, a := range r.Own {
		r.add(a)
	}
	for _, a := range r.Axes {
		if err := r.compileAxis(a); err != nil {
			return err
		}
	}
	for _, step := range []func() error{r.compileWhere, r.sizeCounters, r.orderAxes} {
		if err := step(); err != nil {
			return err
		}
	}
	return r.checkPoints(rules)
}

func (r *Reader) compileAxis(a *Axis) error {
	switch {
	case a.Hidden || a.isWord:
	case a.Words != nil:
		r.texts = append(r.texts, a)
	default:
		r.numbers = append(r.numbers, a)
	}
	if a.size = 1; a.Entry == nil {
		return nil
	}
	a.Needs = nil
	switch {
	case a.steps != nil:
		a.size, a.value = int(a.steps.count), a.steps.cachedAt()
		return nil
	case a.Entry.IsTable() && a.Words == nil:
		return r.compileInterval(a)
	}
	return r.compileList(a)
}

// orderAxes sorts the axes by role, except that each must follow those that it needs.
func (r *Reader) orderAxes() error {
	var promoteNeeds func(*Axis)
	promoteNeeds = func(a *Axis) {
		for _, slot := range a.Needs {
			if need := r.Axes[slot]; a.Role == Parameter && need.Role == Auxiliary {
				need.Role = Parameter
				promoteNeeds(need)
			}
		}
	}
	for _, a := range r.Axes {
		promoteNeeds(a)
	}
	rank := func(a *Axis) int {
		if a.size == 1 {
			return -1 // The earlier an axis stands, the less often it is computed.
		}
		return int(a.Role)
	}
	waiting := slices.SortedStableFunc(slices.Values(r.Axes), func(a, b *Axis) int { return rank(a) - rank(b) })
	placed := make([]bool, len(r.Axes))
	unplaced := func(slot int) bool { return !placed[slot] }
	for len(waiting) > 0 {
		i := slices.IndexFunc(waiting, func(a *Axis) bool { return !slices.ContainsFunc(a.Needs, unplaced) })
		if i < 0 {
			return r.refuseCircle(waiting[0], unplaced)
		}
		placed[waiting[i].Slot] = true
		r.ordered = append(r.ordered, waiting[i])
		waiting = slices.Delete(waiting, i, i+1)
	}
	return nil
}

// refuseCircle reports a circular dependency. It finds the circle by following the
// needs of an axis that cannot be placed.
func (r *Reader) refuseCircle(a *Axis, unplaced func(slot int) bool) error {
	var path []*Axis
	for !slices.Contains(path, a) {
		path = append(path, a)
		a = r.Axes[a.Needs[slices.IndexFunc(a.Needs, unplaced)]]
	}
	circle := path[slices.Index(path, a):]
	start := slices.IndexFunc(circle, func(a *Axis) bool { return a.Entry != nil })
	var names []string
	for i := range len(circle) + 1 {
		names = append(names, circle[(start+i)%len(circle)].Name)
	}
	offset := circle[start].Entry.Offset
	if names = slices.Compact(names); len(names) == 1 {
		return r.Refuse(offset, names[0]+" depends on itself, in a circle", "give it numbers, or a formula of other axes")
	}
	return r.Refuse(offset, fmt.Sprintf("the axes depend on each other in a circle: %s needs %s", names[0], strings.Join(names[1:], ", which needs ")),
		"give one of them numbers instead of a formula")
}

// Rule is a condition that the value of one axis must satisfy at every point.
type Rule struct {
	Slot  int
	Holds func(float64) bool
	// Refuse returns the error for a point that breaks the rule.
	Refuse func(*Point) error
}

// checkPoints refuses the grid if it has no point, or if a point lies outside a domain
// or breaks one of the kind's rules.
func (r *Reader) checkPoints(kindRules []Rule) error {
	var rules []Rule
	for _, a := range r.ordered {
		holds := a.Domain.Holds
		// An interval or a range lies in the domain if both of its ends do.
		if a.Entry != nil && a.interval == nil && (a.steps == nil || !holds(a.steps.at(0)) || !holds(a.steps.at(a.size-1))) {
			rules = append(rules, Rule{a.Slot, holds, func(p *Point) error { return r.refuseDomain(a, p) }})
		}
	}
	rules = append(rules, kindRules...)
	// A large grid is sampled before it is checked in full, so that most errors come quickly.
	for _, perAxis := range append(samplingPasses(r.Axes, 100_000), 0) {
		for _, rule := range rules {
			p := r.newPoint()
			p.perAxis = perAxis
			if p.find([]int{rule.Slot}, func() bool { return !rule.Holds(p.Values[rule.Slot]) }, stop) {
				return rule.Refuse(p)
			}
		}
	}
	if r.Find(func([]float64) bool { return true }) == nil {
		points, _ := countPoints(r.Axes)
		return r.Refuse(r.Top.Get("where").Offset, fmt.Sprintf("where keeps none of the grid's %d points, so there are no jobs", points),
			"loosen the condition, or widen the axes")
	}
	// A fit checks its later points too. Keeping Refuse would keep the whole Reader in memory.
	for _, rule := range rules {
		r.rules = append(r.rules, Rule{Slot: rule.Slot, Holds: rule.Holds})
	}
	return nil
}

func (r *Reader) refuseDomain(a *Axis, p *Point) error {
	v, remedy := p.Values[a.Slot], "change or remove this value"
	if len(a.Needs) > 0 {
		remedy = "change the formula, or leave such points out with where"
	}
	if r.DomainRemedy != nil {
		remedy = cmp.Or(r.DomainRemedy(a, v), remedy)
	}
	return r.Refuse(a.OffsetAt(p), fmt.Sprintf("%s is %s%s, but must %s", a.Name, words.Number(v), p.Describe([]int{a.Slot}, a), a.Domain.Demand), remedy)
}
