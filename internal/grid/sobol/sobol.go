// Package sobol gives the points of Sobol's low-discrepancy sequence. It uses only
// whole numbers, so every machine gets the same bits. Job ids follow from them:
// the sequence must never change.
package sobol

// Dimensions is how many coordinates a point has.
const Dimensions = len(seeds) + 1

const bits = 32

// seeds holds, for each dimension after the first, a primitive polynomial over
// GF(2) and the first direction numbers. They are those of Joe and Kuo, SIAM J.
// Sci. Comput. 30 (2008), chosen so that every pair of coordinates spreads well.
var seeds = [...]struct {
	polynomial uint32
	first      []uint32
}{
	{3, []uint32{1}},
	{7, []uint32{1, 3}},
	{11, []uint32{1, 3, 1}},
	{13, []uint32{1, 1, 1}},
	{19, []uint32{1, 1, 3, 3}},
	{25, []uint32{1, 3, 5, 13}},
	{37, []uint32{1, 1, 5, 5, 17}},
	{41, []uint32{1, 1, 5, 5, 5}},
	{47, []uint32{1, 1, 7, 11, 19}},
	{55, []uint32{1, 1, 5, 1, 1}},
	{59, []uint32{1, 1, 1, 3, 11}},
	{61, []uint32{1, 3, 5, 5, 31}},
	{67, []uint32{1, 3, 3, 9, 7, 49}},
	{91, []uint32{1, 1, 1, 15, 21, 21}},
	{97, []uint32{1, 3, 1, 13, 27, 49}},
	{103, []uint32{1, 1, 1, 15, 7, 5}},
	{109, []uint32{1, 3, 1, 15, 13, 25}},
	{115, []uint32{1, 1, 5, 5, 19, 61}},
	{131, []uint32{1, 3, 7, 11, 23, 15, 103}},
	{137, []uint32{1, 3, 7, 13, 13, 15, 69}},
	{143, []uint32{1, 1, 3, 13, 7, 35, 63}},
	{145, []uint32{1, 3, 5, 9, 1, 25, 53}},
	{157, []uint32{1, 3, 1, 13, 9, 35, 107}},
	{167, []uint32{1, 3, 1, 5, 27, 61, 31}},
	{171, []uint32{1, 1, 5, 11, 19, 41, 61}},
	{185, []uint32{1, 3, 5, 3, 3, 13, 69}},
	{191, []uint32{1, 1, 7, 13, 1, 19, 1}},
	{193, []uint32{1, 3, 7, 5, 13, 19, 59}},
	{203, []uint32{1, 1, 3, 9, 25, 29, 41}},
	{211, []uint32{1, 3, 5, 13, 23, 1, 55}},
	{213, []uint32{1, 3, 7, 3, 13, 59, 17}},
}

var directions = func() (v [Dimensions][bits]uint32) {
	for k := range bits {
		v[0][k] = 1 << (bits - 1 - k)
	}
	for d, seed := range seeds {
		v, degree := &v[d+1], len(seed.first)
		for k, m := range seed.first {
			v[k] = m << (bits - 1 - k)
		}
		for k := degree; k < bits; k++ {
			v[k] = v[k-degree] >> degree
			for back := 1; back <= degree; back++ {
				v[k] ^= v[k-back] * (seed.polynomial >> (degree - back) & 1)
			}
		}
	}
	return v
}()

// At returns one coordinate, in [0, 1), of the point with the given index. Both count from 0.
func At(index, dimension int) float64 {
	var x uint32
	for k, gray := 0, uint32(index^index>>1); gray != 0; k, gray = k+1, gray>>1 {
		x ^= directions[dimension][k] * (gray & 1)
	}
	return float64(x) / (1 << bits)
}
