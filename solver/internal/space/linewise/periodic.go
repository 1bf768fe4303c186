package linewise

import (
	"context"
	"math/bits"
	"math/cmplx"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/fft"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
)

// periodic inverts σI + D for the mean coefficients, as if the box were padded to powers of two and
// repeated with alternating signs. That takes only a Fourier transform along each direction, for any
// terms. It is wrong near the faces of the box, which costs nothing in a region: no cheap
// preconditioner is right near its edge.
//
// A real row along x is transformed as a complex one of half the length, with its upper half as the
// imaginary part. The other directions transform kernel.Lanes of the resulting columns at a time.
type periodic struct {
	directions []*axisOperator
	threads    parallel.Lender
	// sizes holds the padded lengths, and symbols each direction's eigenvalues in the order of its plan.
	sizes   []int
	plans   []*fft.Plan
	symbols [][]complex128
	sigma   float64
	// values holds the transformed rows, pitch apart. A plane of a 3D box has room for sizes[1] of them.
	values  []float64
	pitch   int
	scratch [parallel.MaxThreads][]float64
}

// group is the number of float64 values in kernel.Lanes complex numbers, which fill a cache line.
const group = 2 * kernel.Lanes

var unchanged = kernel.Map{1, 0, 0, 1}

// periodicSize is the length to which direction d with n unknowns is padded.
func periodicSize(d, n int) int {
	least := fft.MinSize
	if d == 0 {
		least *= 2
	}
	return max(least, 1<<bits.Len(uint(n-1)))
}

func newPeriodic(directions []*axisOperator, threads parallel.Lender) *periodic {
	p := &periodic{directions: directions, threads: threads, symbols: make([][]complex128, len(directions))}
	for d, direction := range directions {
		size := periodicSize(d, direction.length)
		if p.sizes = append(p.sizes, size); d == 0 {
			p.plans = append(p.plans, fft.NewPlan(size/2, 0.25))
		} else {
			p.plans = append(p.plans, fft.NewPlan(size, 0.5))
		}
	}
	rows := directions[1].length
	if len(directions) == 3 {
		rows = p.sizes[1] * directions[2].length
	}
	p.pitch = p.sizes[0] + group // A power of two would put a whole column in one set of the cache.
	p.values = make([]float64, rows*p.pitch)
	return p
}

// update takes the shift, and the directions' current mean coefficients.
func (p *periodic) update(sigma float64) {
	p.sigma = sigma
	for d, direction := range p.directions {
		evaluate := func(coefficients []float64) []float64 {
			padded := make([]float64, 2*p.sizes[d])
			if copy(padded, coefficients); d == 0 {
				padded = padded[:p.sizes[0]]
			}
			values := make([]float64, len(padded))
			kernel.Pack(values, padded, &unchanged)
			p.plans[d].Forward(values)
			return values
		}
		roots, lower, upper := evaluate([]float64{0, 1}), evaluate(direction.mean.Lower), evaluate(direction.mean.Upper)
		p.symbols[d] = p.symbols[d][:0]
		for k := range len(roots) / 2 {
			factor := 1 - kernel.At(roots, k)
			symbol := factor*kernel.At(lower, k) + cmplx.Conj(factor*kernel.At(upper, k))
			p.symbols[d] = append(p.symbols[d], complex(max(real(symbol), 0), imag(symbol)))
		}
	}
}

func (p *periodic) buffer(thread, n int) []float64 {
	if len(p.scratch[thread]) < n {
		p.scratch[thread] = make([]float64, n)
	}
	return p.scratch[thread][:n]
}

// solve sets dst to the inverse times v.
func (p *periodic) solve(ctx context.Context, dst, v []float64) error {
	n, ny, last := p.directions[0].length, p.directions[1].length, len(p.directions)-1
	p.eachRow(func(padded, row []float64, first int) {
		clear(padded[copy(padded, v[first:][:n]):])
		kernel.Pack(row, padded, &unchanged)
		p.plans[0].Forward(row)
	})
	if last == 2 {
		p.eachColumn(1, ny, p.sizes[1], func(line []float64, _, _ int) { p.plans[1].Forward(line) })
	}
	scale := 2.0
	for _, size := range p.sizes {
		scale /= float64(size)
	}
	p.eachColumn(last, p.directions[last].length, p.directions[last].length, func(line []float64, column, layer int) {
		others := complex(p.sigma, 0) + p.symbols[0][column]
		if last == 2 {
			others += p.symbols[1][layer]
		}
		p.plans[last].Forward(line)
		divide(line, others, p.symbols[last], scale)
		p.plans[last].Inverse(line)
	})
	if last == 2 {
		p.eachColumn(1, p.sizes[1], ny, func(line []float64, _, _ int) { p.plans[1].Inverse(line) })
	}
	p.eachRow(func(padded, row []float64, first int) {
		p.plans[0].Inverse(row)
		kernel.Unpack(padded, row, &unchanged)
		copy(dst[first:][:n], padded)
	})
	return ctx.Err()
}

// divide multiplies element k of a complex vector by scale/(shift + symbols[k]).
func divide(line []float64, shift complex128, symbols []complex128, scale float64) {
	for ; len(symbols) > 0; line, symbols = line[group:], symbols[kernel.Lanes:] {
		g := (*[group]float64)(line)
		for i, symbol := range (*[kernel.Lanes]complex128)(symbols) {
			re, im := real(shift+symbol), imag(shift+symbol)
			factor := scale / (re*re + im*im)
			re, im = factor*re, factor*im
			g[i], g[kernel.Lanes+i] = g[i]*re+g[kernel.Lanes+i]*im, g[kernel.Lanes+i]*re-g[i]*im
		}
	}
}

// eachRow calls body for each row along x, with scratch for the padded row, its place in p.values, and
// the index of its first node.
func (p *periodic) eachRow(body func(padded, row []float64, first int)) {
	x, ny := p.directions[0], p.directions[1].length
	band := max(1, partNodes/x.length)
	_ = parallel.For(p.threads, parts(x.blocks, band), func(thread, part int) error {
		for row := part * band; row < min((part+1)*band, x.blocks); row++ {
			body(p.buffer(thread, p.sizes[0]), p.values[(row/ny*p.sizes[1]+row%ny)*p.pitch:][:p.sizes[0]], row*x.length)
		}
		return nil
	})
}

// eachColumn calls body for each line of p.values along y or z, with the line's place along x and along the remaining
// direction. It reads the first "given" values of the line, and pads them with zeros. It stores the first "kept" values
// of the result.
func (p *periodic) eachColumn(d, given, kept int, body func(line []float64, column, layer int)) {
	layers, step, layerStep := 1, p.pitch, p.sizes[1]*p.pitch
	if d == 2 {
		layers, step, layerStep = p.sizes[1], layerStep, step
	} else if len(p.directions) == 3 {
		layers = p.directions[2].length
	}
	groups, length := p.sizes[0]/group, 2*p.sizes[d]
	_ = parallel.For(p.threads, layers*groups, func(thread, part int) error {
		layer, lines := part/groups, p.buffer(thread, kernel.Lanes*length)
		values := p.values[layer*layerStep+part%groups*group:]
		a, b, c, e := lines[:length], lines[length:][:length], lines[2*length:][:length], lines[3*length:][:length]
		clear(lines)
		for j := range given {
			g, re := (*[group]float64)(values[j*step:]), j+j&^(kernel.Lanes-1)
			im := re + kernel.Lanes
			a[re], b[re], c[re], e[re], a[im], b[im], c[im], e[im] = g[0], g[1], g[2], g[3], g[4], g[5], g[6], g[7]
		}
		for lane := range kernel.Lanes {
			body(lines[lane*length:][:length], part%groups*kernel.Lanes+lane, layer)
		}
		for j := range kept {
			g, re := (*[group]float64)(values[j*step:]), j+j&^(kernel.Lanes-1)
			im := re + kernel.Lanes
			g[0], g[1], g[2], g[3], g[4], g[5], g[6], g[7] = a[re], b[re], c[re], e[re], a[im], b[im], c[im], e[im]
		}
		return nil
	})
}
