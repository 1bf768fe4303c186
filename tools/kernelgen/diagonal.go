package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func scale() {
	beginFunc("scaleAVX2", "func(dst, v []float64, a, b float64, d []float64)")
	dst, v, d := slicePointer("dst"), slicePointer("v"), slicePointer("d")
	a, b := broadcastParam("a"), broadcastParam("b")
	repeat("vector", sliceLength("dst"), 4, func() {
		factor := load(at(d, 0))
		build.VFMADD213PD(a, b, factor)
		build.VMOVUPD(apply(build.VMULPD, factor, at(v, 0)), at(dst, 0))
		advance(vectorBytes, dst, v, d)
	})
	endFunc()
}

func divide() {
	beginFunc("divideAVX2", "func(u []float64, keep float64, v []float64, a, b float64, d []float64, least float64)")
	u, v, d := slicePointer("u"), slicePointer("v"), slicePointer("d")
	keep, a, b, least := broadcastParam("keep"), broadcastParam("a"), broadcastParam("b"), broadcastParam("least")
	sign := apply(build.VXORPD, least, apply(build.VSUBPD, zeros(1)[0], least))
	repeat("vector", sliceLength("u"), 4, func() {
		divisor := load(at(d, 0))
		build.VFMADD213PD(a, b, divisor)
		result := apply(build.VDIVPD, load(at(v, 0)), divisor)
		build.VFMADD231PD(at(u, 0), keep, result)
		small := apply(build.VANDNPD, sign, result)
		build.VCMPPD(lessThan, least, small, small)
		build.VMOVUPD(apply(build.VANDNPD, small, result), at(u, 0))
		advance(vectorBytes, u, v, d)
	})
	endFunc()
}

// lessThan is the VCMPPD predicate for <. It is false for a NaN.
const lessThan = operand.U8(0x11)

// folding emits the loop of Fold and Unfold. body gets the next vector of the sums, of the differences, of v from
// the front, and of v from the back.
func folding(name string, body func(sum, difference, front, back operand.Mem)) {
	beginFunc(name, "func(sums, differences, v []float64)")
	sums, differences, front, back := slicePointer("sums"), slicePointer("differences"), slicePointer("v"), build.GP64()
	build.LEAQ(at(front, -vectorBytes).Idx(sliceLength("v"), floatBytes), back)
	repeat("vector", sliceLength("sums"), 4, func() {
		body(at(sums, 0), at(differences, 0), at(front, 0), at(back, 0))
		advance(vectorBytes, sums, differences, front)
		build.SUBQ(operand.U8(vectorBytes), back)
	})
	endFunc()
}

func reversed(v operand.Op) reg.VecVirtual {
	r := build.YMM()
	build.VPERMPD(operand.U8(0b00_01_10_11), v, r)
	return r
}

func fold(sum, difference, front, back operand.Mem) {
	p, q := load(front), reversed(back)
	build.VMOVUPD(apply(build.VADDPD, p, q), sum)
	build.VMOVUPD(apply(build.VSUBPD, p, q), difference)
}

func unfold(sum, difference, front, back operand.Mem) {
	p, q := load(sum), load(difference)
	build.VMOVUPD(apply(build.VADDPD, p, q), front)
	build.VMOVUPD(reversed(apply(build.VSUBPD, p, q)), back)
}
