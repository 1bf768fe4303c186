package vector

// arenaFloats is room for a projection on about 500 cells. A larger one
// computes for long enough that collecting its garbage hardly counts.
const arenaFloats = 1 << 15

// ArenaBytes is the memory of an Arena in use.
const ArenaBytes = 8 * arenaFloats

// Arena hands out vectors that are all given back at once, so that many small
// solves reuse the same cached memory. The zero Arena is ready. It is not safe
// for concurrent use.
type Arena struct {
	memory []float64
	used   int
}

// Reset ends the use of all the Arena's vectors.
func (a *Arena) Reset() { a.used = 0 }

// Floats returns n zeros. An Arena that is nil or full leaves them to the collector.
func (a *Arena) Floats(n int) []float64 {
	if a == nil || n > arenaFloats-a.used {
		return make([]float64, n)
	}
	if a.memory == nil {
		a.memory = make([]float64, arenaFloats)
	}
	v := a.memory[a.used:][:n:n]
	a.used += (n + 7) &^ 7 // Each vector starts a cache line.
	clear(v)
	return v
}
