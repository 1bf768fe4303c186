package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// group is four complex numbers, in registers or in memory. The arithmetic methods need their receiver in
// registers; loaded puts it there.
type group struct{ re, im operand.Op }

func groupAt(m operand.Mem) group { return group{m, m.Offset(vectorBytes)} }

func (a group) loaded() group {
	if !operand.IsMem(a.re) {
		return a
	}
	return group{load(a.re), load(a.im)}
}

func (a group) store(to group) {
	build.VMOVUPD(a.re, to.re)
	build.VMOVUPD(a.im, to.im)
}

func (a group) plus(b group) group {
	return group{apply(build.VADDPD, a.re, b.re), apply(build.VADDPD, a.im, b.im)}
}

func (a group) minus(b group) group {
	return group{apply(build.VSUBPD, a.re, b.re), apply(build.VSUBPD, a.im, b.im)}
}

// plusI returns a + ib, and minusI returns a − ib.
func (a group) plusI(b group) group {
	return group{apply(build.VSUBPD, a.re, b.im), apply(build.VADDPD, a.im, b.re)}
}

func (a group) minusI(b group) group {
	return group{apply(build.VADDPD, a.re, b.im), apply(build.VSUBPD, a.im, b.re)}
}

// times returns a·b, or a·conj(b) if conjugate is set.
func (a group) times(b group, conjugate bool) group {
	p := group{apply(build.VMULPD, a.re, b.re), apply(build.VMULPD, a.im, b.re)}
	toRe, toIm := build.VFNMADD231PD, build.VFMADD231PD
	if conjugate {
		toRe, toIm = toIm, toRe
	}
	toRe(b.im, a.im, p.re)
	toIm(b.im, a.re, p.im)
	return p
}

func multiply(name string, conjugate bool) {
	beginFunc(name, "func(dst, x, y []float64)")
	dst, x, y := slicePointer("dst"), slicePointer("x"), slicePointer("y")
	repeat("group", sliceLength("dst"), 8, func() {
		groupAt(at(x, 0)).loaded().times(groupAt(at(y, 0)).loaded(), conjugate).store(groupAt(at(dst, 0)))
		advance(groupBytes, dst, x, y)
	})
	endFunc()
}

func mulAdd() {
	beginFunc("mulAddAVX2", "func(dst, a, x, b, y []float64)")
	dst, a, x, b, y := slicePointer("dst"), slicePointer("a"), slicePointer("x"), slicePointer("b"), slicePointer("y")
	product := func(p, q reg.Register) group {
		return groupAt(at(p, 0)).loaded().times(groupAt(at(q, 0)).loaded(), false)
	}
	repeat("group", sliceLength("dst"), 8, func() {
		product(a, x).plus(product(b, y)).store(groupAt(at(dst, 0)))
		advance(groupBytes, dst, a, x, b, y)
	})
	endFunc()
}

func forward2(a, b, w group) {
	x, y := a.loaded(), w.times(b, false)
	x.plus(y).store(a)
	x.minus(y).store(b)
}

func inverse2(a, b, w group) {
	x, y := a.loaded(), b.loaded()
	x.plus(y).store(a)
	x.minus(y).times(w, true).store(b)
}

func radix2(name string, butterfly func(a, b, w group)) {
	beginFunc(name, "func(lower, upper []float64, re, im float64)")
	lower, upper, w := slicePointer("lower"), slicePointer("upper"), group{broadcastParam("re"), broadcastParam("im")}
	repeat("group", sliceLength("lower"), 8, func() {
		butterfly(groupAt(at(lower, 0)), groupAt(at(upper, 0)), w)
		advance(groupBytes, lower, upper)
	})
	endFunc()
}

// butterfly4 emits a radix-4 butterfly. It passes each result to emit as soon as it is computed, which frees that
// result's registers early.
type butterfly4 func(x [4]group, w [3]group, emit func(int, group))

func forward4(x [4]group, w [3]group, emit func(int, group)) {
	b, d := x[1].loaded().times(w[0], false), x[3].loaded().times(w[2], false)
	oddSum, oddDifference := b.plus(d), b.minus(d)
	c := x[2].loaded().times(w[1], false)
	a := x[0].loaded()
	evenSum, evenDifference := a.plus(c), a.minus(c)
	emit(0, evenSum.plus(oddSum))
	emit(1, evenSum.minus(oddSum))
	emit(2, evenDifference.plusI(oddDifference))
	emit(3, evenDifference.minusI(oddDifference))
}

func inverse4(y [4]group, w [3]group, emit func(int, group)) {
	y0, y1 := y[0].loaded(), y[1].loaded()
	evenSum, oddSum := y0.plus(y1), y0.minus(y1)
	y2, y3 := y[2].loaded(), y[3].loaded()
	evenDifference, turned := y2.plus(y3), y2.minus(y3)
	emit(0, evenSum.plus(evenDifference))
	emit(2, evenSum.minus(evenDifference).times(w[1], true))
	emit(1, oddSum.minusI(turned).times(w[0], true))
	emit(3, oddSum.plusI(turned).times(w[2], true))
}

func radix4(name string, butterfly butterfly4) {
	beginFunc(name, "func(data, twiddles []float64, quarter int)")
	data, twiddles, quarter := slicePointer("data"), slicePointer("twiddles"), byteCountParam("quarter")
	threeQuarters := build.GP64()
	build.LEAQ(operand.Mem{Base: quarter, Index: quarter, Scale: 2}, threeQuarters)
	x := [4]group{
		groupAt(at(data, 0)), groupAt(at(data, 0).Idx(quarter, 1)),
		groupAt(at(data, 0).Idx(quarter, 2)), groupAt(at(data, 0).Idx(threeQuarters, 1)),
	}
	repeat("block", sliceLength("twiddles"), 6, func() {
		var w [3]group
		for k := range w {
			w[k] = group{broadcast(at(twiddles, 2*k*floatBytes)), broadcast(at(twiddles, (2*k+1)*floatBytes))}
		}
		repeat("group", clone(quarter), groupBytes, func() {
			butterfly(x, w, func(k int, g group) { g.store(x[k]) })
			advance(groupBytes, data)
		})
		build.ADDQ(threeQuarters, data)
		advance(6*floatBytes, twiddles)
	})
	endFunc()
}

// leaves emits the code for the last pass of the FFT, whose blocks have four numbers. body handles four blocks at a time.
func leaves(name string, body func(x [4]group, w [3]group)) {
	beginFunc(name, "func(data, twiddles []float64)")
	data, twiddles := slicePointer("data"), slicePointer("twiddles")
	var x [4]group
	var w [3]group
	for k := range x {
		x[k] = groupAt(at(data, k*groupBytes))
	}
	for k := range w {
		w[k] = groupAt(at(twiddles, k*groupBytes))
	}
	repeat("leaves", sliceLength("data"), 32, func() {
		body(x, w)
		advance(4*groupBytes, data)
		advance(3*groupBytes, twiddles)
	})
	endFunc()
}

func forwardLeaves(x [4]group, w [3]group) {
	loaded := [4]group{x[0].loaded(), x[1].loaded(), x[2].loaded(), x[3].loaded()}
	forward4(transposed(loaded), w, func(k int, g group) { g.store(x[k]) })
}

func inverseLeaves(x [4]group, w [3]group) {
	var results [4]group
	inverse4(x, w, func(k int, g group) { results[k] = g })
	for k, g := range transposed(results) {
		g.store(x[k])
	}
}

func transposed(x [4]group) [4]group {
	re := transposedVectors(x[0].re, x[1].re, x[2].re, x[3].re)
	im := transposedVectors(x[0].im, x[1].im, x[2].im, x[3].im)
	return [4]group{{re[0], im[0]}, {re[1], im[1]}, {re[2], im[2]}, {re[3], im[3]}}
}

func transposedVectors(a, b, c, d operand.Op) [4]operand.Op {
	var columns [4]operand.Op
	for i, unpack := range []instruction{build.VUNPCKLPD, build.VUNPCKHPD} {
		upper, lower := apply(unpack, a, b), apply(unpack, c, d)
		columns[i], columns[i+2] = build.YMM(), build.YMM()
		build.VPERM2F128(operand.U8(0x20), lower, upper, columns[i])
		build.VPERM2F128(operand.U8(0x31), lower, upper, columns[i+2])
	}
	return columns
}

// scaled is a times the real number s.
func (a group) scaled(s operand.Op) group {
	return group{apply(build.VMULPD, a.re, s), apply(build.VMULPD, a.im, s)}
}

// addScaled adds b times the real number s to a.
func (a group) addScaled(b group, s operand.Op) {
	build.VFMADD231PD(s, b.re, a.re)
	build.VFMADD231PD(s, b.im, a.im)
}

// radixOdd emits a butterfly of odd radix m. Parts k and m − k have conjugate factors, so their sum needs only a
// real factor and their difference only an imaginary one.
func radixOdd(name string, m int, inverse bool) {
	beginFunc(name, "func(block, powers []float64, part int)")
	pointers, powers, part := []reg.Register{slicePointer("block")}, slicePointer("powers"), byteCountParam("part")
	for k := 1; k < m; k++ {
		pointers = append(pointers, clone(pointers[k-1]))
		build.ADDQ(part, pointers[k])
	}
	x := func(k int) group { return groupAt(at(pointers[k], 0)) }
	twist := func(k int) group { return groupAt(at(powers, k*groupBytes)) }
	root := func(k int) group { return twist(m + k%m) }
	take := func(k int) group {
		if inverse {
			return x(k).loaded()
		}
		return x(k).loaded().times(twist(k), false)
	}
	emit := func(j int, g group) {
		if inverse {
			j = m - j
			g = g.times(twist(j), true)
		}
		g.store(x(j))
	}
	repeat("group", part, groupBytes, func() {
		var sums, differences []group
		for k := 1; k <= m/2; k++ {
			a, b := take(k), take(m-k)
			sums, differences = append(sums, a.plus(b)), append(differences, a.minus(b))
		}
		for j := 1; j <= m/2; j++ {
			even, odd := x(0).loaded(), differences[0].scaled(root(j).im)
			for k := range sums {
				if even.addScaled(sums[k], root(j*(k+1)).re); k > 0 {
					odd.addScaled(differences[k], root(j*(k+1)).im)
				}
			}
			plus, minus := even.plusI(odd), even.minusI(odd)
			emit(j, plus)
			emit(m-j, minus)
		}
		total := x(0).loaded()
		for _, sum := range sums {
			total = total.plus(sum)
		}
		total.store(x(0))
		advance(groupBytes, pointers...)
	})
	endFunc()
}
