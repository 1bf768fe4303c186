package formula

import (
	"slices"
	"sync"
)

const (
	// blockSize is how many points go through a step at a time. It keeps the
	// intermediate values in the cache.
	blockSize = 256
	// maxHoisted limits how many hoisted values one Bound may cache.
	maxHoisted = 1 << 24
)

// Program evaluates a formula on vectors of one coordinate. Each step runs only as often as its
// operands change. In particular, vectors that stay the same from row to row or from time to time,
// such as sin(x) in sin(x)·exp(x·t), are hoisted: computed once and cached. It is safe for concurrent
// use.
type Program struct {
	steps []step
	along Coordinate
	// These list the steps by how often they run: once for each Bind, each call, each row (a value of
	// y and z), each new vector of x, and each point of every call.
	perBind, perCall, perRow, perMesh, perPoint []int
	// meshVaries is what the steps in perMesh depend on: x, and in a box perhaps t.
	meshVaries Coordinate
	// place says where each vector step stores its values: in register place, or if place is negative,
	// in hoisted vector ^place.
	place              []int
	registers, hoisted int
	scratch            sync.Pool
}

// Program compiles root for vectors of the coordinate along. If that is X, root may depend on all
// coordinates. Otherwise root may depend on that coordinate only.
func (g *Graph) Program(root *Node, along Coordinate) *Program {
	p := &Program{steps: flatten(root), along: along}
	g.sharePowers(root.parts(), p.steps, along)
	hoistable := X
	if root.Varies(Y | Z) {
		hoistable |= T // All rows of a call have the same t.
	}
	for i, s := range p.steps {
		switch {
		case s.varies == 0:
			p.perBind = append(p.perBind, i)
		case !p.isVector(i) && s.varies == T:
			p.perCall = append(p.perCall, i)
		case !p.isVector(i):
			p.perRow = append(p.perRow, i)
		case s.varies&^hoistable == 0 && root.varies&^hoistable != 0:
			p.perMesh = append(p.perMesh, i)
			p.meshVaries |= s.varies
		default:
			p.perPoint = append(p.perPoint, i)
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
	order := slices.Concat(p.perMesh, p.perPoint)
	lastReader := make([]int, len(p.steps))
	for _, i := range order {
		for _, operand := range p.steps[i].operands() {
			lastReader[operand] = i
		}
	}
	var free []int
	for n, i := range order {
		switch {
		case n < len(p.perMesh) && p.steps[lastReader[i]].varies&^p.meshVaries != 0:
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

// Seconds estimates the time that Eval takes for each point.
func (p *Program) Seconds() float64 {
	nanoseconds := 1.0
	for _, i := range p.perPoint {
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
