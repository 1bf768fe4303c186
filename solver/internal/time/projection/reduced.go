package projection

import (
	"math"
	"math/bits"

	"github.com/fracsweep/sweep/internal/kernel"
)

// reduced takes the time steps in an Arnoldi basis. Its matrices are stored by columns of the padded size. With R the
// matrix of one step, it stores each power Rⁿ as Rⁿ − I. The rounding error of R itself would grow N-fold in N steps.
type reduced struct {
	dim, size int
	// change is K − I in this basis, where K = σ(σI − L)⁻¹ as in schedule.
	change []float64
	// powers[i] is Rⁿ − I for n = 2ⁱ and the given gain. impulses holds RⁿKX, the effect of the term's space factor X
	// after n further solves. It covers each n below the largest such power, in descending order.
	gain     int
	powers   [][]float64
	impulses []float64
	// memory is handed out by the method floats, and is free again after prepare.
	memory []float64
	used   int
}

// floats returns n zeros.
func (r *reduced) floats(n int) []float64 {
	if r.used+n > len(r.memory) {
		r.memory, r.used = make([]float64, 2*(len(r.memory)+n)), 0
	}
	v := r.memory[r.used:][:n:n]
	r.used += n
	clear(v)
	return v
}

func (r *reduced) column(matrix []float64, j int) []float64 { return matrix[j*r.size:][:r.size] }

// prepare computes the field change, which is K − I = (H − I)S(σH + (I − H)S)⁻¹. H is the Hessenberg matrix, given by
// its columns. S is the diagonal matrix of the shift that was used for each column. prepare reports whether the inverse
// exists.
func (r *reduced) prepare(columns [][]float64, shifts []float64, sigma float64) bool {
	r.dim, r.size, r.gain, r.used = len(columns), kernel.Padded(len(columns)), 0, 0
	divisor, change := r.floats(r.dim*r.size), r.floats(r.dim*r.size)
	for j, h := range columns {
		h, shift := h[:min(len(h), r.dim)], shifts[j]
		a, m := r.column(divisor, j), r.column(change, j)
		kernel.Axpby(a[:len(h)], sigma-shift, h, 0, h)
		kernel.Axpby(m[:len(h)], shift, h, 0, h)
		a[j], m[j] = a[j]+shift, shift*(h[j]-1)
	}
	// Operations on the columns of both matrices, with pivoting, make the divisor upper triangular.
	for j := r.dim - 1; j > 0; j-- {
		below, pivot := r.column(divisor, j-1)[j], r.column(divisor, j)[j]
		exchange := math.Abs(below) > math.Abs(pivot)
		if exchange {
			below, pivot = pivot, below
		}
		for _, matrix := range [2][]float64{divisor, change} {
			left, right := r.column(matrix, j-1), r.column(matrix, j)
			for i := 0; exchange && i < r.dim; i++ {
				left[i], right[i] = right[i], left[i]
			}
			kernel.Axpby(left, 1, left, -below/pivot, right)
		}
	}
	for j := range r.dim {
		a, m := r.column(divisor, j), r.column(change, j)
		if j > 0 {
			kernel.Combine(m, -1, change, a[:j])
			a[j] = -a[j]
		}
		kernel.Axpby(m, 1/a[j], m, 0, m)
	}
	r.change = change
	return kernel.FirstNonFinite(change) < 0
}

// levels returns how many powers of the step's matrix make a run of that many solves cheapest. The largest power then
// advances by about the square root of the number of solves at once.
func levels(solves int) int { return 1 + bits.Len(uint(solves))/2 }

// setGain computes the powers and the impulses for runs with the given gain.
func (r *reduced) setGain(s *schedule, gain int) {
	solves := s.implicit
	if r.gain = gain; gain == 2 {
		solves = s.count - s.implicit
	}
	power := r.floats(len(r.change))
	kernel.Axpby(power, float64(gain), r.change, 0, r.change)
	for r.powers = append(r.powers[:0], power); len(r.powers) < levels(solves); r.powers = append(r.powers, power) {
		half := power
		power = r.floats(len(half))
		copy(power, half)
		for j := range r.dim {
			kernel.Combine(r.column(power, j), 2, half, r.column(half, j)[:r.dim])
		}
	}
	if s.weights == nil {
		return
	}
	count := 1 << (len(r.powers) - 1)
	r.impulses = r.floats(count * r.size)
	copy(r.column(r.impulses, count-1), r.change)
	r.column(r.impulses, count-1)[0]++
	for j := count - 1; j > 0; j-- {
		r.multiply(r.column(r.impulses, j-1), r.column(r.impulses, j), 0)
	}
}

// multiply sets dst to Rⁿy, for n = 2^level.
func (r *reduced) multiply(dst, y []float64, level int) {
	copy(dst, y)
	kernel.Combine(dst, 1, r.powers[level], y[:r.dim])
}

// run returns the coefficients after each of the ascending steps, for the first basis vector as the
// initial value or as the space factor. They are valid until the next prepare.
func (r *reduced) run(s *schedule, steps []int) [][]float64 {
	results, y, next := make([][]float64, len(steps)), r.floats(r.size), r.floats(r.size)
	if s.weights == nil {
		y[0] = 1
	}
	advance := func(from, to, gain int) {
		if gain != r.gain {
			r.setGain(s, gain)
		}
		for from < to {
			level := min(bits.Len(uint(to-from)), len(r.powers)) - 1
			count := 1 << level
			if r.multiply(next, y, level); s.weights != nil {
				kernel.Combine(next, 1, r.impulses[len(r.impulses)-count*r.size:], s.weights[from:from+count])
			}
			y, next, from = next, y, from+count
		}
	}
	s.walk(steps, advance, func(j int) {
		results[j] = r.floats(r.dim)
		copy(results[j], y)
	})
	return results
}
