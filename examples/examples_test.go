package examples

import (
	"io/fs"
	"math"
	"slices"
	"testing"

	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

type row struct {
	schema.Job
	solver.Result
}

func solve(t *testing.T, name string) []row {
	t.Helper()
	text, _ := Read(name)
	grid, err := schema.ParseGrid(name+".toml", text)
	if err != nil {
		t.Fatal(err)
	}
	model, err := grid.Study.Compile()
	if err != nil {
		t.Fatal(err)
	}
	var rows []row
	for job := range grid.Jobs() {
		p, err := model.Problem(job)
		if err != nil {
			t.Fatal(err)
		}
		result, err := solver.Solve(t.Context(), p, model.Options(job, grid.Method))
		if err != nil {
			t.Fatal(err)
		}
		rows = append(rows, row{job, result})
	}
	return rows
}

func TestEveryExampleIsListedAndSolves(t *testing.T) {
	jobs := map[string]int{
		"table1": 15, "table2": 45, "table3": 12, "figure1": 1, "figure2": 5, "figure3": 5, "figure4": 4,
		"study": 1805, "tracer": 24, "manufactured": 15, "smoothness": 35, "true-errors": 15,
		"plume": 6, "two-sided": 20, "fisher": 6, "square": 8, "allen-cahn": 4, "disc": 6, "l-shape": 3,
	}
	if all, _ := fs.Glob(files, "*.toml"); len(all) != len(List()) || !slices.Contains(names, Default) {
		t.Errorf("the files are %v, but the list is %v", all, names)
	}
	for _, example := range List() {
		if _, hasScript := Script(example.Name); hasScript || slices.Contains([]string{"fit", "column", "stream"}, example.Name) {
			continue // A program and a fit need a whole sweep, and have tests of their own.
		}
		if got := len(solve(t, example.Name)); got != jobs[example.Name] || example.Summary == "" {
			t.Errorf("%+v has %d jobs, want %d", example, got, jobs[example.Name])
		}
	}
}

// The examples' comments say that the order tends to the lesser of the stage's
// own and the power with which the solution leaves the ends.
func TestOrdersAreAsTheCommentsSay(t *testing.T) {
	for _, name := range []string{"manufactured", "smoothness"} {
		for series := range slices.Chunk(solve(t, name), 5) {
			coarse, fine, power := series[3], series[4], 4.0
			if len(fine.Own) > 0 {
				power = fine.Own[0]
			}
			cn, rem2 := math.Log2(coarse.CN.Max/fine.CN.Max), math.Log2(coarse.Rem2.Max/fine.Rem2.Max)
			for stage, order := range map[float64]float64{2: cn, 4: rem2} {
				// Coarse grids can show more, the comments add.
				if excess := order - min(stage, power); !(excess > -0.1 && excess < 1.0/3) {
					t.Errorf("%s: order %.2f in the stage of order %v at %+v", name, order, stage, fine.Job)
				}
			}
		}
	}
}

func TestTracerSpreadsAndLeavesThroughTheEnds(t *testing.T) {
	earlier := map[[2]float64]row{}
	for _, r := range solve(t, "tracer") {
		key := [2]float64{r.Alpha, r.Beta}
		if before, ok := earlier[key]; ok && (r.TEnd <= before.TEnd || r.Mass >= before.Mass || r.UMax >= before.UMax) {
			t.Errorf("%+v: the mass went from %v to %v, and the peak from %v to %v", r.Job, before.Mass, r.Mass, before.UMax, r.UMax)
		}
		earlier[key] = r
		if peak := r.Profile.X[slices.Index(r.Profile.CN, r.UMax)]; r.Mass >= 1 || r.Mass < 0.5 || math.Abs(peak-3) > 0.1 {
			t.Errorf("%+v: the mass is %v and the peak is at %v", r.Job, r.Mass, peak)
		}
	}
}

func TestPlumeDriftsWithItsTailOnTheSideOfItsSkew(t *testing.T) {
	for _, r := range solve(t, "plume") {
		skew, x, u := r.Own[1], r.Profile.X, r.Profile.CN
		at := func(place float64) float64 { return u[int(math.Round((place-x[0])/r.H()))] }
		ahead, behind := at(r.TEnd+4), at(r.TEnd-4)
		lean := (ahead - behind) / (ahead + behind)
		if peak := x[slices.Index(u, r.UMax)]; math.Abs(peak-r.TEnd) > 1 || math.Abs(lean-skew) > 0.1 || math.Abs(r.Mass/math.Exp(-0.05*r.TEnd)-1) > 0.02 {
			t.Errorf("%+v: the peak is at %v, the mass is %v and the tails lean by %v", r.Job, peak, r.Mass, lean)
		}
	}
}

func TestFisherFrontAcceleratesOnlyBelowBetaTwo(t *testing.T) {
	for rows := range slices.Chunk(solve(t, "fisher"), 3) {
		speedUp := (rows[2].Mass - rows[1].Mass) / (rows[1].Mass - rows[0].Mass)
		if (speedUp > 1.2) != (rows[0].Beta < 2) || rows[2].Beta != rows[0].Beta || math.Abs(rows[2].UMax-1) > 0.01 {
			t.Errorf("at beta = %v the front speeds up by %v, and reaches %v", rows[0].Beta, speedUp, rows[2].UMax)
		}
	}
}
