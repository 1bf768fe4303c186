package kernel

// Fold sets the lower half of dst to the sums of v's entries and their mirror
// images, and the upper half to their differences. A middle entry stays as it is.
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
