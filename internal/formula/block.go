package formula

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/kernel"
)

// block is the workspace in which a Program's steps are evaluated on up to blockSize points at once.
type block struct {
	*Bound
	// at holds the points, u the solution there, and result the formula's values.
	at, u, result []float64
	registers     []float64
	// hoisted holds the hoisted vectors (see Program), each starting stride values after the one
	// before.
	hoisted []float64
	stride  int
}

// values returns a step's value at each point, or its one value if it is a scalar.
func (k *block) values(step int) []float64 {
	switch p, place := k.program, k.program.place[step]; {
	case !p.isVector(step):
		return k.scalars[step : step+1]
	case step == len(p.steps)-1:
		return k.result
	case p.steps[step].op == opVariable:
		return k.given(&p.steps[step])
	case place < 0:
		return k.hoisted[^place*k.stride:][:len(k.result)]
	default:
		return k.registers[place*blockSize:][:len(k.result)]
	}
}

func (k *block) given(variable *step) []float64 {
	if variable.varies == U {
		return k.u
	}
	return k.at
}

func (k *block) run(steps []int) {
	p := k.program
	for _, i := range steps {
		s, dst := &p.steps[i], k.values(i)
		if s.op == opVariable {
			if i == len(p.steps)-1 {
				copy(dst, k.given(s))
			}
			continue
		}
		a, b := k.values(s.a), k.values(s.b)
		switch arithmetic := s.op >= opAdd && s.op <= opDiv; {
		case arithmetic && !p.isVector(s.a):
			scalarByVector(s.op, dst, a[0], b)
		case arithmetic && !p.isVector(s.b):
			vectorByScalar(s.op, dst, a, b[0])
		case arithmetic:
			vectorByVector(s.op, dst, a, b)
		case s.op == opPow && !p.isVector(s.b):
			power(dst, a, b[0])
		case s.op == opNeg:
			for j, v := range a {
				dst[j] = -v
			}
		case s.op == opShift:
			shiftPower(dst, a, b[0], k.values(s.c), int(s.value))
		case s.op == opCall && s.function.name == "exp":
			exp(dst, a)
		case s.op == opCall:
			for j, v := range a {
				dst[j] = s.function.eval(v)
			}
		default:
			c := k.values(s.c)
			for j := range dst {
				dst[j] = s.apply(a[min(j, len(a)-1)], b[min(j, len(b)-1)], c[min(j, len(c)-1)])
			}
		}
	}
}

func vectorByVector(op op, dst, a, b []float64) {
	switch a, b = a[:len(dst)], b[:len(dst)]; op {
	case opAdd:
		floats.AddTo(dst, a, b)
	case opSub:
		floats.SubTo(dst, a, b)
	case opMul:
		floats.MulTo(dst, a, b)
	default:
		floats.DivTo(dst, a, b)
	}
}

func scalarByVector(op op, dst []float64, a float64, b []float64) {
	b = b[:len(dst)]
	switch op {
	case opAdd:
		for i := range dst {
			dst[i] = a + b[i]
		}
	case opSub:
		for i := range dst {
			dst[i] = a - b[i]
		}
	case opMul:
		floats.ScaleTo(dst, a, b)
	default:
		for i := range dst {
			dst[i] = a / b[i]
		}
	}
}

func vectorByScalar(op op, dst, a []float64, b float64) {
	switch op {
	case opSub:
		scalarByVector(opAdd, dst, -b, a)
	case opDiv:
		for i, v := range a {
			dst[i] = v / b
		}
	default:
		scalarByVector(op, dst, b, a)
	}
}

// Powers are computed by repeated multiplication if the base is between 1/safeBase and safeBase and the exponent at
// most safeExponent in size, which cannot overflow. Other powers use math.Pow.
const (
	safeBase     = 1e9
	safeExponent = 16
)

func isSafeBase(base float64) bool { return base > 1/safeBase && base < safeBase }

func wholePower(base float64, n int) float64 {
	if n < 0 {
		return 1 / wholePower(base, -n)
	}
	result := 1.0
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			result *= base
		}
		base *= base
	}
	return result
}

func power(dst, base []float64, exponent float64) {
	whole := math.Round(exponent)
	n, fraction, small := int(whole), exponent-whole, math.Abs(whole) <= safeExponent
	switch dst = dst[:len(base)]; {
	case exponent == 2:
		vectorByVector(opMul, dst, base, base)
	case exponent == 3: // Reactions are often cubic.
		for i, v := range base {
			dst[i] = v * (v * v)
		}
	case small && fraction != 0:
		fractionalPower(dst, base, n, fraction)
	default:
		for i, v := range base {
			if small && (n >= 0 || isSafeBase(math.Abs(v))) {
				dst[i] = wholePower(v, n)
			} else {
				dst[i] = math.Pow(v, exponent)
			}
		}
	}
}

// padded is a buffer on the stack for the SIMD kernels, which need a multiple of kernel.Lanes values.
type padded [32]float64

// load copies as many values as fit and pads them with ones. It returns the counts before and after
// padding.
func (p *padded) load(values []float64) (count, size int) {
	count = copy(p[:], values)
	for size = count; size%kernel.Lanes != 0; size++ {
		p[size] = 1
	}
	return count, size
}

func exp(dst, exponents []float64) {
	var in, out padded
	for first := 0; first < len(exponents); first += len(in) {
		count, size := in.load(exponents[first:])
		kernel.Exp(out[:size], 1, in[:])
		copy(dst[first:], out[:count])
	}
}

// fractionalPower sets dst to base^(n + fraction), with the SIMD kernels.
func fractionalPower(dst, base []float64, n int, fraction float64) {
	var in, logs, out padded
	for first := 0; first < len(base); first += len(in) {
		count, size := in.load(base[first:])
		kernel.Log(logs[:size], in[:])
		kernel.Exp(out[:size], fraction, logs[:])
		for i, v := range in[:count] {
			if isSafeBase(v) {
				dst[first+i] = wholePower(v, n) * out[i]
			} else {
				dst[first+i] = math.Pow(v, float64(n)+fraction)
			}
		}
	}
}

// shiftPower sets dst to base^exponent from a power that is already computed: known holds base^(exponent − shift).
func shiftPower(dst, base []float64, exponent float64, known []float64, shift int) {
	dst, known = dst[:len(base)], known[:len(base)]
	small := math.Abs(exponent) <= safeExponent
	for i, v := range base {
		switch {
		case !small || !isSafeBase(v):
			dst[i] = math.Pow(v, exponent)
		case shift == 1:
			dst[i] = known[i] * v
		default:
			dst[i] = known[i] * wholePower(v, shift)
		}
	}
}

// sharePowers rewrites x^(7−β) as x^(6−β)·x wherever the formula has both. This matters because the
// source of a fractional problem, typed out in full, has dozens of such powers.
func (g *Graph) sharePowers(parts []*Node, steps []step, along Coordinate) {
	type member struct {
		step   int
		offset float64
	}
	latest := map[[2]*Node]member{}
	for i, n := range parts {
		if n.op != opPow || !n.a.Varies(along|U) || n.b.varies != 0 || n.b.isWhole() {
			continue
		}
		offset, rest := g.splitOffset(n.b, 0)
		family := [2]*Node{n.a, rest}
		if known, ok := latest[family]; ok && math.Abs(offset-known.offset) <= safeExponent {
			steps[i].op, steps[i].c, steps[i].value = opShift, known.step, offset-known.offset
		}
		latest[family] = member{i, offset}
	}
}

// splitOffset writes the formula n as the sum of a small whole number and a remaining formula.
func (g *Graph) splitOffset(n *Node, depth int) (offset float64, rest *Node) {
	switch {
	case n.isWhole() && math.Abs(n.value) <= 2*safeExponent:
		return n.value, g.Number(0)
	case depth > 4 || n.op != opAdd && n.op != opSub:
		return 0, n
	}
	offsetA, restA := g.splitOffset(n.a, depth+1)
	offsetB, restB := g.splitOffset(n.b, depth+1)
	if n.op == opSub {
		return offsetA - offsetB, g.sub(restA, restB)
	}
	return offsetA + offsetB, g.add(restA, restB)
}
