package kernel

// group is the number of float64 values that hold Lanes complex numbers.
const group = 2 * Lanes

// Map is a real 2×2 matrix m, stored by rows. It takes (p, q) to (m[0]p + m[1]q, m[2]p + m[3]q).
type Map = [4]float64

// Pack converts the real vector src to the complex vector dst, a slice of the same length. With h = len(src)/2,
// the real and imaginary parts of element k are m applied to (src[k], src[h+k]).
func Pack(dst, src []float64, m *Map) {
	half := len(dst) / 2
	mix(dst, dst[Lanes:], group, src[:half], src[half:2*half], Lanes, len(dst)/group, m)
}

// Unpack converts the complex vector src to the real vector dst. With h = len(src)/2, it sets (dst[k], dst[h+k])
// to m applied to the real and imaginary parts of element k.
func Unpack(dst, src []float64, m *Map) {
	half := len(src) / 2
	mix(dst[:half], dst[half:2*half], Lanes, src, src[Lanes:], group, len(src)/group, m)
}

// Remix applies m to the real and imaginary part of each number, in place.
func Remix(data []float64, m *Map) {
	mix(data, data[Lanes:], group, data, data[Lanes:], group, len(data)/group, m)
}

func mix(dst0, dst1 []float64, dstStride int, src0, src1 []float64, srcStride, groups int, m *Map) {
	if Vectorised {
		mixAVX2(dst0, dst1, dstStride, src0, src1, srcStride, groups, m)
		return
	}
	for g := range groups {
		d0, d1 := (*[Lanes]float64)(dst0[g*dstStride:]), (*[Lanes]float64)(dst1[g*dstStride:])
		s0, s1 := (*[Lanes]float64)(src0[g*srcStride:]), (*[Lanes]float64)(src1[g*srcStride:])
		for i := range Lanes {
			d0[i], d1[i] = m[0]*s0[i]+m[1]*s1[i], m[2]*s0[i]+m[3]*s1[i]
		}
	}
}

// complexGroup is one group of a complex vector: Lanes real parts, then Lanes imaginary parts.
type complexGroup [group]float64

func groupAt(data []float64, offset int) *complexGroup { return (*complexGroup)(data[offset:]) }

func (g *complexGroup) get(i int) complex128    { return complex(g[i], g[Lanes+i]) }
func (g *complexGroup) set(i int, z complex128) { g[i], g[Lanes+i] = real(z), imag(z) }

// At returns element k of a complex vector.
func At(data []float64, k int) complex128 { return groupAt(data, k/Lanes*group).get(k % Lanes) }

// Set sets element k of a complex vector.
func Set(data []float64, k int, z complex128) { groupAt(data, k/Lanes*group).set(k%Lanes, z) }

func conj(z complex128) complex128 { return complex(real(z), -imag(z)) }

// Mul sets dst to the elementwise product of the complex vectors x and y. Either may be dst.
func Mul(dst, x, y []float64) {
	if Vectorised {
		mulAVX2(dst, x[:len(dst)], y[:len(dst)])
		return
	}
	for g := 0; g < len(dst); g += group {
		d, p, q := groupAt(dst, g), groupAt(x, g), groupAt(y, g)
		for i := range Lanes {
			d.set(i, p.get(i)*q.get(i))
		}
	}
}

// MulConj is Mul with y conjugated.
func MulConj(dst, x, y []float64) {
	if Vectorised {
		mulConjAVX2(dst, x[:len(dst)], y[:len(dst)])
		return
	}
	for g := 0; g < len(dst); g += group {
		d, p, q := groupAt(dst, g), groupAt(x, g), groupAt(y, g)
		for i := range Lanes {
			d.set(i, p.get(i)*conj(q.get(i)))
		}
	}
}

// MulAdd sets dst = a·x + b·y elementwise, for complex vectors. Any operand may be dst.
func MulAdd(dst, a, x, b, y []float64) {
	if n := len(dst); Vectorised {
		mulAddAVX2(dst, a[:n], x[:n], b[:n], y[:n])
		return
	}
	for g := 0; g < len(dst); g += group {
		d, ga, gx, gb, gy := groupAt(dst, g), groupAt(a, g), groupAt(x, g), groupAt(b, g), groupAt(y, g)
		for i := range Lanes {
			d.set(i, ga.get(i)*gx.get(i)+gb.get(i)*gy.get(i))
		}
	}
}
