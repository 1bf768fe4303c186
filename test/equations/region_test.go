package equations

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
)

const inSquare = "[problem]\ndimensions = 2\norigin = -1\nlength = 2\n"

func TestAnEllipseMatchesTheContinuousSolution(t *testing.T) {
	t.Parallel()
	// These are from a Galerkin method with weighted Jacobi polynomials, and have about 8 digits.
	want := []float64{0.148023978, 0.173334189, 0.167653475, 0.124096340, 0.153891087, 0.147172081}
	dir := run(t, "richardson = false\ndamped_steps = 2\nprofile = true\n"+inSquare+`region = "x^2 + (y/0.6)^2 < 1"
source = 1
[observe]
x = [-0.5, 0, 0.25]
y = [0, 0.25]
[grid]
beta = 1.5
t_end = 0.25
cells = 128
steps = 32`)
	_, probes := readTable(t, dir, "probes")
	for i, v := range want {
		if got := probes[i].number(t, "cn"); !(math.Abs(got-v) < 2e-4) {
			t.Errorf("%v, want %g", probes[i], v)
		}
	}
	_, nodes := readTable(t, dir, "profiles")
	for _, n := range nodes {
		if inside := math.Hypot(n.number(t, "x"), n.number(t, "y")/0.6) < 1-1e-9; inside == (n["cn"] == "") {
			t.Fatalf("the profile has %v", n)
		}
	}
}

func TestASteadyStateOnADiscMatchesTheContinuousSolution(t *testing.T) {
	t.Parallel()
	_, probes := readTable(t, run(t, "richardson = false\nsteady = true\n"+inSquare+`region = "x^2 + y^2 < 1"
source = 1
reaction = "-4*u"
[observe]
x = [0, 0.75]
y = 0.5
[grid]
beta = 1.5
cells = 64`), "probes")
	for i, want := range []float64{0.14338218, 0.06152050} { // These are from the same Galerkin method.
		if got := probes[i].number(t, "cn"); !(math.Abs(got-want) < 1e-4) {
			t.Errorf("%v, want %g", probes[i], want)
		}
	}
}

func TestManufacturedSolutionsInRegionsHaveOrderTwo(t *testing.T) {
	const (
		annulus = "region = '0.16 < x^2 + y^2 < 1'\nexact = 'exp(-t)*((1 - x^2 - y^2)*(x^2 + y^2 - 0.16))^4'\n"
		lShape  = "region = 'x < 0 or y < 0'\nexact = 'exp(-t)*(x*y*(1 - x^2)*(1 - y^2))^4'\n"
		ball    = "region = 'x^2 + y^2 + z^2 < 1'\nexact = 'exp(-t)*(1 - x^2 - y^2 - z^2)^4'\n"
		terms   = "edge_correction = false\nleft = '1 + x*y'\nright = 0.3\nvelocity = 'y*(1 + t)'\nreaction = 'u - u^3'\n"
	)
	for name, c := range map[string]struct {
		problem           string
		dimensions, cells int
	}{"annulus": {annulus, 2, 48}, "L-shape": {lShape, 2, 48}, "ball": {ball, 3, 12}, "annulus with every term": {annulus + terms, 2, 32}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, rows := readTable(t, run(t, fmt.Sprintf("richardson = false\n[problem]\ndimensions = %d\norigin = -1\nlength = 2\nsource = 'auto'\n%s"+
				"[grid]\nalpha = 0.5\nk_alpha = 0.5\nbeta = 1.6\nt_end = 0.05\ncells = [%d, %d]\nsteps = 4", c.dimensions, c.problem, c.cells, 2*c.cells)), "runs")
			coarse, fine := findJob(t, rows, fmt.Sprint("cells=", c.cells)), findJob(t, rows, fmt.Sprint("cells=", 2*c.cells))
			if order := math.Log2(coarse.number(t, "cn_err_max") / fine.number(t, "cn_err_max")); !(math.Abs(order-2) < 0.15) {
				t.Errorf("the order is %.2f", order)
			}
		})
	}
}

func TestNewtonsMethodHasOrderTwoInARegion(t *testing.T) {
	t.Parallel()
	_, rows := readTable(t, run(t, "steady = true\nrichardson = false\n"+inSquare+`region = "x^2 + y^2 < 1"
exact = "(1 - x^2 - y^2)^4"
source = "auto"
initial = 0
velocity = "1 + y"
reaction = "u - 5*u^3"
[grid]
beta = 1.6
cells = [16, 32]`), "runs")
	if order := math.Log2(findJob(t, rows, "cells=16").number(t, "cn_err_max") / findJob(t, rows, "cells=32").number(t, "cn_err_max")); !(math.Abs(order-2) < 0.15) {
		t.Errorf("the order is %.2f", order)
	}
}

// The correction is exact for this solution, so any error is that of the source's quadrature. The
// solution has an infinite slope on the edge, and no value outside.
func TestTheSourceOfASolutionThatIsSingularOnTheEdgeIsAccurate(t *testing.T) {
	t.Parallel()
	_, rows := readTable(t, run(t, "richardson = false\n"+inSquare+`region = "x^2 + (y/0.7)^2 < 0.9"
exact = "(1 + t)*(0.9 - x^2 - (y/0.7)^2)^(beta/2)"
source = "auto"
[grid]
beta = [1.2, 1.9]
cells = 20
steps = 2`), "runs")
	for _, row := range rows {
		if e := row.number(t, "cn_err_max"); !(e < 1e-9) {
			t.Errorf("beta = %s: the error is %g", row["beta"], e)
		}
	}
}

// With a source of 1, the steady state in a ball is a multiple of (1 − r²)^(β/2), and the scheme is exact at the nodes.
func TestObservationsNearTheEdgeFollowTheSolutionThere(t *testing.T) {
	t.Parallel()
	for dimensions, points := range map[int]string{2: "x = [-0.7, 0.01, 0.69]\ny = [0.5, 0.71]", 3: "x = [-0.57, 0.5]\ny = 0.56\nz = [0.1, 0.59]"} {
		_, probes := readTable(t, run(t, fmt.Sprintf("richardson = false\nsteady = true\n[problem]\ndimensions = %d\norigin = -1\nlength = 2\nsource = 1\n"+
			"region = '%s < 1'\n[observe]\n%s\n[grid]\nbeta = 1.5\ncells = 12", dimensions, "x^2 + y^2 + z^2"[:6*dimensions-3], points)), "probes")
		for _, p := range probes {
			square := 0.0
			for _, name := range []string{"x", "y", "z"}[:dimensions] {
				square += math.Pow(p.number(t, name), 2)
			}
			want := math.Pow(1-square, 0.75) / math.Gamma(2.5) / float64(dimensions)
			if got := p.number(t, "cn"); square > 0.9 && !(math.Abs(got-want) < 1e-8) || !(math.Abs(got-want) < 1e-3) {
				t.Errorf("%v, want %g", p, want)
			}
		}
	}
}

func TestThinWallsAndSmallHolesAreNotMissed(t *testing.T) {
	for region, want := range map[string]string{
		"abs(x - 0.3) > 1e-6 or y < 0":      "no node lies in the hole or gap near x = 0.3",
		"(x - 0.3)^2 + (y - 0.2)^2 > 1e-10": "no node lies in the hole or gap near x = 0.3, y = 0.2",
		"x < 0 or 0.7 < x < 0.70001":        "no node lies in the part of it near x = 0.7",
		"abs(x - 0.25) > 1e-6 or y < 0":     "", // A line of nodes lies in this wall.
		"abs(x - y - 0.013) > 1e-6":         "no node lies in the hole or gap",
		"x*y < 0.1 and abs(x) + abs(y) < 1": "",
	} {
		for _, cells := range []int{16, 328} {
			_, err := schema.ParseGrid("grid.toml", fmt.Appendf(nil, "%sregion = '%s'\nsource = 1\n[grid]\nbeta = 1.5\ncells = %d", inSquare, region, cells))
			if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
				t.Errorf("%s on %d cells gives %v", region, cells, err)
			}
		}
	}
}

// A grid's check skips a mesh as large as this, so the solver has to refuse it.
func TestTheSolverFindsAThinWallToo(t *testing.T) {
	failures := sweeptest.Failures(t, sweeptest.Run(t, "richardson = false\nsteady = true\n"+inSquare+"region = 'abs(x - 0.3) > 1e-6'\nsource = 1\n[grid]\nbeta = 1.5\ncells = 1030"))
	if len(failures) != 1 || !strings.Contains(failures[0].Reason, "does not resolve the region") {
		t.Errorf("the failures are %v", failures)
	}
}
