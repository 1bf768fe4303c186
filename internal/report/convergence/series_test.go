package convergence

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// domain rounds typed steps to counts, as a grid does.
type domain struct{ length, tEnd float64 }

var unit = domain{1, 1}

func (d domain) points(hs []float64, rules ...func(h float64) float64) (points []Point) {
	for _, h := range hs {
		for _, tau := range rules {
			points = append(points, Point{math.Round(d.length / h), max(1, math.Round(d.tEnd/tau(h)))})
		}
	}
	return sorted(points)
}

func sorted(points []Point) []Point {
	slices.SortFunc(points, Point.Compare)
	return slices.Compact(points)
}

func rule(factor, power float64) func(float64) float64 {
	return func(h float64) float64 { return factor * math.Pow(h, power) }
}

func fixed(tau float64) func(float64) float64 { return rule(tau, 0) }

func inverses(counts ...float64) (steps []float64) {
	for _, n := range counts {
		steps = append(steps, 1/n)
	}
	return steps
}

func without(points []Point, gone ...Point) []Point {
	return slices.DeleteFunc(points, func(p Point) bool { return slices.Contains(gone, p) })
}

// describe lists each series as its rule and its refined counts.
func (d domain) describe(points []Point, by Direction) (series []string) {
	for _, l := range Arrange([][]Point{points}, by)[0] {
		var counts []int
		for _, i := range l.Members {
			counts = append(counts, int(l.Refined(points[i])))
		}
		series = append(series, fmt.Sprint(l.Rule(points, d.length, d.tEnd).Name, " ", counts))
	}
	slices.Sort(series)
	return series
}

func TestArrange(t *testing.T) {
	four, three, two := inverses(8, 16, 32, 64), inverses(8, 16, 32), inverses(8, 16)
	decay := domain{math.Pi, 0.4}
	product := unit.points(three, fixed(1.0/8), fixed(1.0/16), fixed(1.0/32))
	for _, c := range []struct {
		name   string
		domain domain
		points []Point
		by     Direction
		want   []string
	}{
		{"one row", unit, []Point{{8, 8}}, Unrefined, nil},
		{"tau = h", unit, unit.points(four, rule(1, 1)), Unrefined, []string{"τ = h [8 16 32 64]"}},
		{"tau = h has no series in h", unit, unit.points(four, rule(1, 1)), ByH, nil},
		{"uneven ratios", unit, unit.points(inverses(10, 15, 37), rule(1, 1)), Unrefined, []string{"τ = h [10 15 37]"}},
		{"both steps rounded", decay, decay.points(four, rule(1, 1)), Unrefined, []string{"τ ≈ h [25 50 101 201]"}},
		{"rounded to exact multiples", decay, decay.points(inverses(50, 100, 200), rule(1, 1)), Unrefined, []string{"τ ≈ h [157 314 628]"}},
		{"rounded to the same tau twice", domain{1, 0.4}, domain{1, 0.4}.points(inverses(10, 11, 12, 13, 14), rule(1, 1)), Unrefined,
			[]string{"τ ≈ h [10 11 12 13 14]"}},
		{"fixed tau", unit, unit.points(four, fixed(0.001)), Unrefined, []string{"τ = 1/1000 [8 16 32 64]"}},
		{"fixed h", decay, []Point{{314, 4}, {314, 13}}, Unrefined, []string{"h = π/314 [4 13]"}},
		{"rules that share values of tau", unit, unit.points(four, rule(1, 1), rule(0.25, 1)), Unrefined,
			[]string{"τ = h [8 16 32 64]", "τ = h/4 [8 16 32 64]"}},
		{"the same by h", unit, unit.points(four, rule(1, 1), rule(0.25, 1)), ByH, []string{"τ = 1/32 [8 32]", "τ = 1/64 [16 64]"}},
		{"h and h squared", unit, unit.points(four, rule(1, 1), rule(1, 2)), Unrefined, []string{"τ = h [8 16 32 64]", "τ = h² [8 16 32 64]"}},
		{"two rules, rounded", decay, decay.points(four, rule(1, 1), rule(1, 2)), Unrefined,
			[]string{"τ ≈ h [25 50 101 201]", "τ ≈ h² [25 50 101 201]"}},
		{"rules that share a row", unit, unit.points(three, rule(1.0/16, 1), rule(1, 2)), Unrefined,
			[]string{"τ = h/16 [8 16 32]", "τ = h² [8 16 32]"}},
		{"two meshes that share a row", unit, unit.points(two, rule(1.0/8, 1), rule(1, 2)), Unrefined, []string{"τ = h/8 [8 16]", "τ = h² [8 16]"}},
		{"two meshes of two rules", unit, unit.points(two, rule(1, 2), rule(0.5, 2)), Unrefined, []string{"τ = h² [8 16]", "τ = h²/2 [8 16]"}},
		{"as many rules as meshes", unit, unit.points(three, rule(1, 1), rule(0.5, 1), rule(0.25, 1)), Unrefined,
			[]string{"τ = h [8 16 32]", "τ = h/2 [8 16 32]", "τ = h/4 [8 16 32]"}},
		{"more rules than meshes", unit, unit.points(three, rule(1, 1), rule(0.5, 1), rule(0.25, 1), rule(1, 2)), Unrefined,
			[]string{"τ = h [8 16 32]", "τ = h/2 [8 16 32]", "τ = h/4 [8 16 32]", "τ = h² [8 16 32]"}},
		{"a rule beside a fixed tau", unit, unit.points(four, rule(1, 1), fixed(0.001)), Unrefined,
			[]string{"τ = 1/1000 [8 16 32 64]", "τ = h [8 16 32 64]"}},
		{"no line across rules to a fixed tau", unit, unit.points(three, rule(1, 1), rule(0.5, 1), rule(0.25, 1), fixed(0.001)), Unrefined,
			[]string{"τ = 1/1000 [8 16 32]", "τ = h [8 16 32]", "τ = h/2 [8 16 32]", "τ = h/4 [8 16 32]"}},
		{"two rules beside two fixed taus", unit, unit.points(four, rule(1, 1), rule(0.5, 1), fixed(0.001), fixed(0.0001)), Unrefined,
			[]string{"τ = 1/1000 [8 16 32 64]", "τ = 1/10000 [8 16 32 64]", "τ = h [8 16 32 64]", "τ = h/2 [8 16 32 64]"}},
		{"three studies in one directory", unit, sorted(slices.Concat(unit.points(three, rule(1, 1)), unit.points(four, fixed(0.001)),
			[]Point{{256, 2}, {256, 4}, {256, 8}})), Unrefined, []string{"h = 1/256 [2 4 8]", "τ = 1/1000 [8 16 32 64]", "τ = h [8 16 32]"}},
		{"a fractional power", unit, unit.points(four, rule(1, 1), rule(1, 1.8)), Unrefined, []string{"τ = h [8 16 32 64]", "τ ≈ h^1.8 [8 16 32 64]"}},
		{"a missing rung", unit, without(unit.points(four, rule(1, 1), rule(0.25, 1)), Point{16, 16}, Point{64, 256}), Unrefined,
			[]string{"τ = h [8 32 64]", "τ = h/4 [8 16 32]"}},
		{"a stray row", unit, append(unit.points(three, rule(1, 1)), Point{64, 256}), Unrefined, []string{"τ = h [8 16 32]"}},
		{"a rule changed midway", unit, []Point{{8, 8}, {16, 16}, {32, 1024}, {64, 4096}}, Unrefined, []string{"τ = h [8 16]", "τ = h² [32 64]"}},
		{"no power law", unit, []Point{{8, 108}, {16, 116}, {32, 132}, {64, 164}}, Unrefined, []string{"h and τ refined together [8 16 32 64]"}},
		{"one step finer, the other coarser", unit, []Point{{8, 32}, {16, 16}, {32, 8}}, Unrefined, nil},
		{"a square product", unit, product, Unrefined, []string{"τ = 1/16 [8 16 32]", "τ = 1/32 [8 16 32]", "τ = 1/8 [8 16 32]"}},
		{"the same by tau", unit, product, ByTau, []string{"h = 1/16 [8 16 32]", "h = 1/32 [8 16 32]", "h = 1/8 [8 16 32]"}},
		{"the same by both", unit, product, ByBoth, []string{"τ = 2 h [16 32]", "τ = h [8 16 32]", "τ = h/2 [8 16]"}},
		{"a product's diagonals are parallel", unit, unit.points(three, fixed(1.0/64), fixed(1.0/256), fixed(1.0/1024)), ByBoth,
			[]string{"τ = 4 h² [16 32]", "τ = h² [8 16 32]", "τ = h²/4 [8 16]"}},
		{"a product with one far smaller tau", unit, unit.points(four, fixed(0.1), fixed(0.05), fixed(0.025), fixed(0.001)), ByBoth,
			[]string{"τ = 0.4 h [8 16]", "τ = 0.8 h [8 16 32]", "τ = 1.6 h [16 32 64]", "τ = 3.2 h [32 64]"}},
		{"a product with no common diagonal", unit, unit.points(three, fixed(0.01), fixed(0.001), fixed(0.0001)), ByBoth,
			[]string{"τ ≈ 9 h^3.3 [8 16 32]", "τ ≈ 90 h^3.3 [16 32]", "τ ≈ h^3.3 [8 16]"}},
		{"a product that is longer in tau", unit, unit.points(two, fixed(1), fixed(0.5), fixed(0.25)), Unrefined,
			[]string{"h = 1/16 [1 2 4]", "h = 1/8 [1 2 4]"}},
		{"a study in h beside one in tau", unit, sorted([]Point{{8, 999}, {16, 999}, {32, 999}, {500, 4}, {500, 8}, {500, 16}}), Unrefined,
			[]string{"h = 1/500 [4 8 16]", "τ = 1/999 [8 16 32]"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := c.domain.describe(c.points, c.by); !slices.Equal(got, c.want) {
				t.Errorf("series of %v\n got %q\nwant %q", c.points, got, c.want)
			}
		})
	}
}

func TestTypedRulesAreRecoveredAfterRounding(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	known := []func(float64) float64{rule(1, 1), rule(0.25, 1), rule(0.1, 1), rule(1, 2), rule(0.5, 2)}
	for range 2000 {
		d := domain{1 + 4*random.Float64(), 0.5 + 4*random.Float64()}
		hs := []float64{1 / (24 + 10*random.Float64())}
		for range 3 + random.IntN(3) {
			hs = append(hs, hs[len(hs)-1]/(1.4+1.6*random.Float64()))
		}
		var rules []func(float64) float64
		var want, got []string
		for _, i := range random.Perm(len(known))[:1+random.IntN(3)] {
			rules, want = append(rules, known[i]), append(want, fmt.Sprint(d.points(hs, known[i])))
		}
		points := d.points(hs, rules...)
		for _, l := range Arrange([][]Point{points}, Unrefined)[0] {
			var members []Point
			for _, i := range l.Members {
				members = append(members, points[i])
			}
			got = append(got, fmt.Sprint(members))
		}
		slices.Sort(got)
		if slices.Sort(want); !slices.Equal(got, want) {
			t.Fatalf("on %+v\n got %q\nwant %q", d, got, want)
		}
	}
}

func TestAnyPointsGiveSoundSeries(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 3000 {
		points := make([]Point, 1+random.IntN(12))
		for i := range points {
			points[i] = Point{float64(2 + random.IntN(1<<random.IntN(7))), float64(1 + random.IntN(1<<random.IntN(7)))}
		}
		points = sorted(points)
		for _, l := range Arrange([][]Point{points}, Direction(random.IntN(4)))[0] {
			first, last := points[l.Members[0]], points[l.Members[len(l.Members)-1]]
			sound := len(l.Members) >= 2 && l.Rule(points, 1, 1).Name != "" &&
				(l.By == ByH) == (first.Steps == last.Steps) && (l.By == ByTau) == (first.Cells == last.Cells)
			for k, i := range l.Members[1:] {
				p, q := points[l.Members[k]], points[i]
				sound = sound && l.Refined(q) > l.Refined(p) && q.Steps >= p.Steps && q.Cells >= p.Cells
			}
			if !sound {
				t.Fatalf("%+v of %v is no refinement", l, points)
			}
		}
	}
}

func TestStepNames(t *testing.T) {
	for step, want := range map[Step]string{{1, 8}: "1/8", {0.4, 40}: "1/100", {math.Pi, 314}: "π/314", {3, 10}: "0.3", {0.4, 13}: "0.4/13", {10, 5}: "2"} {
		if got := step.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if got, want := StepNames([]Step{{0.4, 13}, {0.4, 26}}), []string{"0.4/13", "0.4/26"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
