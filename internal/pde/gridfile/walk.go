package gridfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/text/words"
)

// point is a place in a grid: for each slot, a position on its axis and a value.
type point struct {
	positions []int
	values    []float64
	// samples, if not 0, makes walk visit only about that many values of each
	// axis, evenly spread and with both ends.
	samples int
}

func (g *Grid) newPoint() *point {
	return &point{positions: make([]int, len(g.axes)), values: make([]float64, len(g.axes))}
}

// walk visits every combination of the axes' values, like an odometer. It stops
// and returns false when visit does, and the point then stays where it was.
func (p *point) walk(axes []*axis, visit func() bool) bool {
	for _, a := range axes {
		p.positions[a.slot] = 0
	}
	for level := 0; level >= 0; {
		for _, a := range axes[level:] {
			p.values[a.slot] = a.value(p.positions[a.slot], p.values)
		}
		if !visit() {
			return false
		}
		for level = len(axes) - 1; level >= 0; level-- {
			a := axes[level]
			position := &p.positions[a.slot]
			*position++
			if *position < a.size {
				if p.samples > 0 {
					*position = min(*position+(a.size-2)/(p.samples-1), a.size-1)
				}
				break
			}
			*position = 0
		}
	}
	return true
}

// first moves the point to the first value of each of the axes.
func (p *point) first(axes []*axis) { p.walk(axes, func() bool { return false }) }

func (g *Grid) keeps(p *point) bool { return g.where == nil || g.where.Holds(p.values) }

// needed returns the axes of the slots and all that those depend on, in order.
func (g *Grid) needed(slots []int) []*axis {
	wanted := make([]bool, len(g.axes))
	for _, slot := range slots {
		wanted[slot] = true
	}
	for _, a := range slices.Backward(g.axes) {
		for _, slot := range a.needs {
			wanted[slot] = wanted[slot] || wanted[a.slot]
		}
	}
	return slices.DeleteFunc(slices.Clone(g.axes), func(a *axis) bool { return !wanted[a.slot] })
}

func except(axes, others []*axis) []*axis {
	return slices.DeleteFunc(slices.Clone(axes), func(a *axis) bool { return slices.Contains(others, a) })
}

func (g *Grid) without(axes []*axis) []*axis { return except(g.axes, axes) }

// search visits each combination of the slots' values that matches and is part
// of some point that where keeps, until visit returns false. It never walks an
// axis that neither the slots nor where depend on, which keeps it quick.
func (g *Grid) search(p *point, slots []int, matches, visit func(*point) bool) {
	axes := g.needed(slots)
	rest := except(g.needed(g.whereSlots), axes)
	dropped := func() bool { return !g.keeps(p) }
	p.walk(axes, func() bool {
		if !matches(p) {
			return true
		}
		// This walk stops at the first point that where keeps.
		if allDropped := p.walk(rest, dropped); allDropped {
			return true
		}
		return visit(p)
	})
}

// find moves p to the first point that search would visit, if there is one.
func (g *Grid) find(p *point, slots []int, matches func(*point) bool) (found bool) {
	g.search(p, slots, matches, func(*point) bool {
		found = true
		return false
	})
	return found
}

// describe says at which of the slots' values p is, as in " at h = 0.5". It
// leaves out the axes with one value, and one that the message names anyway.
func (g *Grid) describe(p *point, slots []int, named *axis) string {
	var parts []string
	for _, a := range g.needed(slots) {
		switch {
		case a.typed == nil || a == named || (a.size == 1 && !a.isInterval):
		case a.slot == slotScheme:
			parts = append(parts, "scheme = "+equation.Schemes[int(p.values[a.slot])])
		default:
			parts = append(parts, a.name+" = "+words.Number(p.values[a.slot]))
		}
	}
	if len(parts) == 0 {
		return ""
	}
	return " at " + strings.Join(parts, ", ")
}

// orderAxes puts each axis after those it depends on, and the steps last.
func (r *reader) orderAxes() error {
	shapesProblem := make([]bool, len(r.axes))
	var mark func(slot int)
	mark = func(slot int) {
		if !shapesProblem[slot] && !isStepSlot(slot) {
			shapesProblem[slot] = true
			for _, need := range r.axes[slot].needs {
				mark(need)
			}
		}
	}
	for slot, name := range r.variables {
		if slot < firstOwnSlot || r.model.Uses(name) {
			mark(slot)
		}
	}
	rank := func(a *axis) int {
		switch {
		case a.size == 1:
			return 0 // The earlier an axis stands, the less often it is computed.
		case shapesProblem[a.slot]:
			return 1
		case !isStepSlot(a.slot):
			return 2
		case a.slot == slotH || a.slot == slotAskedCells:
			return 3
		}
		return 4
	}
	waiting := slices.SortedStableFunc(slices.Values(r.axes), func(a, b *axis) int { return rank(a) - rank(b) })
	placed := make([]bool, len(r.axes))
	unplaced := func(slot int) bool { return !placed[slot] }
	for len(waiting) > 0 {
		i := slices.IndexFunc(waiting, func(a *axis) bool { return !slices.ContainsFunc(a.needs, unplaced) })
		if i < 0 {
			return r.refuseCircle(waiting[0], unplaced)
		}
		placed[waiting[i].slot] = true
		r.grid.axes = append(r.grid.axes, waiting[i])
		waiting = slices.Delete(waiting, i, i+1)
	}
	return nil
}

// refuseCircle follows the needs of an axis that cannot be placed, which must
// lead into a circle.
func (r *reader) refuseCircle(a *axis, unplaced func(slot int) bool) error {
	var path []*axis
	for !slices.Contains(path, a) {
		path = append(path, a)
		a = r.axes[a.needs[slices.IndexFunc(a.needs, unplaced)]]
	}
	circle := path[slices.Index(path, a):]
	start := slices.IndexFunc(circle, func(a *axis) bool { return a.typed != nil })
	var names []string
	for i := range len(circle) + 1 {
		names = append(names, circle[(start+i)%len(circle)].name)
	}
	offset := circle[start].typed.offset
	if names = slices.Compact(names); len(names) == 1 {
		return r.refuse(offset, names[0]+" depends on itself, in a circle", "give it numbers, or a formula of other axes")
	}
	return r.refuse(offset, fmt.Sprintf("the axes depend on each other in a circle: %s needs %s", names[0], strings.Join(names[1:], ", which needs ")),
		"give one of them numbers instead of a formula")
}
