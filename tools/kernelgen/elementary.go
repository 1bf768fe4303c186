package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	// ln 2 is split in two. ln2High has few significant bits, so its product with an exponent is exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High

	mantissaBits, exponentBias = 52, 1023
	// These are the predicates of VCMPPD. Both are false for a NaN.
	atMost, atLeast = operand.U8(0x12), operand.U8(0x1d)
)

// constants is a kernel's read-only data table. Each entry is one value, repeated in all four lanes.
type constants struct {
	table operand.Mem
	count int
}

func newConstants(name string) *constants {
	return &constants{table: build.GLOBL(name, build.RODATA|build.NOPTR)}
}

func (c *constants) bits(v uint64) operand.Mem {
	for lane := range vectorBytes / floatBytes {
		build.DATA(c.count*vectorBytes+lane*floatBytes, operand.U64(v))
	}
	c.count++
	return c.table.Offset((c.count - 1) * vectorBytes)
}

func (c *constants) float(v float64) operand.Mem { return c.bits(math.Float64bits(v)) }

// polynomial runs Horner's rule on the even and odd powers separately, which halves the dependency chain.
func (c *constants) polynomial(coefficients []float64, x, square reg.VecVirtual) reg.VecVirtual {
	var sums [2]reg.VecVirtual
	for k := len(coefficients) - 1; k >= 0; k-- {
		if sums[k%2] == nil {
			sums[k%2] = load(c.float(coefficients[k]))
		} else {
			build.VFMADD213PD(c.float(coefficients[k]), square, sums[k%2])
		}
	}
	build.VFMADD231PD(x, sums[1], sums[0])
	return sums[0]
}

// rangeCheck records, for each lane, whether every input so far was within the kernel's range.
type rangeCheck struct{ lanes reg.VecVirtual }

func newRangeCheck() rangeCheck {
	lanes := zeros(1)[0]
	build.VPCMPEQQ(lanes, lanes, lanes)
	return rangeCheck{lanes}
}

func (r rangeCheck) require(v reg.VecVirtual, predicate operand.U8, limit operand.Op) {
	holds := build.YMM()
	build.VCMPPD(predicate, limit, v, holds)
	build.VANDPD(holds, r.lanes, r.lanes)
}

// finish ends the kernel, which returns true if all its inputs were in range.
func (r rangeCheck) finish() {
	signs, all := build.GP32(), build.GP8()
	build.VMOVMSKPD(r.lanes, signs)
	build.CMPL(signs, operand.U8(15))
	build.SETEQ(all)
	build.Store(all, build.ReturnIndex(0))
	endFunc()
}

// exp emits the kernel of Exp and Expm1, which stores exp(a·x) minus the kernel's parameter "less". It writes a·x as
// k·ln 2 + r with a whole number k, and sums the Taylor series of eʳ − 1.
func exp() {
	c := newConstants("expTable")
	beginFunc("expAVX2", "func(dst []float64, a float64, x []float64, less, limit float64) bool")
	dst, x, remaining := slicePointer("dst"), slicePointer("x"), sliceLength("dst")
	a, less, limit, valid := broadcastParam("a"), broadcastParam("less"), broadcastParam("limit"), newRangeCheck()
	series := []float64{0.5}
	for k := 3.0; k <= 13; k++ {
		series = append(series, series[len(series)-1]/k)
	}
	repeat("by4", remaining, 4, func() {
		r := apply(build.VMULPD, a, at(x, 0))
		valid.require(apply(build.VANDPD, r, c.bits(math.MaxInt64)), atMost, limit)
		// Adding shifter rounds to an integer k, and leaves k plus the exponent bias in the low bits.
		shifter := load(c.float(0x1.8p52 + exponentBias))
		scale := load(shifter)
		build.VFMADD231PD(c.float(math.Log2E), r, scale)
		k := apply(build.VSUBPD, scale, shifter)
		build.VPSLLQ(operand.U8(mantissaBits), scale, scale)
		build.VFNMADD231PD(c.float(ln2High), k, r)
		build.VFNMADD231PD(c.float(ln2Low), k, r)

		square := apply(build.VMULPD, r, r)
		build.VFMADD231PD(c.polynomial(series, r, square), square, r)
		build.VFMADD213PD(apply(build.VSUBPD, scale, less), scale, r)
		build.VMOVUPD(r, at(dst, 0))
		advance(vectorBytes, dst, x)
	})
	valid.finish()
}

// logarithm emits the kernel of Log. It writes x as 2ᵏ(1 + f), with 1 + f between √½ and √2. Let s = f/(2 + f). Then
// ln(1 + f) is 2·atanh(s) = f − s·(f − 2s²/3 − 2s⁴/5 − …). The product s·f is computed as f²/2 − s·f²/2, which keeps
// the rounding of s out of the leading terms.
func logarithm() {
	c := newConstants("logTable")
	beginFunc("logAVX2", "func(dst, x []float64) bool")
	dst, x, remaining, valid := slicePointer("dst"), slicePointer("x"), sliceLength("dst"), newRangeCheck()
	var series []float64
	for k := 3.0; k <= 21; k += 2 {
		series = append(series, 2/k)
	}
	repeat("by4", remaining, 4, func() {
		v, rootHalf := load(at(x, 0)), math.Float64bits(math.Sqrt2/2)
		valid.require(v, atLeast, c.float(0x1p-1022))
		valid.require(v, atMost, c.float(math.MaxFloat64))
		raised := apply(build.VPADDQ, v, c.bits(math.Float64bits(1)-rootHalf))
		k := apply(build.VPSRLQ, raised, operand.U8(mantissaBits))
		k = apply(build.VSUBPD, apply(build.VORPD, k, c.float(0x1p52)), c.float(0x1p52+exponentBias))
		f := apply(build.VPADDQ, apply(build.VANDPD, raised, c.bits(1<<mantissaBits-1)), c.bits(rootHalf))
		f = apply(build.VSUBPD, f, c.float(1))

		s := apply(build.VDIVPD, f, apply(build.VADDPD, f, c.float(2)))
		z := apply(build.VMULPD, s, s)
		halfSquare := apply(build.VMULPD, apply(build.VMULPD, f, f), c.float(0.5))
		rest := c.polynomial(series, z, apply(build.VMULPD, z, z))
		build.VFMADD213PD(halfSquare, z, rest)
		build.VFMADD213PD(apply(build.VMULPD, k, c.float(ln2Low)), s, rest)
		sum := apply(build.VSUBPD, f, apply(build.VSUBPD, halfSquare, rest))
		build.VFMADD231PD(c.float(ln2High), k, sum)
		build.VMOVUPD(sum, at(dst, 0))
		advance(vectorBytes, dst, x)
	})
	valid.finish()
}

func homogeneous() {
	c := newConstants("homogeneousTable")
	beginFunc("homogeneousAVX2", "func(dst, c, x, y []float64)")
	dst, x, y, remaining, one := slicePointer("dst"), slicePointer("x"), slicePointer("y"), sliceLength("dst"), c.float(1)
	repeatUnrolled(remaining, []int{4, 2, 1}, func(label string, width int) {
		sums, powers, coefficients := zeros(width), make([]reg.VecVirtual, width), slicePointer("c")
		for i := range powers {
			powers[i] = load(one)
		}
		repeat(label+"_term", sliceLength("c"), 1, func() {
			coefficient := broadcast(at(coefficients, 0))
			for i, sum := range sums {
				build.VFMADD132PD(at(y, i*vectorBytes), apply(build.VMULPD, coefficient, powers[i]), sum)
				build.VMULPD(at(x, i*vectorBytes), powers[i], powers[i])
			}
			advance(floatBytes, coefficients)
		})
		for i, sum := range sums {
			build.VMOVUPD(sum, at(dst, i*vectorBytes))
		}
		advance(width*vectorBytes, dst, x, y)
	})
	endFunc()
}
