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
	// Bind, timed once for each call, still once for each vector of x, and
	// moving for every point of every call.
	constant, timed, still, moving []int
	// place says for each step of still and moving where its values go: to a
	// register, or if it is negative to the hoisted vector ^place.
	place              []int
	registers, hoisted int
	scratch            sync.Pool
}

// Program compiles root to run along X, at one t for each call, or along T, in
// which case it must not depend on x.
func (g *Graph) Program(root *Node, along Coordinate) *Program {
	p := &Program{steps: flatten(root), along: along}
	g.sharePowers(root.parts(), p.steps, along)
	for i, s := range p.steps {
		switch {
		case s.varies == 0:
			p.constant = append(p.constant, i)
		case s.varies&along == 0:
			p.timed = append(p.timed, i)
		case s.varies == X && root.varies == X|T:
			p.still = append(p.still, i)
		default:
			p.moving = append(p.moving, i)
		}
	}
	p.allocate()
	p.scratch.New = func() any { return new(make([]float64, (p.registers+p.hoisted)*blockSize)) }
	return p
}

func (p *Program) isVector(step int) bool { return p.steps[step].varies&p.along != 0 }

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
		case n < len(p.still) && p.steps[lastReader[i]].varies != X:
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

// Bound is a Program with values for its parameters. It is not safe for
// concurrent use.
type Bound struct {
	program *Program
	scalars []float64
	// kept holds the hoisted vectors, one after the other, for the points keptAt.
	kept, keptAt []float64
}

// Bind takes the values of the graph's variables, and ignores those of x and t.
func (p *Program) Bind(values []float64) *Bound {
	b := &Bound{program: p, scalars: make([]float64, len(p.steps))}
	for _, i := range p.constant {
		switch s := &p.steps[i]; s.op {
		case opNumber:
			b.scalars[i] = s.value
		case opVariable:
			b.scalars[i] = values[s.variable]
		default:
			b.scalars[i] = s.apply(b.scalars[s.a], b.scalars[s.b], b.scalars[s.c])
		}
	}
	return b
}

// Eval sets dst to the formula's values at the given points. Along X, t is the
// time; along T it is ignored. Values that are not finite are passed on.
func (b *Bound) Eval(dst, at []float64, t float64) {
	p := b.program
	for _, i := range p.timed {
		if s := &p.steps[i]; s.op == opVariable {
			b.scalars[i] = t
		} else {
			b.scalars[i] = s.apply(b.scalars[s.a], b.scalars[s.b], b.scalars[s.c])
		}
	}
	root := len(p.steps) - 1
	if !p.isVector(root) {
		for i := range at {
			dst[i] = b.scalars[root]
		}
		return
	}

	scratch := p.scratch.Get().(*[]float64)
	defer p.scratch.Put(scratch)
	keep := p.hoisted > 0 && p.hoisted*len(at) <= maxHoisted
	fresh := !keep || !slices.Equal(at, b.keptAt)
	if keep && fresh {
		b.keptAt = append(b.keptAt[:0], at...)
		b.kept = slices.Grow(b.kept[:0], p.hoisted*len(at))[:p.hoisted*len(at)]
	}
	for from := 0; from < len(at); from += blockSize {
		k := block{Bound: b, at: at[from:min(from+blockSize, len(at))], registers: *scratch}
		if k.hoisted, k.stride = (*scratch)[p.registers*blockSize:], blockSize; keep {
			k.hoisted, k.stride = b.kept[from:], len(at)
		}
		if fresh {
			k.run(p.still)
		}
		k.run(p.moving)
		copy(dst[from:], k.values(root))
	}
}

// At returns the formula's value at one point.
func (b *Bound) At(point, t float64) float64 {
	var dst [1]float64
	b.Eval(dst[:], []float64{point}, t)
	return dst[0]
}
