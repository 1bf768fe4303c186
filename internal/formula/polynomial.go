package formula

import (
	"math"

	"github.com/fracsweep/sweep/internal/kernel/wide"
)

// Polynomial returns the coefficients of a formula of one coordinate x, in ascending powers of x −
// origin. It returns nil unless the formula is a polynomial of degree at most maxDegree. The
// coefficients have 32 digits, because the terms may cancel heavily.
func (b *Bound) Polynomial(maxDegree int, origin float64) []wide.Number {
	p := b.program
	if len(p.perCall)+len(p.perRow)+len(p.perMesh) > 0 {
		return nil
	}
	parts := make([]polynomial, len(p.steps))
	for i, s := range p.steps {
		u, v := parts[s.a], parts[s.b]
		switch exponent := b.scalars[s.b]; {
		case !p.isVector(i):
			parts[i] = polynomial{wide.Of(b.scalars[i])}
		case s.op == opVariable:
			parts[i] = polynomial{wide.Of(origin), wide.Of(1)}
		case s.op == opNeg:
			parts[i] = polynomial{}.plus(u, -1)
		case s.op == opAdd:
			parts[i] = u.plus(v, 1)
		case s.op == opSub:
			parts[i] = u.plus(v, -1)
		case s.op == opMul:
			parts[i] = u.times(v)
		case s.op == opDiv && !p.isVector(s.b):
			parts[i] = u.times(polynomial{wide.Of(1).Div(v[0])})
		case (s.op == opPow || s.op == opShift) && !p.isVector(s.b) && exponent == math.Trunc(exponent) &&
			exponent >= 0 && exponent*float64(max(len(u)-1, 1)) <= float64(maxDegree):
			parts[i] = polynomial{wide.Of(1)}
			for range int(exponent) {
				parts[i] = parts[i].times(u)
			}
		}
		if parts[i] == nil || len(parts[i]) > maxDegree+1 {
			return nil
		}
	}
	return parts[len(parts)-1]
}

type polynomial []wide.Number

func (p polynomial) plus(q polynomial, sign float64) polynomial {
	sum := make(polynomial, max(len(p), len(q)))
	copy(sum, p)
	for i, c := range q {
		sum[i] = sum[i].Add(c.Mul(wide.Of(sign)))
	}
	return sum
}

func (p polynomial) times(q polynomial) polynomial {
	product := make(polynomial, len(p)+len(q)-1)
	for i, a := range p {
		for j, b := range q {
			product[i+j] = product[i+j].Add(a.Mul(b))
		}
	}
	return product
}
