// Command generate writes the assembly kernels. It is a module of its own so that
// sweep does not depend on avo. Run it with "go generate" in the folder above.
package main

import (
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
	forwardLeaves()
	inverseLeaves()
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

func begin(name, signature string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Pragma("noescape")
}

func end() {
	build.VZEROUPPER()
	build.RET()
}

// base and length load the parts of a slice parameter.
func base(name string) reg.Register   { return build.Load(build.Param(name).Base(), build.GP64()) }
func length(name string) reg.Register { return build.Load(build.Param(name).Len(), build.GP64()) }

// bytesOf loads a parameter that counts float64 values, as a count of bytes.
func bytesOf(name string) reg.Register {
	n := build.Load(build.Param(name), build.GP64())
	build.SHLQ(operand.U8(3), n)
	return n
}

// scalar loads a float64 parameter into all four lanes. It avoids build.Load,
// whose SSE instruction is slow in the midst of AVX code on some processors.
func scalar(name string) reg.VecVirtual {
	param, err := build.Param(name).Resolve()
	if err != nil {
		log.Fatal(err)
	}
	return broadcast(param.Addr)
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

// repeat runs body and takes step from left, for as long as left holds that much.
func repeat(label string, left reg.Register, step int, body func()) {
	build.CMPQ(left, operand.U32(step))
	build.JL(operand.LabelRef(label + "_done"))
	build.Label(label)
	body()
	build.SUBQ(operand.U32(step), left)
	build.CMPQ(left, operand.U32(step))
	build.JGE(operand.LabelRef(label))
	build.Label(label + "_done")
}

// instruction has its destination last.
type instruction func(...operand.Op)

// apply returns a∘b in a new register. Only b may be in memory.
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
