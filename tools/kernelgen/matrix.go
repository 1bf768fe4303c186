package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// stripVectors is the number of registers that hold one row of a strip.
const stripVectors = 4

// rotate emits kernel.Rotate. Successive rotations share a row, which stays in registers between them.
func rotate() {
	beginFunc("rotateAVX2", "func(strip []float64, rotations *float64, count int)")
	row, rotations := slicePointer("strip"), param("rotations")
	var carried [stripVectors]reg.VecVirtual
	for j := range carried {
		carried[j] = load(at(row, j*vectorBytes))
	}
	repeat("rotation", param("count"), 1, func() {
		cos, sin := broadcast(at(rotations, 0)), broadcast(at(rotations, floatBytes))
		for j, p := range carried {
			q := load(at(row, (stripVectors+j)*vectorBytes))
			done := apply(build.VMULPD, sin, q)
			build.VFMADD231PD(cos, p, done)
			build.VMOVUPD(done, at(row, j*vectorBytes))
			build.VFNMADD213PD(apply(build.VMULPD, cos, q), sin, p)
		}
		advance(stripVectors*vectorBytes, row)
		advance(2*floatBytes, rotations)
	})
	for j, p := range carried {
		build.VMOVUPD(p, at(row, j*vectorBytes))
	}
	endFunc()
}

func reflect() {
	beginFunc("reflectAVX2", "func(strip, w []float64)")
	dots := zeros(stripVectors)
	eachRow := func(label string, body func(place operand.Mem, weight, dot reg.VecVirtual)) {
		row, w := slicePointer("strip"), slicePointer("w")
		repeat(label, sliceLength("w"), 1, func() {
			weight := broadcast(at(w, 0))
			for j, dot := range dots {
				body(at(row, j*vectorBytes), weight, dot)
			}
			advance(stripVectors*vectorBytes, row)
			advance(floatBytes, w)
		})
	}
	eachRow("sum", func(place operand.Mem, weight, dot reg.VecVirtual) { build.VFMADD231PD(place, weight, dot) })
	eachRow("subtract", func(place operand.Mem, weight, dot reg.VecVirtual) {
		v := load(place)
		build.VFNMADD231PD(weight, dot, v)
		build.VMOVUPD(v, place)
	})
	endFunc()
}

// These must equal kernel.TileRows and kernel.TileCols.
const tileRows, tileCols = 6, 32

// tile emits a matrix product that accumulates tileRows rows of C, each in the given number of registers. A tile
// with fewer rows computes its last row repeatedly, which needs no branch.
func tile(name string, register func() reg.VecVirtual, vectors int) {
	beginFunc(name, "func(c *float64, cRow int, a *float64, aRow, aStep int, b *float64, rows, depth int, add bool)")
	bytes := int(register().Size())
	var sums [tileRows][]reg.VecVirtual
	for i := range sums {
		for range vectors {
			sum := register()
			build.VXORPD(sum, sum, sum)
			sums[i] = append(sums[i], sum)
		}
	}
	eachOfC := func(do func(sum reg.VecVirtual, place operand.Mem)) {
		for i, row := range rowPointers("c", "cRow") {
			for j, sum := range sums[i] {
				do(sum, at(row, j*bytes))
			}
		}
	}

	build.CMPB(build.Load(build.Param("add"), build.GP8()), operand.U8(0))
	build.JE(operand.LabelRef("multiply"))
	eachOfC(func(sum reg.VecVirtual, place operand.Mem) { build.VMOVUPD(place, sum) })
	build.Label("multiply")
	eachOfC(func(_ reg.VecVirtual, place operand.Mem) { build.PREFETCHT0(place) })

	a, aStep, offset := rowPointers("a", "aRow"), byteCountParam("aStep"), build.GP64()
	b := param("b")
	build.XORQ(offset, offset)
	repeat("term", param("depth"), 1, func() {
		row := make([]reg.VecVirtual, vectors)
		for j := range row {
			row[j] = register()
			build.VMOVUPD(at(b, j*bytes), row[j])
		}
		for i := range sums {
			weight := register()
			build.VBROADCASTSD(at(a[i], 0).Idx(offset, 1), weight)
			for j, sum := range sums[i] {
				build.VFMADD231PD(row[j], weight, sum)
			}
		}
		build.ADDQ(aStep, offset)
		advance(tileCols*floatBytes, b)
	})
	eachOfC(func(sum reg.VecVirtual, place operand.Mem) { build.VMOVUPD(sum, place) })
	endFunc()
}

// rowPointers returns the address of each row of a tile. Pointers beyond the last row repeat the last row.
func rowPointers(first, step string) [tileRows]reg.Register {
	pointers := [tileRows]reg.Register{param(first)}
	stride, rows := byteCountParam(step), param("rows")
	for i := 1; i < tileRows; i++ {
		pointers[i] = build.GP64()
		build.LEAQ(at(pointers[i-1], 0).Idx(stride, 1), pointers[i])
		build.CMPQ(rows, operand.U8(i))
		build.CMOVQLE(pointers[i-1], pointers[i])
	}
	return pointers
}
