package formula

import (
	"slices"
	"sync"
)

const (
	// blockSize is how many points go through a step at a time. It keeps the
	// intermediate values in the cache.
	blockSize = 256
	// maxHoisted is how many values of parts in x alone one Bound may keep.
	maxHoisted = 1 << 24
)

// Program evaluates a formula on vectors of one coordinate. It is safe for
// concurrent use.
type Program struct {
	steps []step
	along Coordinate
	// The positions of the steps, by how often they run: constant once for each
	// Bind, timed once for each call, byRow once for each y and z, still once for
	// each vector of x, and moving for every point of every call.
	constant, timed, byRow, still, moving []int
	// stillVaries is what the steps of still depend on: x, and in a box perhaps t.
	stillVaries Coordinate
	// place says for each step of still and moving where its values go: to a
	// register, or if it is negative to the hoisted vector ^place.
	place              []int
	registers, hoisted int
	scratch            sync.Pool
}

// Program compiles root to run along X, at one t for each call, or along
// another coordinate, which must then be the only one that it depends on.
func (g *Graph) Program(root *Node, along Coordinate) *Program {
	p := &Program{steps: flatten(root), along: along}
	g.sharePowers(root.parts(), p.steps, along)
	hoistable := X
	if root.Varies(Y | Z) {
		hoistable |= T // It is the same in every row.
	}
	for i, s := range p.steps {
		switch {
		case s.varies == 0:
			p.constant = append(p.constant, i)
		case !p.isVector(i) && s.varies == T:
			p.timed = append(p.timed, i)
		case !p.isVector(i):
			p.byRow = append(p.byRow, i)
		case s.varies&^hoistable == 0 && root.varies&^hoistable != 0:
			p.still = append(p.still, i)
			p.stillVaries |= s.varies
		default:
			p.moving = append(p.moving, i)
		}
	}
	p.allocate()
	p.scratch.New = func() any { return new(make([]float64, (p.registers+p.hoisted)*blockSize)) }
	return p
}

func (p *Program) isVector(step int) bool { return p.steps[step].varies&(p.along|U) != 0 }

// allocate gives each vector a place. A register is reused after its last reader.
func (p *Program) allocate() {
	p.place = make([]int, len(p.steps))
	order := slices.Concat(p.still, p.moving)
	lastReader := make([]int, len(p.steps))
	for _, i := range order {
		for _, operand := range p.steps[i].operands() {
			lastReader[operand] = i
		}
	}
	var free []int
	for n, i := range order {
		switch {
		case n < len(p.still) && p.steps[lastReader[i]].varies&^p.stillVaries != 0:
			p.place[i] = ^p.hoisted
			p.hoisted++
		case len(free) > 0:
			p.place[i], free = free[len(free)-1], free[:len(free)-1]
		default:
			p.place[i] = p.registers
			p.registers++
		}
		for _, operand := range p.steps[i].operands() {
			if p.isVector(operand) && lastReader[operand] == i && p.place[operand] >= 0 {
				free, lastReader[operand] = append(free, p.place[operand]), -1
			}
		}
	}
}

// Seconds estimates what Eval takes for each point.
func (p *Program) Seconds() float64 {
	nanoseconds := 1.0
	for _, i := range p.moving {
		switch s := p.steps[i]; {
		case s.op == opPow && p.steps[s.b].isWhole(), s.op == opShift, s.op > opCall:
			nanoseconds += 3
		case s.op == opPow:
			nanoseconds += 25
		case s.op == opCall:
			nanoseconds += 12
		default:
			nanoseconds += 0.6
		}
	}
	return nanoseconds * 1e-9
}
