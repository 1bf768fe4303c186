package kernel

// The butterflies treat a block of a complex vector as a polynomial's
// coefficients. A forward butterfly splits it into its remainders modulo the
// factors of its modulus. An inverse one undoes that, times the radix.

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

// Inverse2 undoes Forward2, times 2.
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

// TwiddlesPerBlock is the number of float64 values that hold w, w² and w³.
const TwiddlesPerBlock = 6

// SetTwiddles stores w, w² and w³ for the block with the given index, in a pass
// over blocks of size complex numbers.
func SetTwiddles(twiddles []float64, size, index int, powers [3]complex128) {
	for k, w := range powers {
		if size == Lanes { // a lane for each block
			groupAt(twiddles, (index/Lanes*3+k)*group).set(index%Lanes, w)
		} else {
			twiddles[TwiddlesPerBlock*index+2*k], twiddles[TwiddlesPerBlock*index+2*k+1] = real(w), imag(w)
		}
	}
}

// Forward4 splits each block of size = 4q numbers, modulo z^4q − w⁴, into
// remainders modulo z^q − w, z^q + w, z^q − iw and z^q + iw. The size is 4 or a
// multiple of 16. Blocks of 4 come four at a time, and are left transposed.
func Forward4(data, twiddles []float64, size int) {
	data = data[:len(twiddles)*size/3]
	switch {
	case !Vectorised && size == Lanes:
		transpose(data)
		eachLeaf(data, twiddles, forward4)
	case !Vectorised:
		eachBlock(data, twiddles, size/2, forward4)
	case size == Lanes:
		forwardLeavesAVX2(data, twiddles)
	default:
		forward4AVX2(data, twiddles, size/2)
	}
}

// Inverse4 undoes Forward4, times 4.
func Inverse4(data, twiddles []float64, size int) {
	data = data[:len(twiddles)*size/3]
	switch {
	case !Vectorised && size == Lanes:
		eachLeaf(data, twiddles, inverse4)
		transpose(data)
	case !Vectorised:
		eachBlock(data, twiddles, size/2, inverse4)
	case size == Lanes:
		inverseLeavesAVX2(data, twiddles)
	default:
		inverse4AVX2(data, twiddles, size/2)
	}
}

type direction bool

const forward4, inverse4 direction = true, false

func eachBlock(data, twiddles []float64, quarter int, dir direction) {
	var w [3]numbers
	for ; len(twiddles) > 0; data, twiddles = data[4*quarter:], twiddles[TwiddlesPerBlock:] {
		for k := range w {
			re, im := twiddles[2*k], twiddles[2*k+1]
			w[k] = numbers{re, re, re, re, im, im, im, im}
		}
		for g := 0; g < quarter; g += group {
			dir.butterflies(data[g:], quarter, &w[0], &w[1], &w[2])
		}
	}
}

func eachLeaf(data, twiddles []float64, dir direction) {
	for ; len(data) > 0; data, twiddles = data[4*group:], twiddles[3*group:] {
		dir.butterflies(data, group, groupAt(twiddles, 0), groupAt(twiddles, group), groupAt(twiddles, 2*group))
	}
}

// butterflies works on the four groups that lie stride apart.
func (dir direction) butterflies(data []float64, stride int, w1, w2, w3 *numbers) {
	x0, x1, x2, x3 := groupAt(data, 0), groupAt(data, stride), groupAt(data, 2*stride), groupAt(data, 3*stride)
	timesI := func(z complex128) complex128 { return complex(-imag(z), real(z)) }
	if dir == forward4 {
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

// transpose swaps group and lane in each run of four groups.
func transpose(data []float64) {
	for ; len(data) > 0; data = data[4*group:] {
		for i := range Lanes {
			for j := range i {
				a, b := groupAt(data, i*group), groupAt(data, j*group)
				z := a.get(j)
				a.set(j, b.get(i))
				b.set(i, z)
			}
		}
	}
}
