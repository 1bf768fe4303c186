package region

import (
	"errors"
	"math"
	"testing"
)

// inSquare returns a region of the square (−1, 1)².
func inSquare(holds func(x, y float64) bool) *Region {
	return &Region{Box: [][2]float64{{-1, 1}, {-1, 1}}, Condition: func(dst []float64, at Nodes) {
		for i := range dst {
			if dst[i] = 0; holds(at[0][i%len(at[0])], at[1][i/len(at[0])]) {
				dst[i] = 1
			}
		}
	}}
}

var (
	annulus = inSquare(func(x, y float64) bool { return x*x+y*y <= 1 && x*x+y*y >= 0.25 })
	lShape  = inSquare(func(x, y float64) bool { return x <= 0 || y <= 0 })
)

func TestPointsOnTheEdgeLieOutside(t *testing.T) {
	for _, p := range []Point{{0, 0}, {0, 0.5}, {0.5, 0}, {-1, 0}} {
		if lShape.Contains(p) {
			t.Errorf("the L-shape contains %v", p)
		}
	}
	if annulus.Contains(Point{0.6, 0.8}) || !annulus.Contains(Point{0.6, 0.8 - 1e-9}) {
		t.Error("the annulus does not end at (0.6, 0.8)")
	}
}

func TestChordsEndOnTheEdge(t *testing.T) {
	for _, c := range []struct {
		region *Region
		y      float64
		want   [][2]float64
	}{
		{annulus, 0.3, [][2]float64{{-math.Sqrt(0.91), -0.4}, {0.4, math.Sqrt(0.91)}}},
		{lShape, -0.5, [][2]float64{{-1, 1}}},
		{inSquare(func(x, y float64) bool { return x <= 0.1 || y <= 0 }), 0, [][2]float64{{-1, 0.1}}}, // It runs along the edge.
	} {
		got := c.region.Chords(Point{0, c.y}, 0, nil)
		for i, want := range c.want {
			if len(got) != len(c.want) || math.Abs(got[i][0]-want[0])+math.Abs(got[i][1]-want[1]) > 1e-11 {
				t.Fatalf("at y = %g the chords are %v, want %v", c.y, got, c.want)
			}
		}
	}
}

func TestAMeshMustHaveANodeInEachPartAndHole(t *testing.T) {
	near := func(x, y, cx, cy, radius float64) bool { return math.Hypot(x-cx, y-cy) < radius }
	for name, c := range map[string]struct {
		holds  func(x, y float64) bool
		isHole bool
	}{
		"speck":            {func(x, y float64) bool { return near(x, y, 0.06, 0.06, 0.01) }, false},
		"island":           {func(x, y float64) bool { return x < 0.01 || near(x, y, 0.19, 0.06, 0.05) }, false},
		"hole":             {func(x, y float64) bool { return !near(x, y, 0.06, 0.06, 0.02) }, true},
		"hole by the edge": {func(x, y float64) bool { return !near(x, y, 0.81, 0.06, 0.05) }, true},
		"wall":             {func(x, y float64) bool { return math.Abs(x-0.06) > 0.02 || y < 0 }, true},
	} {
		r := inSquare(c.holds)
		if e, ok := errors.AsType[*UnresolvedError](r.CheckMesh([]int{16, 16})); !ok || e.IsHole != c.isHole || r.Contains(Point{e.Near[0], e.Near[1]}) == c.isHole {
			t.Errorf("%s: 16 cells give %v", name, e)
		}
		if err := r.CheckMesh([]int{100, 100}); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	if err := inSquare(func(x, _ float64) bool { return x > 2 }).CheckMesh([]int{16, 16}); !errors.Is(err, ErrEmpty) {
		t.Errorf("an empty region gives %v", err)
	}
}

func TestCornersAndCurvesNeedNoFineMesh(t *testing.T) {
	triangle := inSquare(func(x, y float64) bool { return y > -0.7 && y < 1-2*math.Abs(x) })
	ellipse := inSquare(func(x, y float64) bool { return math.Hypot(x+y, 2.5*(x-y)) < 1.3 })
	for i, r := range []*Region{triangle, ellipse, annulus, lShape} {
		for cells := 6; cells < 24; cells++ {
			if err := r.CheckMesh([]int{cells, cells}); err != nil {
				t.Errorf("region %d: %v", i, err)
			}
		}
		if r.IsConvex() != (i < 2) {
			t.Errorf("region %d: IsConvex is %v", i, r.IsConvex())
		}
	}
}

func TestTheOutlineHasTheLengthOfTheEdge(t *testing.T) {
	var length float64
	for _, s := range annulus.Outline(Point{}, 1, 0) {
		length += math.Hypot(s[1][0]-s[0][0], s[1][1]-s[0][1])
	}
	if math.Abs(length-3*math.Pi) > 1e-3 {
		t.Errorf("the outline has the length %g, want 3π", length)
	}
}
