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
