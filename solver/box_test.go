package solver

import (
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
)

// atNodes makes a Function of f, which gets 0 for a coordinate that the problem lacks.
func atNodes(f func(x, y, z, t float64) float64) Function {
	return func(dst []float64, at Nodes, t float64) error {
		for i := range dst {
			line, z := i/len(at.X), 0.0
			if at.Z != nil {
				z = at.Z[line/len(at.Y)]
			}
			dst[i] = f(at.X[i%len(at.X)], at.Y[line%len(at.Y)], z, t)
		}
		return nil
	}
}

// boxInterior returns the solution on the interior nodes of a box, and the method that ran.
func boxInterior(t tester, p Problem, o Options) (u []float64, ran Method) {
	t.Helper()
	o.Profile = true
	r := mustSolve(t, p, o)
	inside := func(i, n int) bool { return n == 0 || (0 < i%n && i%n < n-1) }
	nx, ny, nz := len(r.Profile.X), len(r.Profile.Y), len(r.Profile.Z)
	for i, v := range r.Profile.CN {
		if inside(i, nx) && inside(i/nx, ny) && inside(i/nx/ny, nz) {
			u = append(u, v)
		}
	}
	return u, Method(r.Method)
}

// boxRoundOff is roundOff for a drawn box.
func boxRoundOff(p Problem, u []float64) float64 {
	return 1e-10*maxAbs(u) + 1e-13*(float64(len(p.Start.Products))+float64(len(p.Forcing.Products))*p.TEnd)
}

// drawBox draws constant symmetric coefficients and rough data that separate,
// with up to so many cells along each side of a rectangle or of a box.
func drawBox(t *rapid.T, flatCells, solidCells, steps float64) (Problem, Options) {
	direction := func() *Direction {
		p := drawEquation(t)
		return &Direction{Alpha: p.Alpha, Beta: p.Beta, KAlpha: p.KAlpha, KBeta: p.KBeta, Length: p.Length}
	}
	p, most := drawEquation(t), flatCells
	if p.Y = direction(); evenly(t, "solid", 0, 3) < 1 {
		p.Z, most = direction(), solidCells
	}
	cells := func() int { return int(evenly(t, "cells", 2, most+1)) }
	o := Options{
		Cells: cells(), CellsY: cells(), Steps: int(logEvenly(t, "steps", 1, steps)),
		Scheme:      rapid.SampledFrom(allSchemes).Draw(t, "scheme"),
		TimeRule:    rapid.SampledFrom([]TimeRule{Trapezoid, Midpoint, Mean}).Draw(t, "rule"),
		Splitting:   rapid.SampledFrom([]Splitting{Unsplit, ADI}).Draw(t, "splitting"),
		DampedSteps: rapid.SampledFrom([]int{0, 0, 1, 2}).Draw(t, "damped"),
	}
	if p.Z != nil {
		o.CellsZ = cells()
	}
	product := func(time Func) Product {
		product := Product{Time: time, X: Factor{Func: drawShape(t, p.Length)}, Y: Factor{Func: drawShape(t, p.Y.Length)}}
		if p.Z != nil {
			product.Z.Func = drawShape(t, p.Z.Length)
		}
		return product
	}
	for range rapid.IntRange(0, 2).Draw(t, "terms") {
		root, end := evenly(t, "root", 0, 1), p.TEnd
		signal := pointwise(func(t float64) float64 { return (t/end - root) * (t / end) * (t / end) })
		if o.TimeRule != Mean {
			signal = cosine(logEvenly(t, "omega", 1, 1e3) / p.TEnd)
		}
		p.Forcing.Products = append(p.Forcing.Products, product(signal))
	}
	for range rapid.IntRange(max(0, 1-len(p.Forcing.Products)), 2).Draw(t, "starts") {
		p.Start.Products = append(p.Start.Products, product(nil))
	}
	return p, o
}

// drawCoefficient draws nil, a constant, or a function that varies by a factor of up to nine.
func drawCoefficient(t *rapid.T, p *Problem, size float64) *Coefficient {
	varies := rapid.SampledFrom([]Coordinates{0, 0, 0, AlongX, AlongY, AlongT, AlongX | AlongY | AlongZ, 15}).Draw(t, "varies")
	if varies == 0 {
		return rapid.SampledFrom([]*Coefficient{nil, {Value: size}}).Draw(t, "constant")
	}
	if p.Z == nil {
		varies &^= AlongZ
	}
	var waves [4]float64
	for k := range waves {
		waves[k] = float64(varies>>k&1) * evenly(t, "wave", 1, 5)
	}
	end := p.TEnd
	return &Coefficient{Varies: varies, Func: atNodes(func(x, y, z, t float64) float64 {
		return size * (1 + 0.8*math.Sin(waves[0]*x+waves[1]*y+waves[2]*z+waves[3]*t/end))
	})}
}

// generalise gives a drawn box one-sided terms, velocities and coefficients that vary.
func generalise(t *rapid.T, p *Problem, o Options) {
	p.TEnd = min(p.TEnd, 1) // Longer steps with such velocities make ADI grow without bound.
	transports := []*Transport{&p.Transport, &p.Y.Transport}
	if p.Z != nil {
		transports = append(transports, &p.Z.Transport)
	}
	for _, tr := range transports {
		tr.Velocity, tr.Riesz = drawCoefficient(t, p, evenly(t, "velocity", -2, 2)), drawCoefficient(t, p, 0.7)
		if o.Scheme != Centred {
			tr.Left, tr.Right = drawCoefficient(t, p, 1), drawCoefficient(t, p, 0.3)
		}
	}
}

// addWhatDoesNotSeparate may add a mild reaction, and data that are no products.
func addWhatDoesNotSeparate(t *rapid.T, p *Problem) {
	end := p.TEnd
	if rapid.Bool().Draw(t, "rest") {
		p.Start.Rest = atNodes(func(x, y, z, _ float64) float64 { return math.Sin(1e3 * (x*y + z)) })
		p.Forcing.Rest = atNodes(func(x, y, z, t float64) float64 { return math.Cos(5*x*y+z) * t / end / end })
	}
	if rapid.Bool().Draw(t, "reaction") {
		p.Reaction = &Reaction{Varies: AlongX | AlongT, Eval: func(dst, slope, u []float64, at Nodes, t float64) error {
			for i, v := range u {
				rate := 0.3 * math.Cos(at.X[i%len(at.X)]+t/end) / end
				if dst[i] = rate * math.Sin(v); slope != nil {
					slope[i] = rate * math.Cos(v)
				}
			}
			return nil
		}}
	}
}

// checkBox holds each method to want, and counts those that ran.
func checkBox(t *rapid.T, p Problem, o Options, want []float64, counts map[Method]int, methods ...Method) {
	for _, o.Method = range methods {
		got, ran := boxInterior(t, p, o)
		if e := distance(got, want); !(e <= boxRoundOff(p, want)) {
			t.Fatalf("%+v ran %s: off by %.1e where max|u| is %.1e", o, ran, e, maxAbs(want))
		}
		if ran == o.Method {
			counts[ran]++
		}
	}
}

func TestEveryTierMatchesADenseSolverInABox(t *testing.T) {
	counts := map[Method]int{}
	rapid.Check(t, func(t *rapid.T) {
		p, o := drawBox(t, 13, 6, 12)
		checkBox(t, p, o, newBoxOracle(t, p, o).solve(), counts, allMethods...)
		addWhatDoesNotSeparate(t, &p)
		checkBox(t, p, o, newBoxOracle(t, p, o).solve(), map[Method]int{}, March, Dense)
	})
	if counts[Projection] < counts[March]*9/10 || counts[Dense] != counts[March] {
		t.Errorf("the tiers ran %v times", counts)
	}
}

func TestGeneralCoefficientsMatchADenseSolverInABox(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, o := drawBox(t, 13, 6, 8)
		generalise(t, &p, o)
		addWhatDoesNotSeparate(t, &p)
		checkBox(t, p, o, newBoxOracle(t, p, o).solve(), map[Method]int{}, Auto)
	})
}

// Lines of more than 256 nodes are taken by FFT.
func TestLongLinesMatchADenseSolver(t *testing.T) {
	for seed, cells := range [][2]int{{263, 3}, {3, 259}, {2, 307}, {258, 2}} {
		rapid.Custom(func(r *rapid.T) bool {
			p, o := drawBox(r, 2, 2, 3)
			p.TEnd, o.Cells, o.CellsY, o.Splitting = 0.05, cells[0], cells[1], []Splitting{ADI, Unsplit}[seed/2]
			generalise(r, &p, o)
			want := newBoxOracle(t, p, o).solve()
			if got, _ := boxInterior(t, p, o); !(distance(got, want) <= boxRoundOff(p, want)) {
				t.Errorf("%+v: off by %.1e where max|u| is %.1e", o, distance(got, want), maxAbs(want))
			}
			return true
		}).Example(seed)
	}
}

func TestLongLinesMatchDiagonalisation(t *testing.T) {
	p := smoothBox(3)
	for _, o := range []Options{{Cells: 12, CellsY: 259, CellsZ: 4}, {Cells: 4, CellsY: 6, CellsZ: 263, Splitting: ADI}} {
		o.Steps, o.Method = 3, Dense
		want, _ := boxInterior(t, p, o)
		o.Method = March
		if got, _ := boxInterior(t, p, o); !(distance(got, want) <= boxRoundOff(p, want)) {
			t.Errorf("%+v: off by %.1e where max|u| is %.1e", o, distance(got, want), maxAbs(want))
		}
	}
}

// On these meshes a basis is far from complete, so only the bound on the error can end its growth.
func TestProjectionMatchesDiagonalisationOnLargerBoxes(t *testing.T) {
	counts := map[Method]int{}
	rapid.Check(t, func(t *rapid.T) {
		p, o := drawBox(t, 180, 44, 100)
		if rapid.Bool().Draw(t, "point") {
			p.Start.Products = append(p.Start.Products, Product{X: Factor{Point: true, At: 0.37 * p.Length}})
		}
		o.Method = Dense
		want, _ := boxInterior(t, p, o)
		counts[Dense]++
		checkBox(t, p, o, want, counts, Projection)
	})
	if counts[Projection] < counts[Dense]*9/10 {
		t.Errorf("the tiers ran %v times", counts)
	}
}

// exchanged swaps the parts that x and y play in a problem without a reaction or a Rest.
func exchanged(p Problem, o Options) (Problem, Options) {
	d := directionsOf(p)
	for k := range d {
		for _, c := range []**Coefficient{&d[k].Velocity, &d[k].Left, &d[k].Right, &d[k].Riesz} {
			if old := *c; old != nil && old.Func != nil {
				varies := old.Varies&^(AlongX|AlongY) | old.Varies&AlongX<<1 | old.Varies&AlongY>>1
				*c = &Coefficient{Varies: varies, Func: func(dst []float64, at Nodes, t float64) error {
					err := old.Func(dst, Nodes{at.Y, at.X, at.Z}, t)
					copy(dst, transposedPlanes(dst, len(at.Y), len(at.X)))
					return err
				}}
			}
		}
	}
	y := d[1]
	p.Alpha, p.Beta, p.KAlpha, p.KBeta, p.Length, p.Transport, p.Y = y.Alpha, y.Beta, y.KAlpha, y.KBeta, y.Length, y.Transport, &d[0]
	if p.Z != nil {
		p.Z = &d[2]
	}
	for _, data := range []*Data{&p.Start, &p.Forcing} {
		data.Products = slices.Clone(data.Products)
		for i, product := range data.Products {
			data.Products[i].X, data.Products[i].Y = product.Y, product.X
		}
	}
	o.Cells, o.CellsY = o.CellsY, o.Cells
	return p, o
}

// transposedPlanes transposes each plane of nx by ny values.
func transposedPlanes(u []float64, nx, ny int) []float64 {
	v := make([]float64, len(u))
	for i, value := range u {
		v[i-i%(nx*ny)+i%nx*ny+i/nx%ny] = value
	}
	return v
}

func TestExchangingDirectionsExchangesTheUnsplitSolution(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, o := drawBox(t, 31, 9, 8)
		o.Splitting, o.Method = Unsplit, rapid.SampledFrom(allMethods).Draw(t, "method")
		if o.Method == Auto {
			generalise(t, &p, o)
		}
		u, _ := boxInterior(t, p, o)
		q, swapped := exchanged(p, o)
		checkBox(t, q, swapped, transposedPlanes(u, o.Cells-1, o.CellsY-1), map[Method]int{}, o.Method)
	})
}

// smoothBox has two products that are smooth, and flat at the sides.
func smoothBox(dimensions int) Problem {
	bump := Factor{Func: pointwise(func(x float64) float64 { return math.Pow(math.Sin(math.Pi*x), 4) })}
	skew := Factor{Func: pointwise(func(x float64) float64 { return x * x * (1 - x) })}
	p := Problem{Beta: 1.8, KBeta: 1, Length: 1, TEnd: 1, Y: &Direction{Beta: 1.4, KBeta: 1, Length: 1}}
	p.Start.Products, p.Forcing.Products = []Product{{X: bump, Y: bump}}, []Product{{Time: cosine(5), X: bump, Y: skew}}
	if dimensions == 3 {
		p.Z, p.Start.Products[0].Z, p.Forcing.Products[0].Z = &Direction{Beta: 1.6, KBeta: 1, Length: 1}, bump, bump
	}
	return p
}

// sheared gives p a one-sided term and a velocity that vary across their direction.
func sheared(p Problem) Problem {
	p.Velocity = &Coefficient{Varies: AlongY, Func: atNodes(func(_, y, _, _ float64) float64 { return 1 - y*y })}
	p.Left = &Coefficient{Varies: AlongX | AlongY, Func: atNodes(func(x, y, _, _ float64) float64 { return 1 + x*y })}
	return p
}

func TestThreadsLeaveTheBitsOfABoxAlone(t *testing.T) {
	for _, c := range []struct {
		p Problem
		o Options
	}{
		{sheared(smoothBox(2)), Options{Cells: 270, CellsY: 261, Steps: 1, Splitting: ADI}},
		{sheared(smoothBox(3)), Options{Cells: 43, Steps: 1}},
		{smoothBox(2), Options{Cells: 300, Steps: 50, Method: Projection}},
	} {
		c.p.TEnd = 0.01
		alone, _ := boxInterior(t, c.p, c.o)
		c.o.Threads = parallel.Spare(3)
		if shared, _ := boxInterior(t, c.p, c.o); !slices.Equal(alone, shared) {
			t.Errorf("%+v: threads change u by %.1e", c.o, distance(alone, shared))
		}
	}
}

func TestADirectionMayHaveAnyConstantRieszCoefficient(t *testing.T) {
	half := &Coefficient{Func: atNodes(func(_, _, _, _ float64) float64 { return 0.5 })}
	for _, riesz := range []*Coefficient{{Value: 0}, {Value: 3}, half} {
		p, o := smoothBox(2), Options{Cells: 7, CellsY: 10, Steps: 4, Scheme: WSGD, TimeRule: Trapezoid}
		p.Y.Riesz = riesz
		want := newBoxOracle(t, p, o).solve()
		for _, o.Method = range []Method{March, Dense, Projection} {
			if got, ran := boxInterior(t, p, o); ran != o.Method || !(distance(got, want) <= boxRoundOff(p, want)) {
				t.Errorf("riesz %+v: %s ran for %s, and is off by %.1e", riesz, ran, o.Method, distance(got, want))
			}
		}
	}
}

func TestANegativeCoefficientInABoxNamesItsDirection(t *testing.T) {
	p := smoothBox(2)
	p.Y.Left = &Coefficient{Varies: AlongX, Func: atNodes(func(x, _, _, _ float64) float64 { return 0.5 - x })}
	if _, err := Solve(t.Context(), p, Options{Cells: 4, Steps: 1}); err == nil || !strings.Contains(err.Error(), "left along y is -0.25 at x = 0.75") {
		t.Errorf("got %v", err)
	}
}
