package evidence_test

import (
	"math"
	"testing"

	"github.com/fracsweep/sweep/internal/pde"
	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/schema"
)

// examine examines the first job of a grid, as if its solution had the size uMax.
func examine(t *testing.T, text string, uMax float64) evidence.Findings {
	t.Helper()
	grid, err := schema.ParseGrid("grid.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	for job := range grid.Jobs() {
		found, err := evidence.New(pde.StudyOf(grid.File().Study)).Examine([]evidence.Solved{{Job: study.Job(job), UMax: uMax, Error: math.NaN()}})
		if err != nil {
			t.Fatal(err)
		}
		return found
	}
	panic("a grid has jobs")
}

func TestTypedSourcesAreCompared(t *testing.T) {
	for name, problem := range map[string]string{
		"rectangle": "dimensions = 2\nexact = 'exp(-t)*sin(pi*x)*sin(pi*y)'\nsource = '(2*c*pi^2 - 1)*exp(-t)*sin(pi*x)*sin(pi*y)'\n[grid]\nbeta = 2",
		"box":       "dimensions = 3\nexact = 't*sin(pi*x)*sin(pi*y)*sin(pi*z)'\nsource = '(3*pi^2*t + c)*sin(pi*x)*sin(pi*y)*sin(pi*z)'\n[grid]\nbeta = 2",
		"no source": "exact = 'exp(-c*pi^2*t)*sin(pi*x)'\n[grid]\nbeta = 2",
		"one side": "left = 1\nexact = 'exp(-t)*x^2*(1 - x)'\n" +
			"source = '-exp(-t)*(x^2*(1 - x) + 2*x^(2-beta)/gamma(3-beta) - 6*c*x^(3-beta)/gamma(4-beta))'\n[grid]\nbeta = 1.3",
	} {
		for c, want := range map[string]evidence.Agreement{"1": evidence.Agrees, "1.00001": evidence.Disagrees} {
			if found := examine(t, "[problem]\n"+problem+"\ncells = 8\nc = "+c, 1); found.Source != want {
				t.Errorf("%s with c = %s: %+v", name, c, found)
			}
		}
	}
}

func TestPulseAtAPointOfARectangle(t *testing.T) {
	const grid = "[problem]\ndimensions = 2\nsource = '(0.3 < t < 0.31)*dirac(x - 0.2)*dirac(y - 0.7)'\n[grid]\nbeta = 1.5\ncells = 8\nsteps = "
	if missed := examine(t, grid+"8", 1).Jobs[0].Missed; missed < 0.3 || missed > 0.31 {
		t.Errorf("8 steps miss a pulse at %v", missed)
	}
	for _, text := range []string{grid + "1000", "time_rule = 'mean'\n" + grid + "8"} {
		if found := examine(t, text, 1); found.Jobs[0].Missed != 0 {
			t.Errorf("%+v for\n%s", found, text)
		}
	}
}

func TestDampedStepsStopAPointMassFromRinging(t *testing.T) {
	const grid = "[problem]\ninitial = 'dirac(x - 0.3)'\n[grid]\nbeta = 1.8\nt_end = 0.1\ncells = 128"
	if tau := examine(t, grid, 1).Jobs[0].CalmTau; tau != 0 {
		t.Errorf("a damped start rings down to τ = %v", tau)
	}
	if examine(t, "damped_steps = 0\n"+grid, 1).Jobs[0].CalmTau == 0 {
		t.Error("an undamped start does not ring")
	}
}

func TestFeaturesBetweenNodes(t *testing.T) {
	const sine, disc = "initial = 'sin(pi*x)'\n", "dimensions = 2\nregion = '(x - 0.5)^2 + (y - 0.5)^2 < 0.2'\n"
	for problem, want := range map[string]*evidence.Narrow{
		disc + "source = '1 + ((x - 0.9)^2 + (y - 0.9)^2 < 1e-8)'":               nil,
		disc + "source = '1 + ((x - 0.9)^2 + (y - 0.6)^2 < 1e-8)'":               {In: "source", At: 0.9},
		disc + "source = 'y*(abs(x - 0.9) < 1e-5)'":                              {In: "source", At: 0.9},
		disc + "source = 'sqrt(0.2 - (x - 0.5)^2 - (y - 0.5)^2)'":                nil,
		"source = 'sin(pi*x) + exp(-((x - 0.3)/1e-7)^2)'":                        {In: "source", At: 0.3},
		"source = '(abs(t - 0.7) < 1e-4)*(abs(x - 0.3*t) < 1e-6)'":               {In: "source", At: 0.21},
		"source = 'x > 0.9999'":                                                  {In: "source", At: 1},
		sine + "reaction = '-u*(0.6 < x < 0.6001)'":                              {In: "reaction", At: 0.6},
		sine + "origin = -1\nvelocity = '1 + sech((x + 0.4)*1e6)'":               {In: "velocity", At: -0.4},
		"dimensions = 2\ninitial = 'x*y + ((x - 0.3)^2 + (y - 0.7)^2 < 1e-8)'":   {In: "initial", At: 0.3},
		"dimensions = 2\nsource = 'abs(y - 0.7) < 1e-5'":                         {In: "source", Direction: 1, At: 0.7},
		"initial = 'dirac(x - 0.3)'":                                             nil,
		"source = 'x^(-0.3) + (1 - x)*log(1 - x)'":                               nil,
		"source = 'sqrt(abs(x - 0.6)) + (0.2 < x < 0.45) + tanh(500*(x - 0.8))'": nil,
		"source = 'x < 0.3 ? 1 : x > 0.3 ? 2 : 9'":                               nil,
		"source = '(x < t) + (abs(x - 0.6) < t^2)'":                              nil,
		"dimensions = 2\nsource = '(x - t)^2 + (y - 0.5)^2 < 0.04'":              nil,
	} {
		got := examine(t, "[problem]\n"+problem+"\n[grid]\nbeta = 2\ncells = 32", 1).Jobs[0].Narrow
		if (got == nil) != (want == nil) || got != nil && (got.In != want.In || got.Direction != want.Direction || math.Abs(got.At-want.At) > 1e-3) {
			t.Errorf("%s: %+v, want %+v", problem, got, want)
		}
	}
}

func TestTimeShareIsThatOfTheCoarseMeshes(t *testing.T) {
	// Each finer mesh has four times the nodes and twice the steps, so the times are about 1 : 8 : 64.
	grid, err := schema.ParseGrid("grid.toml", []byte("[problem]\ndimensions = 2\ninitial = 'x*y'\nreaction = '-u^2'\n[grid]\nbeta = 1.5\ncells = 256"))
	if err != nil {
		t.Fatal(err)
	}
	examiner := evidence.New(pde.StudyOf(grid.File().Study))
	for job := range grid.Jobs() {
		for meshes, want := range map[int]float64{1: 1.0 / 73, 2: 9.0 / 73, 3: 1} {
			if share := examiner.TimeShare(study.Job(job), meshes); share < want/4 || share > 1.5*want {
				t.Errorf("%d meshes take a share of %v, want about %v", meshes, share, want)
			}
		}
	}
}
