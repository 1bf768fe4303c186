package solver

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// Norms measures a difference e on the coarse interior nodes at TEnd.
type Norms struct {
	// Max is max|e|, L2 is √(h Σe²), and Signed is max e. In a box, h stands for the volume of a cell.
	Max, L2, Signed float64
}

// Result holds the measurements of one job. A pointer is nil where it does not apply.
type Result struct {
	// CN, Rem1 and Rem2 measure exact − computed for the coarse solution and its first and second
	// extrapolation. Diff1 and Diff2 measure u_h − u_{h/2} and u_{h/2} − u_{h/4}, and need no exact
	// solution.
	CN, Rem1, Rem2, Diff1, Diff2 *Norms
	// UMax is max|u| and Mass is h Σu, of the coarse solution.
	UMax, Mass float64
	// Method names what ran, coarsest mesh first, as in "dense+projection".
	Method string
	// Seconds is the time that the job's meshes took, set-up included. A mesh that a Ladder had cached
	// counts with the time that it originally took.
	Seconds float64
	Profile *Profile
	// PeakError is the largest |exact − computed| of the coarse solution after any step.
	PeakError *float64
	Probes    *Probes
	// ExactError is a copy of Problem.ExactError. An error that is not well above it says nothing about the scheme.
	ExactError float64
}

// Profile holds curves at TEnd on the coarse nodes, both ends included. A slice is nil where it does
// not apply.
type Profile struct {
	X, CN, Rem2, Exact, Series []float64
	// Y and Z are the other axes of a box. The values then cover every combination of the axes, with x
	// varying fastest.
	Y, Z []float64
}

const exactName = "the exact solution"

var errOverflow = errors.New("the solution is not finite, as its values overflow float64: rescale the problem")

// measurer computes a job's Result from its solutions, coarsest first. It works slab by slab, so a box
// needs no further vector except its profile. The solutions are passed as arguments, because storing
// them here would move them to the heap.
type measurer struct {
	problem *Problem
	result  Result
	// powers are the two powers of the steps that extrapolation removes.
	richardson bool
	powers     [2]float64
	// halvings is 1 if each mesh has half the h of the one before, and 0 if it has the same.
	halvings int
	// mesh is the coarse mesh, on which everything is measured.
	mesh mesh.Mesh
	// norms is the storage that the Result points to. scratch holds the vectors of one slab.
	norms   []Norms
	scratch []float64
}

func measure(ctx context.Context, p *Problem, o *Options, solved []solution) (Result, error) {
	m := measurer{problem: p, richardson: o.Richardson, powers: o.Powers(), mesh: solved[0].mesh, norms: make([]Norms, 0, 2*len(solved)-1)}
	m.halvings, _ = o.halvings(1)
	r, coarse := &m.result, &solved[0]
	r.Method, r.ExactError = string(coarse.ran), p.ExactError
	for i, s := range solved {
		r.Seconds += s.seconds
		if i > 0 && !slices.ContainsFunc(solved[:i], func(earlier solution) bool { return earlier.ran == s.ran }) {
			r.Method += "+" + string(s.ran)
		}
	}
	if o.Profile {
		all := m.mesh.AllNodes()
		r.Profile = &Profile{X: all.X, Y: all.Y, Z: all.Z}
	}
	for k := range m.mesh.Slabs() {
		if err := m.addSlab(ctx, solved, m.mesh.Slab(k)); err != nil {
			return Result{}, err
		}
	}
	if p.Ends != nil { // An end with a given value has half a cell too.
		r.UMax = max(r.UMax, kernel.MaxAbs(coarse.ends[:]))
		r.Mass += m.mesh.Axes()[0].Spacing() / 2 * (coarse.ends[0] + coarse.ends[1])
	}
	overflowed := slices.ContainsFunc(m.norms, func(n Norms) bool { return !kernel.Finite(n.Max) || !kernel.Finite(n.L2) })
	if overflowed || !kernel.Finite(r.Mass) || !kernel.Finite(coarse.peak) {
		return Result{}, errOverflow
	}
	if o.Steady {
		if err := checkBounded(p, r); err != nil {
			return Result{}, err
		}
	}
	if o.PeakError {
		r.PeakError = new(coarse.peak)
	}
	if o.Observe != nil {
		if err := m.addProbes(ctx, solved, o.Observe); err != nil {
			return Result{}, err
		}
	}
	if o.Observe != nil && p.Model != nil {
		if err := p.Model.applyAll(r.Probes, o.Observe); err != nil {
			return Result{}, err
		}
	}
	return m.result, nil
}

func (m *measurer) addSlab(ctx context.Context, solved []solution, s mesh.Slab) error {
	r, p, cn := &m.result, m.problem, s.Of(solved[0].u)
	r.UMax = max(r.UMax, kernel.MaxAbs(cn))
	r.Mass += m.mesh.Integral(cn)

	m.scratch = m.scratch[:0]
	var rem1, rem2 []float64
	if m.richardson {
		half, quarter := m.vector(len(cn)), m.vector(len(cn))
		solved[1].mesh.Restrict(half, solved[1].u, &s, m.halvings)
		solved[2].mesh.Restrict(quarter, solved[2].u, &s, 2*m.halvings)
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
	m.fill(&r.Profile.CN, &s, cn, ends)
	m.fill(&r.Profile.Rem2, &s, rem2, ends)
	m.fill(&r.Profile.Exact, &s, exact, ends)
	m.fill(&r.Profile.Series, &s, series, [2]float64{})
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

// extrapolate removes the first, and then also the second error term from values at h, h/2 and h/4. It
// overwrites half and quarter with the results.
func (m *measurer) extrapolate(coarse, half, quarter []float64) (rem1, rem2 []float64) {
	first, second := math.Pow(2, m.powers[0])-1, math.Pow(2, m.powers[1])-1
	for i := range coarse {
		rough, fine := half[i]+(half[i]-coarse[i])/first, quarter[i]+(quarter[i]-half[i])/first
		half[i], quarter[i] = rough, fine+(fine-rough)/second
	}
	return half, quarter
}

// sampleAtEnd returns f on a slab at the final time, or nil if f is nil.
func (m *measurer) sampleAtEnd(ctx context.Context, f Function, name string, s *mesh.Slab) ([]float64, error) {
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
		n.L2 = m.mesh.Distance(a, b, n.Max)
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
			at[d] = o.points().Along(d)[i : i+1]
		}
		if err := sampleFunction(exact, exactName, probes.Exact[i:i+1], mesh.Nodes{X: at[0], Y: at[1], Z: at[2]}, t); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// fill copies a slab's values, unless they are nil, into one of the profile's curves.
func (m *measurer) fill(curve *[]float64, s *mesh.Slab, values []float64, ends [2]float64) {
	if values == nil {
		return
	}
	if *curve == nil {
		*curve = m.mesh.NewProfile()
	}
	m.mesh.Embed(*curve, values, s, ends)
}
