package stepper

import (
	"math"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
)

// historyDepth is how many vectors of n values a march keeps for initial guesses. A large box keeps
// fewer, to save memory.
func historyDepth(n int) int {
	if n > 1<<22 {
		return 3
	}
	return 8
}

// history extrapolates the solution to the next step, by Newton's backward differences.
type history struct {
	// differences holds U, ∇U, ∇²U and so on at the nodes, and known counts how many of them are set.
	// sizes holds their squared norms.
	differences [][]float64
	sizes       []parallel.Tally
	known       int
	threads     parallel.Lender
	// oscillates means that stiff modes change sign at every step and hardly decay. Two levels then
	// take sums in place of differences, which cancels those modes.
	oscillates bool
}

// oscillatingNorm is the ‖L‖/σ above which a step may multiply a mode by a factor below −0.8.
const oscillatingNorm = 10

// sign returns 1 if level k of the table takes the difference of two successive values, and −1 if it takes their sum.
func (h *history) sign(k int) float64 {
	if h.oscillates && (k == 3 || k == 6) {
		return -1
	}
	return 1
}

func newHistory(n int, threads parallel.Lender) *history {
	h := &history{differences: make([][]float64, historyDepth(n)), sizes: make([]parallel.Tally, historyDepth(n)), threads: threads}
	for k := range h.differences {
		h.differences[k], h.sizes[k] = make([]float64, n), parallel.NewTally(n)
	}
	return h
}

// current is the latest solution.
func (h *history) current() []float64 { return h.differences[0] }

// push records the solution a step later.
func (h *history) push(u []float64) {
	d := h.differences
	h.known = min(h.known+1, len(d))
	free := d[h.known-1]
	copy(d[1:h.known], d)
	d[0] = free
	parallel.Spans(h.threads, len(free), func(lo, hi int) {
		copy(d[0][lo:hi], u[lo:])
		for k := 1; k < h.known; k++ {
			kernel.Axpby(d[k][lo:hi], 1, d[k-1][lo:], -h.sign(k), d[k][lo:])
			h.measure(k, lo, hi)
		}
	})
}

// measure records the size of one span of difference k.
func (h *history) measure(k, lo, hi int) {
	span := h.differences[k][lo:hi]
	h.sizes[k].Set(lo, kernel.Dot(span, span))
}

// guess sets dst to the extrapolated solution. The extrapolation is a sum of backward differences. Difference k is the
// error that the first k terms made in the last step, so the sum stops at the smallest difference. That keeps the order
// low while the solution is rough in time.
func (h *history) guess(dst []float64) {
	terms, least := 1, math.Inf(1)
	for k := 1; k < h.known; k++ {
		if size := h.sizes[k].Sum(); size < least {
			terms, least = k, size
		}
	}
	if terms == h.known-1 {
		terms++
	}
	parallel.Spans(h.threads, len(dst), func(lo, hi int) {
		span := dst[lo:hi]
		copy(span, h.current()[lo:])
		for k := 1; k < terms; k++ {
			kernel.Axpby(span, 1, span, h.sign(k+1), h.differences[k][lo:])
		}
	})
}

// measureAll recomputes the sizes after Restore has set the differences.
func (h *history) measureAll() {
	for k := range h.known {
		parallel.Spans(h.threads, len(h.current()), func(lo, hi int) { h.measure(k, lo, hi) })
	}
}
