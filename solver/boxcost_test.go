package solver

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// reacting gives p the Allen-Cahn term.
func reacting(p Problem) Problem {
	p.Reaction = &Reaction{Eval: func(dst, slope, u []float64, _ Nodes, _ float64) error {
		for i, v := range u {
			if dst[i] = v - v*v*v; slope != nil {
				slope[i] = 1 - 3*v*v
			}
		}
		return nil
	}}
	return p
}

// drifting gives p constant coefficients that are not symmetric.
func drifting(p Problem) Problem {
	p.Velocity, p.Left = &Coefficient{Value: 1}, &Coefficient{Value: 1}
	return p
}

// pulsing gives p a coefficient that depends on t as well.
func pulsing(p Problem) Problem {
	p.Right = &Coefficient{Varies: AlongX | AlongT, Func: atNodes(func(x, _, _, t float64) float64 { return 1 + x*math.Cos(t) })}
	return p
}

var boxKinds = map[string]func(Problem) Problem{
	"plain": func(p Problem) Problem { return p }, "reacting": reacting, "drifting": drifting, "sheared": sheared, "pulsing": pulsing,
}

// BenchmarkBoxTiers reports Estimate's seconds over the true ones, and its Bytes
// over all that was allocated.
func BenchmarkBoxTiers(b *testing.B) {
	for _, c := range []struct {
		kind                     string
		dimensions, cells, steps int
		method                   Method
		splitting                Splitting
	}{
		{"plain", 2, 64, 64, Projection, Unsplit}, {"plain", 2, 2048, 2048, Projection, Unsplit},
		{"plain", 3, 32, 32, Projection, Unsplit}, {"plain", 3, 256, 256, Projection, ADI},
		{"plain", 2, 64, 64, Dense, Unsplit}, {"plain", 2, 512, 512, Dense, ADI}, {"plain", 3, 128, 64, Dense, Unsplit},
		{"reacting", 2, 256, 128, Dense, Unsplit}, {"reacting", 2, 64, 64, March, ADI},
		{"drifting", 2, 128, 128, March, ADI}, {"drifting", 2, 512, 32, March, ADI}, {"drifting", 2, 128, 128, March, Unsplit},
		{"sheared", 2, 16, 16, March, Unsplit}, {"sheared", 2, 128, 128, March, ADI}, {"sheared", 2, 128, 128, March, Unsplit},
		{"sheared", 2, 300, 16, March, Unsplit}, {"sheared", 3, 32, 32, March, Unsplit}, {"sheared", 3, 64, 16, March, ADI},
		{"pulsing", 2, 64, 64, March, ADI}, {"pulsing", 2, 64, 64, March, Unsplit},
	} {
		b.Run(fmt.Sprintf("%s/%s/%s/%d^%d", c.method, c.kind, c.splitting, c.cells, c.dimensions), func(b *testing.B) {
			p := boxKinds[c.kind](smoothBox(c.dimensions))
			o := Options{Cells: c.cells, Steps: c.steps, Method: c.method, Splitting: c.splitting}
			o.Stiffness = math.Pow(float64(c.cells), p.Beta) / float64(c.steps)
			for b.Loop() {
				if r := mustSolve(b, p, o); r.Method != string(c.method) {
					b.Fatalf("%s ran", r.Method)
				}
			}
			b.ReportMetric(Estimate(o, p.Shape()).Seconds*float64(b.N)/b.Elapsed().Seconds(), "estimate/true")
		})
	}
}

func TestEstimateBoundsTheMemoryOfABox(t *testing.T) {
	for kind, with := range boxKinds {
		for _, o := range []Options{
			{Cells: 2, CellsY: 2, Steps: 1}, {Cells: 70, CellsY: 50, Steps: 2, Profile: true}, {Cells: 3, CellsY: 300, Steps: 2},
			{Cells: 5, CellsY: 6, CellsZ: 4, Steps: 2, Richardson: true},
		} {
			p := with(smoothBox(2 + min(o.CellsZ, 1)))
			for _, o.Method = range []Method{March, Dense, Projection} {
				for _, o.Splitting = range []Splitting{Unsplit, ADI} {
					if kind != "plain" && o.Method != Dense { // That gives way to March where it must.
						continue
					}
					if used, estimate := allocatedBytes(t, p, o), Estimate(o, p.Shape()).Bytes; used > estimate {
						t.Errorf("%s, %+v: allocated %d bytes, estimated %d", kind, o, used, estimate)
					}
				}
			}
		}
	}
}

func TestTheEstimateOfABoxFollowsItsStiffnessAndItsObservedTimes(t *testing.T) {
	p := drifting(smoothBox(2))
	mild, stiff := Estimate(Options{Cells: 128, Steps: 32, Stiffness: 0.1}, p.Shape()), Estimate(Options{Cells: 128, Steps: 32, Stiffness: 100}, p.Shape())
	if stiff.Seconds < 5*mild.Seconds || stiff.Bytes != mild.Bytes {
		t.Errorf("mild steps cost %+v, and stiff ones %+v", mild, stiff)
	}
	p = smoothBox(2)
	observing := func(times int) float64 {
		o := &Observations{TEnd: 1}
		for i := range 1000 {
			o.X, o.Y, o.T = append(o.X, 0.5), append(o.Y, 0.5), append(o.T, float64(i%times)/float64(times))
		}
		return Estimate(Options{Cells: 512, Steps: 256, Observe: o}, p.Shape()).Seconds
	}
	if few, many := observing(2), observing(100); many < 4*few {
		t.Errorf("two observed times cost %g s, and a hundred %g s", few, many)
	}
}

func TestAutoPicksEachTierOfABox(t *testing.T) {
	for _, c := range []struct {
		p    Problem
		o    Options
		want Method
	}{
		{smoothBox(2), Options{Cells: 400, Steps: 400}, Projection},
		{smoothBox(2), Options{Cells: 16, Steps: 16}, Dense},
		{smoothBox(2), Options{Cells: 300, Steps: 20, Observe: &Observations{X: []float64{0.5}, Y: []float64{0.5}, T: []float64{0.5}}}, Dense},
		{reacting(smoothBox(2)), Options{Cells: 40, Steps: 40, Method: Projection}, Dense},
		{drifting(smoothBox(2)), Options{Cells: 16, Steps: 16, Method: Dense}, March},
	} {
		if ran := mustSolve(t, c.p, c.o).Method; ran != string(c.want) {
			t.Errorf("%+v ran %s, want %s", c.o, ran, c.want)
		}
	}
}

func TestALargeSeparableCubeUsuallyNeedsLittleMoreThanOneVector(t *testing.T) {
	p := smoothBox(3)
	const vector = 8 * 511 * 511 * 511
	if c := Estimate(Options{Cells: 512, Steps: 512}, p.Shape()); c.UsualBytes < vector || c.UsualBytes > 1.5*vector || c.Bytes < 4*vector {
		t.Errorf("a vector has %d bytes, and the estimate is %+v", vector, c)
	}
}

func TestAnUnverifiedBoxTakesEveryStepIfThatFits(t *testing.T) {
	p, o := smoothBox(2), Options{Cells: 400, CellsY: 30, Steps: 5, Method: March}
	// The norm of the first factor overflows, and leaves no bound on the error.
	constant := func(c float64) Factor { return Factor{Func: pointwise(func(float64) float64 { return c })} }
	p.Start.Products[0] = Product{X: constant(1e308), Y: constant(1e-307)}
	want, _ := boxInterior(t, p, o)
	o.Method = Projection
	got, ran := boxInterior(t, p, o)
	if ran == Projection || !(distance(got, want) <= boxRoundOff(p, want)) {
		t.Errorf("%s ran, and is off by %.1e where max|u| is %.1e", ran, distance(got, want), maxAbs(want))
	}
	o.Memory = Estimate(o, p.Shape()).Bytes
	mustSolve(t, p, o)
	o.Memory = 2 * 8 * 400 * 30
	if _, err := Solve(t.Context(), p, o); err == nil || !strings.Contains(err.Error(), "allow more memory") {
		t.Errorf("with too little memory, got %v", err)
	}
}
