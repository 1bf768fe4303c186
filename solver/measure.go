package solver

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
)

const exactName = "the exact solution"

var errOverflow = errors.New("the solution is not finite, as its values overflow float64: rescale the problem")

// measurer turns a job's solved meshes, coarsest first, into its Result. It
// goes slab by slab, so that a box needs no further vector but its profile. The
// meshes are not among its fields, which would move them to the heap.
type measurer struct {
	problem *Problem
	result  Result
	// powers are those of h that extrapolation removes.
	richardson bool
	powers     [2]float64
	// volume is that of a coarse cell.
	volume float64
	// norms backs the Result's pointers, and scratch the vectors of a slab.
	norms   []Norms
	scratch []float64
}

func measure(ctx context.Context, p *Problem, o *Options, solved []solution) (Result, error) {
	m := measurer{problem: p, richardson: o.Richardson, powers: o.Exponents, volume: 1, norms: make([]Norms, 0, 2*len(solved)-1)}
	if m.powers == [2]float64{} {
		orders := o.Scheme.Orders()
		m.powers = [2]float64{float64(orders[0]), float64(orders[1])}
	}
	r, coarse := &m.result, &solved[0]
	for d := range p.dimensions() {
		m.volume *= p.direction(d).Length / float64(coarse.mesh.cells[d])
	}
	r.Method = joinMethods(solved)
	for i := range solved {
		r.Seconds += solved[i].seconds
	}
	if o.Profile {
		r.Profile = newProfile(p, coarse)
	}
	for k := range coarse.nodes.slabs() {
		if err := m.addSlab(ctx, solved, coarse.nodes.slab(k)); err != nil {
			return Result{}, err
		}
	}
	overflowed := slices.ContainsFunc(m.norms, func(n Norms) bool { return !kernel.Finite(n.Max) || !kernel.Finite(n.L2) })
	if overflowed || !kernel.Finite(r.Mass) || !kernel.Finite(coarse.peak) {
		return Result{}, errOverflow
	}
	if o.PeakError {
		peak := coarse.peak
		r.PeakError = &peak
	}
	if o.Observe != nil {
		if err := m.addProbes(ctx, solved, o.Observe); err != nil {
			return Result{}, err
		}
	}
	return m.result, nil
}

func joinMethods(solved []solution) string {
	joined := string(solved[0].ran)
	for i := range solved {
		if ran := solved[i].ran; slices.IndexFunc(solved, func(t solution) bool { return t.ran == ran }) == i && i > 0 {
			joined += "+" + string(ran)
		}
	}
	return joined
}

func (m *measurer) addSlab(ctx context.Context, solved []solution, s slab) error {
	r, p, cn := &m.result, m.problem, s.of(solved[0].u)
	r.UMax = max(r.UMax, kernel.MaxAbs(cn))
	var mass float64
	for _, v := range cn {
		mass += m.volume * v
	}
	r.Mass += mass

	m.scratch = m.scratch[:0]
	var rem1, rem2 []float64
	if m.richardson {
		half, quarter := m.coarseNodes(&s, &solved[1], 1), m.coarseNodes(&s, &solved[2], 2)
		m.compare(&r.Diff1, cn, half)
		m.compare(&r.Diff2, half, quarter)
		if rem1, rem2 = m.extrapolate(cn, half, quarter); kernel.FirstNonFinite(rem2) >= 0 {
			return errOverflow
		}
	}
	exact, err := m.sampleAtEnd(ctx, p.exact(), exactName, &s)
	if err != nil {
		return err
	}
	m.compare(&r.CN, exact, cn)
	m.compare(&r.Rem1, exact, rem1)
	m.compare(&r.Rem2, exact, rem2)
	if r.Profile == nil {
		return ctx.Err()
	}

	series, err := m.sampleAtEnd(ctx, p.Series.function(), "the series", &s)
	ends := solved[0].ends
	r.Profile.fill(&r.Profile.CN, &s, cn, ends)
	r.Profile.fill(&r.Profile.Rem2, &s, rem2, ends)
	r.Profile.fill(&r.Profile.Exact, &s, exact, ends)
	r.Profile.fill(&r.Profile.Series, &s, series, [2]float64{})
	return err
}

// vector returns n values of scratch, which last until the next slab.
func (m *measurer) vector(n int) []float64 {
	if m.scratch == nil {
		count := 1 // the exact solution or the series, which rarely come together
		if m.richardson {
			count += 2
		}
		m.scratch = make([]float64, 0, count*n)
	}
	used := len(m.scratch)
	m.scratch = slices.Grow(m.scratch, n)[:used+n]
	return m.scratch[used : used+n : used+n]
}

// coarseNodes picks a slab of the coarse mesh from the one that is halved level times.
func (m *measurer) coarseNodes(s *slab, fine *solution, level int) []float64 {
	values := m.vector(s.Len())
	index := func(i int, axis []float64) int {
		if axis == nil {
			return 0
		}
		return (i+1)<<level - 1
	}
	for j := range max(len(s.Y), 1) {
		row := fine.u[(index(s.z, s.Z)*len(fine.nodes.Y)+index(s.y+j, s.Y))*len(fine.nodes.X):]
		for i := range s.X {
			values[j*len(s.X)+i] = row[(i+1)<<level-1]
		}
	}
	return values
}

// extrapolate removes the first, and then also the second error term from
// values at h, h/2 and h/4. It overwrites half and quarter with the results.
func (m *measurer) extrapolate(coarse, half, quarter []float64) (rem1, rem2 []float64) {
	first, second := math.Pow(2, m.powers[0])-1, math.Pow(2, m.powers[1])-1
	for i := range coarse {
		rough, fine := half[i]+(half[i]-coarse[i])/first, quarter[i]+(quarter[i]-half[i])/first
		half[i], quarter[i] = rough, fine+(fine-rough)/second
	}
	return half, quarter
}

// sampleAtEnd returns f on a slab at the final time, or nil if f is nil.
func (m *measurer) sampleAtEnd(ctx context.Context, f Function, name string, s *slab) ([]float64, error) {
	if f == nil {
		return nil, nil
	}
	values, end := m.vector(s.Len()), m.problem.TEnd
	if s.Y != nil {
		return values, sampleFunction(f, name, values, s.Nodes, end)
	}
	atEnd := func(dst, x []float64) error { return f(dst, Nodes{X: x}, end) }
	return values, sample(ctx, atEnd, role{name: name, variable: "x"}, values, s.X)
}

// compare adds the norms of a − b on a slab to the total, unless either is nil.
func (m *measurer) compare(total **Norms, a, b []float64) {
	if a == nil || b == nil {
		return
	}
	n := Norms{Signed: math.Inf(-1)}
	for i := range a {
		e := a[i] - b[i]
		n.Max, n.Signed = max(n.Max, math.Abs(e)), max(n.Signed, e)
	}
	if n.Max > 0 {
		var squares float64
		for i := range a {
			e := (a[i] - b[i]) / n.Max // This keeps the squares in range.
			squares += e * e
		}
		n.L2 = n.Max * math.Sqrt(m.volume*squares)
	}
	if t := *total; t != nil {
		*t = Norms{Max: max(t.Max, n.Max), L2: math.Hypot(t.L2, n.L2), Signed: max(t.Signed, n.Signed)}
		return
	}
	m.norms = append(m.norms, n)
	*total = &m.norms[len(m.norms)-1]
}

func (m *measurer) addProbes(ctx context.Context, solved []solution, o *Observations) error {
	probes := &Probes{CN: slices.Clone(solved[0].probes)}
	m.result.Probes = probes
	if m.richardson {
		_, probes.Rem2 = m.extrapolate(probes.CN, slices.Clone(solved[1].probes), slices.Clone(solved[2].probes))
	}
	if kernel.FirstNonFinite(probes.CN) >= 0 || kernel.FirstNonFinite(probes.Rem2) >= 0 {
		return errOverflow
	}
	exact := m.problem.exact()
	if exact == nil {
		return nil
	}
	probes.Exact = make([]float64, len(o.T))
	for i, t := range o.T {
		var at [3][]float64
		for d := range m.problem.dimensions() {
			at[d] = o.points().axis(d)[i : i+1]
		}
		if err := sampleFunction(exact, exactName, probes.Exact[i:i+1], Nodes{at[0], at[1], at[2]}, t); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// newProfile returns a Profile with only its axes.
func newProfile(p *Problem, coarse *solution) *Profile {
	var axes [3][]float64
	for d := range p.dimensions() {
		from, to := p.direction(d).ends()
		axes[d] = slices.Concat([]float64{from}, coarse.nodes.axis(d), []float64{to})
	}
	return &Profile{X: axes[0], Y: axes[1], Z: axes[2]}
}

// fill copies values on a slab, unless they are nil, into one of the profile's curves.
func (p *Profile) fill(curve *[]float64, s *slab, values []float64, ends [2]float64) {
	if values == nil {
		return
	}
	if *curve == nil {
		*curve = make([]float64, Nodes{p.X, p.Y, p.Z}.Len())
	}
	first := 0
	if p.Y != nil {
		first = s.y + 1
	}
	if p.Z != nil {
		first += (s.z + 1) * len(p.Y)
	}
	for j := range max(len(s.Y), 1) {
		row := (*curve)[(first+j)*len(p.X):][:len(p.X)]
		copy(row[1:], values[j*len(s.X):][:len(s.X)])
		row[0], row[len(row)-1] = ends[0], ends[1]
	}
}
