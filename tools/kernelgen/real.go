package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func dot() {
	beginFunc("dotAVX2", "func(x, y []float64) float64")
	x, y, remaining := slicePointer("x"), slicePointer("y"), sliceLength("x")
	sums := zeros(8)
	repeatUnrolled(remaining, []int{8, 1}, func(_ string, width int) {
		for i, sum := range sums[:width] {
			build.VFMADD231PD(at(y, i*vectorBytes), load(at(x, i*vectorBytes)), sum)
		}
		advance(width*vectorBytes, x, y)
	})
	for half := len(sums) / 2; half > 0; half /= 2 {
		for i := range half {
			build.VADDPD(sums[i+half], sums[i], sums[i])
		}
	}
	total := build.XMM()
	build.VEXTRACTF128(operand.U8(1), sums[0], total)
	build.VADDPD(sums[0].AsX(), total, total)
	build.VHADDPD(total, total, total)
	build.VZEROUPPER()
	build.Store(total, build.ReturnIndex(0))
	build.RET()
}

func axpby() {
	beginFunc("axpbyAVX2", "func(dst []float64, a float64, x []float64, b float64, y []float64)")
	dst, x, y, remaining := slicePointer("dst"), slicePointer("x"), slicePointer("y"), sliceLength("dst")
	a, b := broadcastParam("a"), broadcastParam("b")
	repeatUnrolled(remaining, []int{4, 1}, func(_ string, width int) {
		for i := range width {
			v := apply(build.VMULPD, b, at(y, i*vectorBytes))
			build.VFMADD231PD(at(x, i*vectorBytes), a, v)
			build.VMOVUPD(v, at(dst, i*vectorBytes))
		}
		advance(width*vectorBytes, dst, x, y)
	})
	endFunc()
}

// combine keeps a block of dst in registers while it adds up all the columns.
func combine() {
	beginFunc("combineAVX2", "func(dst []float64, keep float64, columns []float64, stride int, weights []float64)")
	dst, columns, stride, remaining := slicePointer("dst"), slicePointer("columns"), byteCountParam("stride"), sliceLength("dst")
	keep := broadcastParam("keep")
	repeatUnrolled(remaining, []int{8, 4, 2, 1}, func(label string, width int) {
		sums, column, weights := zeros(width), clone(columns), slicePointer("weights")
		repeat(label+"_column", sliceLength("weights"), 1, func() {
			weight := broadcast(at(weights, 0))
			for i, sum := range sums {
				build.VFMADD231PD(at(column, i*vectorBytes), weight, sum)
			}
			build.ADDQ(stride, column)
			advance(floatBytes, weights)
		})
		for i, sum := range sums {
			build.VFMADD231PD(at(dst, i*vectorBytes), keep, sum)
			build.VMOVUPD(sum, at(dst, i*vectorBytes))
		}
		advance(width*vectorBytes, dst, columns)
	})
	endFunc()
}

func mix() {
	beginFunc("mixAVX2", "func(dst0, dst1 []float64, dstStride int, src0, src1 []float64, srcStride, groups int, m *[4]float64)")
	dst, src := [2]reg.Register{slicePointer("dst0"), slicePointer("dst1")}, [2]reg.Register{slicePointer("src0"), slicePointer("src1")}
	dstStride, srcStride := byteCountParam("dstStride"), byteCountParam("srcStride")
	matrix := param("m")
	var m [4]reg.VecVirtual
	for i := range m {
		m[i] = broadcast(at(matrix, i*floatBytes))
	}
	repeat("group", param("groups"), 1, func() {
		p, q := load(at(src[0], 0)), load(at(src[1], 0))
		for row := range 2 {
			v := apply(build.VMULPD, m[2*row], p)
			build.VFMADD231PD(q, m[2*row+1], v)
			build.VMOVUPD(v, at(dst[row], 0))
			build.ADDQ(dstStride, dst[row])
			build.ADDQ(srcStride, src[row])
		}
	})
	endFunc()
}

func maxAbs() {
	beginFunc("maxAbsAVX2", "func(x []float64, negativeZero float64) float64")
	x, remaining, sign := slicePointer("x"), sliceLength("x"), broadcastParam("negativeZero")
	largest := zeros(4)
	repeatUnrolled(remaining, []int{4, 1}, func(_ string, width int) {
		for i, l := range largest[:width] {
			// VMAXPD returns its first operand if either is NaN, so NaN inputs are ignored.
			build.VMAXPD(l, apply(build.VANDNPD, sign, at(x, i*vectorBytes)), l)
		}
		advance(width*vectorBytes, x)
	})
	all := apply(build.VMAXPD, apply(build.VMAXPD, largest[0], largest[1]), apply(build.VMAXPD, largest[2], largest[3]))
	half, quarter := build.XMM(), build.XMM()
	build.VEXTRACTF128(operand.U8(1), all, half)
	build.VMAXPD(all.AsX(), half, half)
	build.VUNPCKHPD(half, half, quarter)
	build.VMAXPD(quarter, half, half)
	build.VZEROUPPER()
	build.Store(half, build.ReturnIndex(0))
	build.RET()
}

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
