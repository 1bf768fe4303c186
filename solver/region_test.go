package solver

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

// shell is the part of a problem's box between two concentric ellipsoids. Its radii are measured in
// lengths of the box, and its chords are known in closed form. A negative inner radius leaves no hole.
type shell struct {
	directions   []Direction
	centre       [3]float64
	inner, outer float64
}

// square returns the squared distance of p from the centre, leaving out direction skip.
func (s shell) square(p [3]float64, skip int) (sum float64) {
	for k, d := range s.directions {
		if k != skip {
			offset := (p[k]-d.Origin)/d.Length - s.centre[k]
			sum += offset * offset
		}
	}
	return sum
}

func (s shell) contains(p [3]float64) bool {
	square := s.square(p, -1)
	return square < s.outer*s.outer && square > s.inner*math.Abs(s.inner)
}

func (s shell) region() *Region {
	inside := atNodes(func(x, y, z, _ float64) float64 {
		if s.contains([3]float64{x, y, z}) {
			return 1
		}
		return 0
	})
	return &Region{Inside: func(dst []float64, at Nodes) { _ = inside(dst, at, 0) }}
}

// chord returns the ends of the chord along direction k that holds p.
func (s shell) chord(p [3]float64, k int) (l, r float64) {
	d, across := s.directions[k], s.square(p, k)
	half := math.Sqrt(s.outer*s.outer - across)
	l, r = max(0, s.centre[k]-half), min(1, s.centre[k]+half)
	if hole := s.inner*math.Abs(s.inner) - across; hole > 0 && p[k] < d.Origin+s.centre[k]*d.Length {
		r = s.centre[k] - math.Sqrt(hole)
	} else if hole > 0 {
		l = s.centre[k] + math.Sqrt(hole)
	}
	return d.Origin + l*d.Length, d.Origin + r*d.Length
}

// regionOracle takes trapezoid steps with dense matrices. Each row gets its own correction.
type regionOracle struct {
	*boxOracle
	shell
}

func (b regionOracle) point(node int) (p [3]float64) {
	for k := range b.boxOracle.directions {
		i, _ := b.place(node, k)
		p[k] = b.axes[k][i]
	}
	return p
}

// correct adds the correction of direction k to the diagonal of a.
func (b regionOracle) correct(a *mat.Dense, k int, t float64) {
	dispersion := *b.boxOracle
	dispersion.directions = slices.Clone(dispersion.directions)
	d, plain := &dispersion.directions[k], 0.0
	if d.KAlpha, d.Velocity = 0, nil; d.Left == nil && d.Right == nil {
		plain = 1
	}
	terms := dispersion.derivatives(k, t)
	left, right, riesz := b.coefficient(d.Left, 0, t), b.coefficient(d.Right, 0, t), b.coefficient(d.Riesz, plain, t)
	sin, cos := math.Sincos(math.Pi * d.Beta / 2)
	for row := range left {
		if !b.contains(b.point(row)) {
			continue
		}
		even, odd := riesz[row]-(left[row]+right[row])*cos, (left[row]-right[row])*sin
		power := d.Beta/2 - math.Atan2(odd, even)/math.Pi
		i, stride := b.place(row, k)
		// A gap that holds no node does not end a chord of the mesh.
		first, last := i, i
		for first > 0 && b.contains(b.point(row+(first-1-i)*stride)) {
			first--
		}
		for last+1 < len(b.axes[k]) && b.contains(b.point(row+(last+1-i)*stride)) {
			last++
		}
		l, _ := b.chord(b.point(row+(first-i)*stride), k)
		_, r := b.chord(b.point(row+(last-i)*stride), k)
		phi := func(j int) float64 { return math.Pow(b.axes[k][j]-l, power) * math.Pow(r-b.axes[k][j], d.Beta-power) }
		defect := -d.KBeta * math.Hypot(even, odd) * math.Gamma(1+d.Beta)
		for j := first; j <= last; j++ {
			defect -= terms.At(row, row+(j-i)*stride) * phi(j)
		}
		a.Set(row, row, a.At(row, row)+defect/phi(i))
	}
}

// side is I + scale·A(t), with the rows of A that lie outside set to 0.
func (b regionOracle) side(scale, t float64) *mat.Dense {
	size := b.nodes().Len()
	a := mat.NewDense(size, size, nil)
	for k := range b.boxOracle.directions {
		if a.Add(a, b.derivatives(k, t)); !b.p.Region.Plain {
			b.correct(a, k, t)
		}
	}
	a.Scale(scale, a)
	for i := range size {
		if !b.contains(b.point(i)) {
			clear(a.RawRowView(i))
		}
		a.Set(i, i, 1+a.At(i, i))
	}
	return a
}

func (b regionOracle) solve() []float64 {
	outside := func(v *mat.VecDense, value float64) {
		for i := range v.Len() {
			if !b.contains(b.point(i)) {
				v.SetVec(i, value)
			}
		}
	}
	u, tau := b.data(b.p.Start, 0), b.p.TEnd/float64(b.o.Steps)
	for step := range b.o.Steps {
		from, to, known := float64(step)*tau, float64(step+1)*tau, mat.NewVecDense(u.Len(), nil)
		outside(u, 0)
		known.MulVec(b.side(tau/2, from), u)
		b.addForcing(known, from, to, false)
		outside(known, 0)
		b.must(u.SolveVec(b.side(-tau/2, to), known))
	}
	outside(u, math.NaN())
	return u.RawVector().Data
}

func drawRegion(t *rapid.T) (Problem, Options, shell) {
	p, o := drawBox(t, 2, 2, 3)
	o.Cells, o.CellsY, o.Splitting = int(evenly(t, "cells", 7, 11)), int(evenly(t, "cells", 7, 9)), Unsplit
	if p.Z != nil {
		o.Cells, o.CellsY, o.CellsZ = 5, 4, 4
	}
	if chance(t, "general", 0.7) {
		generalise(t, &p, o)
	}
	s := shell{directions: directionsOf(p), inner: evenly(t, "inner", 0.18, 0.22), outer: evenly(t, "outer", 0.42, 0.6)}
	for k := range s.directions {
		s.centre[k] = evenly(t, "centre", 0.45, 0.55)
	}
	if chance(t, "no hole", 0.3) {
		s.inner = -1
	}
	p.Region = s.region()
	p.Region.Plain = chance(t, "plain", 0.3)
	if err := p.validateRegion(&o); err != nil {
		t.Skip(err)
	}
	return p, o, s
}

func TestAnyRegionMatchesDenseMatrices(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, o, s := drawRegion(t)
		o.TimeRule, o.DampedSteps = Trapezoid, 0
		got, _ := boxInterior(t, p, o)
		want := regionOracle{newBoxOracle(t, p, o), s}.solve()
		var size float64
		for i, v := range want {
			if math.IsNaN(v) != math.IsNaN(got[i]) {
				t.Fatalf("node %d is %g, want %g", i, got[i], v)
			} else if math.IsNaN(v) {
				got[i], want[i] = 0, 0
			}
			size = max(size, math.Abs(want[i]))
		}
		tolerance := boxRoundOff(p, want)
		if shape := p.Shape(); shape.Asymmetric && shape.Varies != 0 && !p.Region.Plain {
			tolerance += 1e-7 * size // The correction is interpolated between the ratios of the two sides.
		}
		if gap := distance(got, want); !(gap <= tolerance) {
			t.Fatalf("the solutions differ by %g, beside a size of %g", gap, size)
		}
	})
}

// onDisc is a problem on a disc or in a ball, with every kind of function. They all fail outside.
func onDisc(dimensions int, radius float64) Problem {
	side := Direction{Beta: 1.5, KBeta: 1, Origin: -1, Length: 2}
	p := Problem{Beta: 1.5, KBeta: 1, Origin: -1, Length: 2, TEnd: 0.1, Y: &side}
	if dimensions == 3 {
		p.Z = &side
	}
	p.Region = shell{directionsOf(p), [3]float64{0.5, 0.5, 0.5}, -1, radius / 2}.region()
	root := atNodes(func(x, y, z, t float64) float64 { return (1 + t) * math.Sqrt(radius*radius-x*x-y*y-z*z) })
	p.Start.Rest, p.Forcing.Rest, p.Solution = root, root, root
	p.Left, p.Riesz = &Coefficient{Func: root, Varies: 15}, &one
	p.Reaction = &Reaction{Eval: func(dst, slope, u []float64, at Nodes, t float64) error {
		err := root(dst, at, t)
		for i, v := range u {
			if dst[i] -= v * v; slope != nil {
				slope[i] = -2 * v
			}
		}
		return err
	}}
	return p
}

func TestARegionGivesTheSameBitsOnThreadsAndAfterResuming(t *testing.T) {
	pauseAtEveryStep(t)
	for dimensions, cells := range map[int]int{2: 12, 3: 4} {
		p, o := onDisc(dimensions, 0.9), Options{Cells: cells, Steps: 2, Richardson: true, DampedSteps: 1, PeakError: true}
		want, all, err := saveAtEveryPause(t, NewLadder(p), o)
		if err != nil {
			t.Fatal(err)
		}
		wantResumed(t, p, o, all[len(all)-2], want)
		if o.Threads = new(changing); !sameValues(mustSolve(t, p, o), want) {
			t.Errorf("threads change the solution in %d dimensions", dimensions)
		}
	}
}

func TestNormsAndMassCountOnlyTheNodesInside(t *testing.T) {
	r := mustSolve(t, onDisc(2, 1), Options{Cells: 10, Steps: 2, Richardson: true, Profile: true})
	var mass, squares, largest float64
	for i, u := range r.Profile.CN {
		// The nodes such as (0.6, 0.8) lie on the edge, on either side of it by round-off.
		x, y := i%11-5, i/11-5
		if inside := x*x+y*y < 25; inside == math.IsNaN(u) || inside == math.IsNaN(r.Profile.Rem2[i]) || inside == math.IsNaN(r.Profile.Exact[i]) {
			t.Errorf("node (%d, %d) has the value %g", x, y, u)
		} else if inside {
			e := r.Profile.Exact[i] - u
			mass, squares, largest = mass+0.04*u, squares+0.04*e*e, max(largest, math.Abs(e))
		}
	}
	if !within(r.Mass, mass, 1e-14) || !within(r.CN.L2, math.Sqrt(squares), 1e-14) || r.CN.Max != largest {
		t.Errorf("the mass is %g and the norms are %+v, want %g, %g and %g", r.Mass, r.CN, mass, largest, math.Sqrt(squares))
	}
}

func TestANodeThatAlmostTouchesTheEdgeDoesNoHarm(t *testing.T) {
	for _, beta := range []float64{1.2, 2} {
		solve := func(gap float64) float64 {
			p := Problem{Beta: beta, KBeta: 1, Origin: -1, Length: 2, TEnd: 0.1, Y: &Direction{Beta: beta, KBeta: 1, Origin: -1, Length: 2}}
			p.Forcing.Products, p.Region = []Product{{}}, onDisc(2, 0.5+gap).Region
			return mustSolve(t, p, Options{Cells: 32, Steps: 8, DampedSteps: 2}).UMax
		}
		if near, on := solve(1e-10), solve(0); !within(near, on, 1e-5*on) {
			t.Errorf("beta = %g: max|u| is %g with nodes just inside the edge, and %g with them on it", beta, near, on)
		}
	}
}

func TestWhatARegionCannotDoIsRefused(t *testing.T) {
	for phrase, change := range map[string]func(*Problem, *Options){
		"the region is empty":         func(p *Problem, _ *Options) { p.Region = onDisc(2, 0).Region },
		"does not resolve the region": func(p *Problem, o *Options) { p.Region, o.Cells = onDisc(2, 0.05).Region, 7 },
		"cannot be split":             func(_ *Problem, o *Options) { o.Splitting = ADI },
		"two or three dimensions":     func(p *Problem, _ *Options) { p.Y = nil },
		"observation 2, at x = 0.9, y = 0.9,": func(_ *Problem, o *Options) {
			o.Observe = &Observations{X: []float64{0, 0.9}, Y: []float64{0, 0.9}, T: []float64{0, 0}}
		},
		"point mass at x = 0.9, y = 0.9": func(p *Problem, _ *Options) {
			p.Start.Products = []Product{{X: Factor{Point: true, At: 0.9}, Y: Factor{Point: true, At: 0.9}}}
		},
	} {
		p, o := onDisc(2, 1), Options{Cells: 8, Steps: 1}
		change(&p, &o)
		if _, err := Solve(t.Context(), p, o); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("got %v, want %q", err, phrase)
		}
	}
}

func TestEstimateBoundsTheMemoryOfARegion(t *testing.T) {
	for _, o := range []Options{{Cells: 2, Steps: 1}, {Cells: 70, CellsY: 36, Steps: 1, Profile: true}, {Cells: 19, CellsY: 6, CellsZ: 19, Steps: 1}} {
		p := smoothBox(2 + min(o.CellsZ, 1))
		p.Region = shell{directionsOf(p), [3]float64{0.5, 0.5, 0.5}, -1, 0.6}.region()
		if used, estimate := allocatedBytes(t, p, o), Estimate(o, p.Shape()).Bytes; used > estimate {
			t.Errorf("%+v: allocated %d bytes, estimated %d", o, used, estimate)
		}
	}
}
