package kernel

import "math"

// Odd is a butterfly of radix m = 3 or 5. It splits a block modulo zᵐʰ − wᵐ into remainders modulo zʰ − w·ζʲ,
// where ζ = exp(2πi/m). If the block consists of the m parts Bₖ, remainder j is Σₖ ζʲᵏ·wᵏ·Bₖ.
type Odd struct {
	m int
	// powers is a complex vector with one group for each wᵏ, then one for each ζᵏ. A group's lanes are all equal.
	powers []float64
}

// NewOdd returns the butterfly for wᵐ = exp(2πi·turn).
func NewOdd(m int, turn float64) Odd {
	if m != 3 && m != 5 {
		panic("kernel: the radix is neither 3 nor 5")
	}
	o := Odd{m, make([]float64, 2*m*group)}
	for i := range 2 * m * Lanes {
		k := i / Lanes
		if k == m {
			turn = 1
		}
		sin, cos := math.Sincos(2 * math.Pi * turn * float64(k%m) / float64(m))
		Set(o.powers, i, complex(cos, sin))
	}
	return o
}

// Forward splits a block in place. Each of its m parts must be a whole number of groups.
func (o Odd) Forward(block []float64) { o.pass(block, forward3AVX2, forward5AVX2, false) }

// Inverse undoes Forward, except that the result is multiplied by m.
func (o Odd) Inverse(block []float64) { o.pass(block, inverse3AVX2, inverse5AVX2, true) }

func (o Odd) pass(block []float64, three, five func(block, powers []float64, part int), inverse bool) {
	switch part := len(block) / o.m; {
	case !Vectorised:
		o.plain(block, part, inverse)
	case o.m == 3:
		three(block, o.powers, part)
	default:
		five(block, o.powers, part)
	}
}

// plain is the Go version. It multiplies by the butterfly's matrix, or for the inverse by its adjoint.
func (o Odd) plain(block []float64, part int, inverse bool) {
	var matrix [5][5]complex128
	for j := range o.m {
		for k := range o.m {
			if entry := At(o.powers, k*Lanes) * At(o.powers, (o.m+j*k%o.m)*Lanes); inverse {
				matrix[k][j] = conj(entry)
			} else {
				matrix[j][k] = entry
			}
		}
	}
	for i := range part / 2 {
		var x [5]complex128
		for k := range o.m {
			x[k] = At(block[k*part:], i)
		}
		for j := range o.m {
			var sum complex128
			for k, v := range x[:o.m] {
				sum += matrix[j][k] * v
			}
			Set(block[j*part:], i, sum)
		}
	}
}
