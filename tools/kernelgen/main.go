// Command kernelgen writes the assembly of internal/kernel, whose Go functions document what each kernel computes.
// Run it with "go generate ./internal/kernel". It is a separate module so that sweep does not depend on avo.
//
// The functions here emit instructions; they do not compute anything. main lists the kernels, and axpby is a
// simple one to read first.
package main

import (
	"fmt"
	"log"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	floatBytes  = 8
	vectorBytes = 4 * floatBytes
	groupBytes  = 2 * vectorBytes // four real parts, then four imaginary parts
)

func main() {
	build.ConstraintExpr("!purego")
	dot()
	maxAbs()
	axpby()
	combine()
	mix()
	multiply("mulAVX2", false)
	multiply("mulConjAVX2", true)
	mulAdd()
	radix2("forward2AVX2", forward2)
	radix2("inverse2AVX2", inverse2)
	radix4("forward4AVX2", forward4)
	radix4("inverse4AVX2", inverse4)
	radixOdd("forward3AVX2", 3, false)
	radixOdd("inverse3AVX2", 3, true)
	radixOdd("forward5AVX2", 5, false)
	radixOdd("inverse5AVX2", 5, true)
	leaves("forwardLeavesAVX2", forwardLeaves)
	leaves("inverseLeavesAVX2", inverseLeaves)
	folding("foldAVX2", fold)
	folding("unfoldAVX2", unfold)
	rotate()
	reflect()
	scale()
	divide()
	exp()
	logarithm()
	homogeneous()
	tile("tileAVX2", build.YMM, 2)
	tile("tileAVX512", build.ZMM, 4)
	build.Generate()
}

func beginFunc(name, signature string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Pragma("noescape")
}

func endFunc() {
	build.VZEROUPPER()
	build.RET()
}

// slicePointer and sliceLength load the address and the length of a slice parameter into a register.
func slicePointer(name string) reg.Register {
	return build.Load(build.Param(name).Base(), build.GP64())
}
func sliceLength(name string) reg.Register { return build.Load(build.Param(name).Len(), build.GP64()) }

// param loads an integer or pointer parameter into a register.
func param(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// byteCountParam loads a parameter that counts float64 values, and converts it to a count of bytes.
func byteCountParam(name string) reg.Register {
	n := param(name)
	build.SHLQ(operand.U8(3), n)
	return n
}

// broadcastParam loads a float64 parameter into all four lanes. It avoids build.Load, which emits an SSE
// instruction; on some processors that is slow in the middle of AVX code.
func broadcastParam(name string) reg.VecVirtual {
	resolved, err := build.Param(name).Resolve()
	if err != nil {
		log.Fatal(err)
	}
	return broadcast(resolved.Addr)
}

// repeatUnrolled emits one loop for each of the widths, widest first. A pass of a loop handles width vectors.
func repeatUnrolled(remaining reg.Register, widths []int, body func(label string, width int)) {
	for _, width := range widths {
		label := fmt.Sprint("by", 4*width)
		repeat(label, remaining, 4*width, func() { body(label, width) })
	}
}

func at(pointer reg.Register, offset int) operand.Mem {
	return operand.Mem{Base: pointer, Disp: offset}
}

func advance(bytes int, pointers ...reg.Register) {
	for _, p := range pointers {
		build.ADDQ(operand.U32(bytes), p)
	}
}

func clone(r reg.Register) reg.Register {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

// repeat emits the loop "for ; remaining >= step; remaining -= step { body }".
func repeat(label string, remaining reg.Register, step int, body func()) {
	build.CMPQ(remaining, operand.U32(step))
	build.JL(operand.LabelRef(label + "_done"))
	build.Label(label)
	body()
	build.SUBQ(operand.U32(step), remaining)
	build.CMPQ(remaining, operand.U32(step))
	build.JGE(operand.LabelRef(label))
	build.Label(label + "_done")
}

// instruction emits one instruction. As in Go assembly, the destination is the last operand.
type instruction func(...operand.Op)

// apply emits "a op b" and returns the new register that holds the result. Only b may be in memory.
func apply(op instruction, a, b operand.Op) reg.VecVirtual {
	v := build.YMM()
	op(b, a, v)
	return v
}

func load(m operand.Op) reg.VecVirtual {
	v := build.YMM()
	build.VMOVUPD(m, v)
	return v
}

func broadcast(m operand.Mem) reg.VecVirtual {
	v := build.YMM()
	build.VBROADCASTSD(m, v)
	return v
}

func zeros(n int) []reg.VecVirtual {
	vs := make([]reg.VecVirtual, n)
	for i := range vs {
		vs[i] = build.YMM()
		build.VXORPD(vs[i], vs[i], vs[i])
	}
	return vs
}
