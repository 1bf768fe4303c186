package region

// Outline returns the edge of the region in the plane through p that is spanned by the directions across
// and up, as short straight segments. Their ends are in those two coordinates, and lie on the edge.
func (r *Region) Outline(p Point, across, up int) (segments [][2][2]float64) {
	const cells = 200
	at := r.nodesAt(&p)
	at[across], at[up] = r.lattice(across, cells), r.lattice(up, cells)
	inside, strides := r.Mask(at), [3]int{1, len(at[0]), len(at[0]) * len(at[1])}
	isInside := func(c [2]int) bool { return inside[c[0]*strides[across]+c[1]*strides[up]] }
	for i := range cells {
		for j := range cells {
			// Going round a cell crosses the edge an even number of times. Join the crossings in pairs.
			corners := [...][2]int{{i, j}, {i + 1, j}, {i + 1, j + 1}, {i, j + 1}, {i, j}}
			var crossings [][2]float64
			for side := range 4 {
				in, out := corners[side], corners[side+1]
				if isInside(in) == isInside(out) {
					continue
				} else if isInside(out) {
					in, out = out, in
				}
				q, d := p, [2]int{across, up}[side%2]
				q[across], q[up] = at[across][in[0]], at[up][in[1]]
				q[d] = r.Edge(q, d, at[d][out[side%2]])
				crossings = append(crossings, [2]float64{q[across], q[up]})
			}
			for ; len(crossings) > 0; crossings = crossings[2:] {
				segments = append(segments, [2][2]float64(crossings))
			}
		}
	}
	return segments
}

// IsConvex reports whether the region is convex, judged on a coarse lattice: the midpoint of any two
// inside points must also lie inside.
func (r *Region) IsConvex() bool {
	cells := []int{32, 32}
	if len(r.Box) == 3 {
		cells = []int{12, 12, 12}
	}
	s := r.survey(cells, 64, 2)
	var nodes [][3]int
	for i, inside := range s.inside {
		if p := s.position(i); inside && (p[0]|p[1]|p[2])%2 == 0 {
			nodes = append(nodes, p)
		}
	}
	for i, p := range nodes {
		for _, q := range nodes[:i] {
			if !s.inside[(s.index(p)+s.index(q))/2] {
				return false
			}
		}
	}
	return true
}
