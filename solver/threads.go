package solver

import "github.com/fracsweep/sweep/solver/internal/linalg/parallel"

// Threads lends idle threads to a solve on a large rectangle or box, which then
// calls the problem's functions from several goroutines at once. The values do
// not depend on how many threads it gets.
//
// A solve borrows for one pass over its mesh at a time, a fraction of a step, so
// a lender soon has its threads back. Both methods have to be quick.
type Threads interface {
	// Borrow takes up to most idle threads without waiting, and says how many.
	Borrow(most int) int
	// Return gives them back.
	Return(threads int)
}

// FixedThreads lets a solve run on n threads, its caller's included.
func FixedThreads(n int) Threads { return parallel.Spare(max(n-1, 0)) }
