package kernel

import "math"

// These are the butterflies of the FFT. They treat a block of a complex vector as the coefficients of a polynomial
// modulo zⁿ − c. A forward butterfly of radix m factors zⁿ − c into m parts, and replaces the block by its
// remainders modulo each factor. The inverse butterfly restores the block, multiplied by m.

// Forward2 splits a block modulo z²ʰ − w² into remainders modulo zʰ − w and zʰ + w.
func Forward2(block []float64, w complex128) {
	lower, upper := block[:len(block)/2], block[len(block)/2:]
	if Vectorised {
		forward2AVX2(lower, upper, real(w), imag(w))
		return
	}
	for g := 0; g < len(lower); g += group {
		a, b := groupAt(lower, g), groupAt(upper, g)
		for i := range Lanes {
			x, y := a.get(i), w*b.get(i)
			a.set(i, x+y)
			b.set(i, x-y)
		}
	}
}

// Inverse2 undoes Forward2, except that the result is multiplied by 2.
func Inverse2(block []float64, w complex128) {
	lower, upper := block[:len(block)/2], block[len(block)/2:]
	if Vectorised {
		inverse2AVX2(lower, upper, real(w), imag(w))
		return
	}
	for g := 0; g < len(lower); g += group {
		a, b := groupAt(lower, g), groupAt(upper, g)
		for i := range Lanes {
			x, y := a.get(i), b.get(i)
			a.set(i, x+y)
			b.set(i, (x-y)*conj(w))
		}
	}
}

// TwiddlesPerBlock is the number of float64 values that hold one block's three complex twiddle factors: w, w² and w³.
const TwiddlesPerBlock = 6

// SetTwiddles stores one block's twiddle factors w, w² and w³ in the layout that Forward4 and Inverse4 read. size
// is the number of complex values in a block, and index is the block's position.
func SetTwiddles(twiddles []float64, size, index int, powers [3]complex128) {
	for k, w := range powers {
		if size == Lanes { // Four such blocks are transformed at once, one in each lane.
			groupAt(twiddles, (index/Lanes*3+k)*group).set(index%Lanes, w)
		} else {
			twiddles[TwiddlesPerBlock*index+2*k], twiddles[TwiddlesPerBlock*index+2*k+1] = real(w), imag(w)
		}
	}
}

// Forward4 splits each block of size = 4q numbers, modulo z^4q − w⁴, into remainders modulo z^q − w, z^q + w,
// z^q − iw and z^q + iw. size must be 4 or a multiple of 16. Blocks of size 4 are processed four at a time, and
// each such 4×4 set of results is stored transposed.
func Forward4(data, twiddles []float64, size int) { radix4(data, twiddles, size, false) }

// Inverse4 undoes Forward4, except that the result is multiplied by 4.
func Inverse4(data, twiddles []float64, size int) { radix4(data, twiddles, size, true) }

func radix4(data, twiddles []float64, size int, inverse bool) {
	data = data[:len(twiddles)*size/3]
	switch {
	case !Vectorised:
		plainRadix4(data, twiddles, size, inverse)
	case size == Lanes && inverse:
		inverseLeavesAVX2(data, twiddles)
	case size == Lanes:
		forwardLeavesAVX2(data, twiddles)
	case inverse:
		inverse4AVX2(data, twiddles, size/2)
	default:
		forward4AVX2(data, twiddles, size/2)
	}
}

// plainRadix4 is the Go version of Forward4 and Inverse4.
func plainRadix4(data, twiddles []float64, size int, inverse bool) {
	if size == Lanes {
		for ; len(data) > 0; data, twiddles = data[4*group:], twiddles[3*group:] {
			if !inverse {
				transpose(data)
			}
			butterflies(data, group, groupAt(twiddles, 0), groupAt(twiddles, group), groupAt(twiddles, 2*group), inverse)
			if inverse {
				transpose(data)
			}
		}
		return
	}
	quarter := size / 2 // the number of float64 values in a quarter of a block
	var w [3]complexGroup
	for ; len(twiddles) > 0; data, twiddles = data[4*quarter:], twiddles[TwiddlesPerBlock:] {
		for k := range w {
			re, im := twiddles[2*k], twiddles[2*k+1]
			w[k] = complexGroup{re, re, re, re, im, im, im, im}
		}
		for g := 0; g < quarter; g += group {
			butterflies(data[g:], quarter, &w[0], &w[1], &w[2], inverse)
		}
	}
}

// butterflies applies a radix-4 butterfly to each lane of the four groups that start stride apart.
func butterflies(data []float64, stride int, w1, w2, w3 *complexGroup, inverse bool) {
	x0, x1, x2, x3 := groupAt(data, 0), groupAt(data, stride), groupAt(data, 2*stride), groupAt(data, 3*stride)
	timesI := func(z complex128) complex128 { return complex(-imag(z), real(z)) }
	if !inverse {
		for i := range Lanes {
			a, b, c, d := x0.get(i), w1.get(i)*x1.get(i), w2.get(i)*x2.get(i), w3.get(i)*x3.get(i)
			x0.set(i, (a+c)+(b+d))
			x1.set(i, (a+c)-(b+d))
			x2.set(i, (a-c)+timesI(b-d))
			x3.set(i, (a-c)-timesI(b-d))
		}
		return
	}
	for i := range Lanes {
		a, b, c, d := x0.get(i), x1.get(i), x2.get(i), x3.get(i)
		x0.set(i, (a+b)+(c+d))
		x1.set(i, ((a-b)-timesI(c-d))*conj(w1.get(i)))
		x2.set(i, ((a+b)-(c+d))*conj(w2.get(i)))
		x3.set(i, ((a-b)+timesI(c-d))*conj(w3.get(i)))
	}
}

// transpose treats the first four groups of data as a 4×4 complex matrix, and transposes it.
func transpose(data []float64) {
	for i := range Lanes {
		for j := range i {
			a, b := groupAt(data, i*group), groupAt(data, j*group)
			z := a.get(j)
			a.set(j, b.get(i))
			b.set(i, z)
		}
	}
}

// Odd is a butterfly of radix m = 3 or 5. It splits a block modulo zᵐʰ − wᵐ into remainders modulo zʰ − w·ζʲ,
// where ζ = exp(2πi/m). If the block consists of the m parts Bₖ, remainder j is Σₖ ζʲᵏ·wᵏ·Bₖ.
type Odd struct {
	m int
	// powers is a complex vector with one group for each wᵏ, then one for each ζᵏ. A group's lanes are all equal.
	powers []float64
}

// NewOdd returns the butterfly of radix m whose twiddle factor w satisfies wᵐ = exp(2πi·turn).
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
