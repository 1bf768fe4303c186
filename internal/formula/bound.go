package formula

import (
	"slices"
	"sync"
)

// Bound is a Program with values for its parameters. It is not safe for
// concurrent use.
type Bound struct {
	program *Program
	scalars []float64
	// kept holds the hoisted vectors, one after the other, for the points keptAt
	// and the time keptTime.
	kept, keptAt []float64
	keptTime     float64
}

// Bind takes the values of the graph's variables, and ignores those of the coordinates.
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
// time; otherwise it is ignored. Values that are not finite are passed on.
func (b *Bound) Eval(dst, at []float64, t float64) { b.EvalNodes(dst, nil, Nodes{at}, t) }

// At returns the formula's value at one point.
func (b *Bound) At(point, t float64) float64 {
	var dst [1]float64
	b.Eval(dst[:], []float64{point}, t)
	return dst[0]
}

// Nodes is every combination of some values of x, y and z, with x varying
// fastest. Those of y and z are nil where there is no such direction.
type Nodes [3][]float64

// Len returns the number of nodes.
func (n Nodes) Len() int { return len(n[0]) * max(len(n[1]), 1) * max(len(n[2]), 1) }

// Point returns the node at position i, as a set of one.
func (n Nodes) Point(i int) Nodes {
	for d, axis := range n {
		if len(axis) > 0 {
			n[d], i = axis[i%len(axis):][:1], i/len(axis)
		}
	}
	return n
}

// EvalNodes sets dst to the formula's values at the nodes, where the solution
// is u, which may be nil if it is not used. A node's value does not depend on
// which others come with it.
func (b *Bound) EvalNodes(dst, u []float64, nodes Nodes, t float64) {
	p := b.program
	dst = dst[:nodes.Len()]
	root, x := len(p.steps)-1, nodes[0]
	if p.steps[root].varies&^(T|U) == 0 && p.along == X {
		x = dst // The formula does not read x, so all nodes make one row.
	}
	b.runScalars(p.timed, t, t)

	var scratch []float64
	if p.isVector(root) {
		pooled := p.scratch.Get().(*[]float64)
		defer p.scratch.Put(pooled)
		scratch = *pooled
	}
	keep, fresh := b.prepareHoisted(x, t)
	for start := 0; start < len(dst); start += len(x) {
		if len(p.byRow) > 0 {
			point := nodes.Point(start)
			b.runScalars(p.byRow, first(point[1]), first(point[2]))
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
			if k.hoisted, k.stride = scratch[p.registers*blockSize:], blockSize; keep {
				k.hoisted, k.stride = b.kept[from:], len(x)
			}
			if fresh {
				k.run(p.still)
			}
			k.run(p.moving)
		}
		fresh = !keep
	}
}

func first(axis []float64) float64 {
	if len(axis) == 0 {
		return 0
	}
	return axis[0]
}

// runScalars runs steps that are no vectors. Their variables are t, or y and z.
func (b *Bound) runScalars(steps []int, tOrY, z float64) {
	for _, i := range steps {
		switch s := &b.program.steps[i]; {
		case s.op != opVariable:
			b.scalars[i] = s.apply(b.scalars[s.a], b.scalars[s.b], b.scalars[s.c])
		case s.varies == Z:
			b.scalars[i] = z
		default:
			b.scalars[i] = tOrY
		}
	}
}

// prepareHoisted reports whether the hoisted vectors are kept between rows and
// calls, and whether they have to be computed.
func (b *Bound) prepareHoisted(x []float64, t float64) (keep, fresh bool) {
	p := b.program
	if p.hoisted == 0 || p.hoisted*len(x) > maxHoisted {
		return false, true
	}
	if slices.Equal(x, b.keptAt) && (t == b.keptTime || p.stillVaries&T == 0) {
		return true, false
	}
	b.keptAt, b.keptTime = append(b.keptAt[:0], x...), t
	b.kept = slices.Grow(b.kept[:0], p.hoisted*len(x))[:p.hoisted*len(x)]
	return true, true
}

// Shared is a Bound that is safe for concurrent use.
type Shared struct {
	program *Program
	values  []float64
	mutex   sync.Mutex
	idle    []*Bound
}

// Share is Bind for several goroutines. It keeps values.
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
