package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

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
