package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func scale() {
	begin("scaleAVX2", "func(dst, v []float64, a, b float64, d []float64)")
	dst, v, d := base("dst"), base("v"), base("d")
	a, b := scalar("a"), scalar("b")
	repeat("vector", length("dst"), 4, func() {
		factor := load(at(d, 0))
		build.VFMADD213PD(a, b, factor)
		build.VMOVUPD(apply(build.VMULPD, factor, at(v, 0)), at(dst, 0))
		advance(vectorBytes, dst, v, d)
	})
	end()
}

func divide() {
	begin("divideAVX2", "func(u []float64, keep float64, v []float64, a, b float64, d []float64, least float64)")
	u, v, d := base("u"), base("v"), base("d")
	keep, a, b, least := scalar("keep"), scalar("a"), scalar("b"), scalar("least")
	sign := apply(build.VXORPD, least, apply(build.VSUBPD, zeros(1)[0], least))
	repeat("vector", length("u"), 4, func() {
		divisor := load(at(d, 0))
		build.VFMADD213PD(a, b, divisor)
		result := apply(build.VDIVPD, load(at(v, 0)), divisor)
		build.VFMADD231PD(at(u, 0), keep, result)
		small := apply(build.VANDNPD, sign, result)
		build.VCMPPD(lessThan, least, small, small)
		build.VMOVUPD(apply(build.VANDNPD, small, result), at(u, 0))
		advance(vectorBytes, u, v, d)
	})
	end()
}

// lessThan is the comparison that is false for a NaN.
const lessThan = operand.U8(0x11)

// folding runs body on a vector of each half, and on one at each end of v.
func folding(name string, body func(sum, difference, front, back operand.Mem)) {
	begin(name, "func(sums, differences, v []float64)")
	sums, differences, front, back := base("sums"), base("differences"), base("v"), build.GP64()
	build.LEAQ(at(front, -vectorBytes).Idx(length("v"), floatBytes), back)
	repeat("vector", length("sums"), 4, func() {
		body(at(sums, 0), at(differences, 0), at(front, 0), at(back, 0))
		advance(vectorBytes, sums, differences, front)
		build.SUBQ(operand.U8(vectorBytes), back)
	})
	end()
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
