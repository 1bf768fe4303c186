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
	// These list the steps by how often they run. perBind runs once for each Bind, perCall once for each evaluation,
	// and perRow once for each row (a value of y and z). perMesh runs for each new vector of x, and perPoint at each
	// point of every evaluation.
	perBind, perCall, perRow, perMesh, perPoint []int
	// meshVaries is what the steps in perMesh depend on: x, and in a box perhaps t.
	meshVaries Coordinate
	// place says where each vector step stores its values. An entry p ≥ 0 means register p, and a negative entry means
	// the hoisted vector with the index ^p.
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

// Bound is a Program with values for its parameters. It is not safe for
// concurrent use.
type Bound struct {
	program *Program
	scalars []float64
	// cache holds the hoisted vectors end to end, as computed for the points cachedAt and cachedTime.
	cache, cachedAt []float64
	cachedTime      float64
}

// Bind sets the parameters. values has an entry for each variable of the graph, up to the last
// parameter; entries for coordinates are ignored.
func (p *Program) Bind(values []float64) *Bound {
	b := &Bound{program: p, scalars: make([]float64, len(p.steps))}
	b.runScalars(p.perBind, func(s *step) float64 { return values[s.variable] })
	return b
}

// Eval sets dst to the formula's values at the given points. A Program along X takes t as the time, and any other
// Program ignores t. Values may be NaN or infinite.
func (b *Bound) Eval(dst, at []float64, t float64) { b.EvalNodes(dst, nil, Nodes{at}, t) }

// At returns the formula's value at one point.
func (b *Bound) At(point, t float64) float64 {
	var dst [1]float64
	b.Eval(dst[:], []float64{point}, t)
	return dst[0]
}

// Nodes is a tensor-product mesh: every combination of the given values of x, y and z, with x varying
// fastest. The values of y and z are nil in a domain without that direction.
type Nodes [3][]float64

// Len returns the number of nodes.
func (n Nodes) Len() int { return len(n[0]) * max(len(n[1]), 1) * max(len(n[2]), 1) }

// Point returns the Nodes that hold only the node at position i.
func (n Nodes) Point(i int) Nodes {
	for d, axis := range n {
		if len(axis) > 0 {
			n[d], i = axis[i%len(axis):][:1], i/len(axis)
		}
	}
	return n
}

// Stride returns how far apart the positions of two neighbours along direction d are.
func (n Nodes) Stride(d int) int {
	stride := 1
	for _, axis := range n[:d] {
		stride *= len(axis)
	}
	return stride
}

// AddProducts adds scale·x·y·z to dst at every node. With the values of three factors in place of
// the coordinates, that is the outer product of the factors.
func (n Nodes) AddProducts(dst []float64, scale float64) {
	for start := 0; start < n.Len(); start += len(n[0]) {
		weight, point := scale, n.Point(start)
		for _, other := range point[1:] {
			if other != nil {
				weight *= other[0]
			}
		}
		for i, v := range n[0] {
			dst[start+i] += weight * v
		}
	}
}

// EvalNodes sets dst to the formula's values at the nodes. u holds the solution there, and may be
// nil if the formula does not use it. A node's value does not depend on the other nodes of the call.
func (b *Bound) EvalNodes(dst, u []float64, nodes Nodes, t float64) {
	p := b.program
	dst = dst[:nodes.Len()]
	root, x := len(p.steps)-1, nodes[0]
	if p.steps[root].varies&^(T|U) == 0 && p.along == X {
		x = dst // The formula does not read x, so all nodes make one row.
	}
	b.runScalars(p.perCall, func(*step) float64 { return t })

	var scratch []float64
	if p.isVector(root) {
		pooled := p.scratch.Get().(*[]float64)
		defer p.scratch.Put(pooled)
		scratch = *pooled
	}
	cached, stale := b.prepareHoisted(x, t)
	for start := 0; start < len(dst); start += len(x) {
		if len(p.perRow) > 0 {
			point := nodes.Point(start)
			b.runScalars(p.perRow, func(s *step) float64 { return point[s.varies.index()][0] })
		}
		row := dst[start:][:len(x)]
		if !p.isVector(root) {
			for i := range row {
				row[i] = b.scalars[root]
			}
			continue
		}
		for from := 0; from < len(x); from += blockSize {
			to := min(from+blockSize, len(x))
			k := block{Bound: b, at: x[from:to], result: row[from:to], registers: scratch}
			if u != nil {
				k.u = u[start+from : start+to]
			}
			if k.hoisted, k.stride = scratch[p.registers*blockSize:], blockSize; cached {
				k.hoisted, k.stride = b.cache[from:], len(x)
			}
			if stale {
				k.run(p.perMesh)
			}
			k.run(p.perPoint)
		}
		stale = !cached
	}
}

// runScalars runs steps that have a single value. valueOf supplies the values of variables.
func (b *Bound) runScalars(steps []int, valueOf func(variable *step) float64) {
	for _, i := range steps {
		if s := &b.program.steps[i]; s.op == opVariable {
			b.scalars[i] = valueOf(s)
		} else {
			b.scalars[i] = s.apply(b.scalars[s.a], b.scalars[s.b], b.scalars[s.c])
		}
	}
}

// prepareHoisted reports whether the hoisted vectors are cached between rows and calls, and whether
// they must be computed now.
func (b *Bound) prepareHoisted(x []float64, t float64) (cached, stale bool) {
	p := b.program
	if p.hoisted == 0 || p.hoisted*len(x) > maxHoisted {
		return false, true
	}
	if slices.Equal(x, b.cachedAt) && (t == b.cachedTime || p.meshVaries&T == 0) {
		return true, false
	}
	b.cachedAt, b.cachedTime = append(b.cachedAt[:0], x...), t
	b.cache = slices.Grow(b.cache[:0], p.hoisted*len(x))[:p.hoisted*len(x)]
	return true, true
}

// Shared is a Bound that is safe for concurrent use.
type Shared struct {
	program *Program
	values  []float64
	mutex   sync.Mutex
	idle    []*Bound
}

// Share is like Bind, for several goroutines. The caller must not change values afterwards.
func (p *Program) Share(values []float64) *Shared { return &Shared{program: p, values: values} }

// EvalNodes is Bound.EvalNodes.
func (s *Shared) EvalNodes(dst, u []float64, nodes Nodes, t float64) {
	s.mutex.Lock()
	if len(s.idle) == 0 {
		s.idle = append(s.idle, s.program.Bind(s.values))
	}
	b := s.idle[len(s.idle)-1]
	s.idle = s.idle[:len(s.idle)-1]
	s.mutex.Unlock()

	b.EvalNodes(dst, u, nodes, t)

	s.mutex.Lock()
	s.idle = append(s.idle, b)
	s.mutex.Unlock()
}
