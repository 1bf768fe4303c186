// Package pages allocates large vectors.
package vector

// largePage is the usual size of a large page, in float64 values.
const largePage = 1 << 18

// Floats returns n zeros, in large pages if the system gives those on request.
// Paging in a box's solution in small ones can take as long as computing it.
func Floats(n int) []float64 {
	v := make([]float64, n)
	if n >= 4*largePage {
		adviseLarge(v)
	}
	return v
}
