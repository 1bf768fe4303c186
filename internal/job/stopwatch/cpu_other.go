//go:build !unix

package stopwatch

// CPU returns the time that has passed. Windows counts processor time in ticks of 16 ms, which are too
// long to time a few steps with.
func CPU() float64 { return wall() }
