package grid

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/text/words"
)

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

// Rule is a condition that one slot must satisfy at every point.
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
