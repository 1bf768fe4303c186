package kernel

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

// TwiddlesPerBlock is the number of float64 values that hold w, w² and w³.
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
func Forward4(data, twiddles []float64, size int) {
	data = data[:len(twiddles)*size/3]
	switch {
	case !Vectorised:
		plainRadix4(data, twiddles, size, false)
	case size == Lanes:
		forwardLeavesAVX2(data, twiddles)
	default:
		forward4AVX2(data, twiddles, size/2)
	}
}

// Inverse4 undoes Forward4, except that the result is multiplied by 4.
func Inverse4(data, twiddles []float64, size int) {
	data = data[:len(twiddles)*size/3]
	switch {
	case !Vectorised:
		plainRadix4(data, twiddles, size, true)
	case size == Lanes:
		inverseLeavesAVX2(data, twiddles)
	default:
		inverse4AVX2(data, twiddles, size/2)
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
