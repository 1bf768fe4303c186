package kernel

// Fold splits v into its symmetric and antisymmetric parts. The lower half of dst gets v[i] + v[n−1−i], and the
// upper half v[i] − v[n−1−i]. If the length n is odd, the middle entry is copied.
func Fold(dst, v []float64) {
	n := len(v)
	sums, differences := dst[:n/2], dst[(n+1)/2:n]
	i := vectorPart(n / 2)
	if i > 0 {
		foldAVX2(sums[:i], differences, v)
	}
	for ; i < n/2; i++ {
		sums[i], differences[i] = v[i]+v[n-1-i], v[i]-v[n-1-i]
	}
	if n%2 == 1 {
		dst[n/2] = v[n/2]
	}
}

// Unfold is the transpose of Fold.
func Unfold(v, folded []float64) {
	n := len(v)
	sums, differences := folded[:n/2], folded[(n+1)/2:n]
	i := vectorPart(n / 2)
	if i > 0 {
		unfoldAVX2(sums[:i], differences, v)
	}
	for ; i < n/2; i++ {
		v[i], v[n-1-i] = sums[i]+differences[i], sums[i]-differences[i]
	}
	if n%2 == 1 {
		v[n/2] = folded[n/2]
	}
}
