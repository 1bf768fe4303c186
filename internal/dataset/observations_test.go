package dataset_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestProbesFollowTheExactSolutionInEveryDimension(t *testing.T) {
	for dimensions := 1; dimensions <= 3; dimensions++ {
		exact := strings.Join([]string{"exp(-t)*sin(pi*x)", "sin(2*pi*y)", "sin(pi*z/2)"}[:dimensions], "*")
		source := fmt.Sprintf("(%v*pi^2 - 1)*%s", []float64{1, 5, 5.25}[dimensions-1], exact)
		points := strings.Join([]string{"x = [0.3, 0.55]", "y = 0.2", "z = 1.3"}[:dimensions], "\n")
		box := []string{"", "", "[problem.z]\nlength = 2"}[dimensions-1]
		dir := sweeptest.Run(t, fmt.Sprintf("[problem]\ndimensions = %d\nexact = %q\nsource = %q\n%s\n[observe]\n%s\n[grid]\nbeta = 2\ncells = 12\nsteps = 12\nt_end = [0.25, 0.5]\n",
			dimensions, exact, source, box, points))
		var times []float64
		for _, probes := range sweeptest.Probes(t, dir) {
			for _, p := range probes {
				want := math.Exp(-*p.T) * math.Sin(math.Pi**p.X)
				if dimensions > 1 {
					want *= math.Sin(2 * math.Pi * *p.Y)
				}
				if dimensions > 2 {
					want *= math.Sin(math.Pi * *p.Z / 2)
				}
				if math.Abs(*p.Exact-want) > 1e-15 || math.Abs(*p.Rem2-want) > math.Abs(*p.CN-want)/20 || math.Abs(*p.CN-want) > 0.02 || p.Observed != nil {
					t.Errorf("in %d dimensions cn is %v, rem2 %v and exact %v, want %v", dimensions, *p.CN, *p.Rem2, *p.Exact, want)
				}
				times = append(times, *p.T)
			}
		}
		if slices.Sort(times); !slices.Equal(times, []float64{0.25, 0.25, 0.5, 0.5}) {
			t.Errorf("the probes are at t = %v, want two at each job's t_end", times)
		}
	}
}

func TestDirectoryNeedsNoDataFileAndMendsItsCopy(t *testing.T) {
	data := filepath.Join(t.TempDir(), "data.csv")
	if err := os.WriteFile(data, []byte("x;t;u\n0,3;0,5;0,1\n0,7;1;-0,2\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	dir := sweeptest.Run(t, fmt.Sprintf("problem = \"diffusion\"\nrichardson = false\n[observe]\nfile = %q\nweight = \"x/3\"\n[grid]\nbeta = 1.5\ncells = 8\n", data))
	for id, row := range sweeptest.Rows(t, dir) {
		p := sweeptest.Probes(t, dir)[id]
		if want := math.Hypot(math.Sqrt(0.3)*(*p[0].CN-0.1), math.Sqrt(0.7)*(*p[1].CN+0.2)); math.Abs(*row.Misfit-want) > 1e-15 {
			t.Errorf("the misfit is %v, want %v", *row.Misfit, want)
		}
	}
	stored, err := dataset.Read(dir)
	if err = errors.Join(err, os.Remove(data)); err != nil {
		t.Fatal(err)
	}
	grid, err := stored.Grid()
	if err != nil || grid.Study.Difference(stored.Manifest.Study) != "" || !slices.Equal(grid.Study.Observations.Measured, []float64{0.1, -0.2}) {
		t.Fatalf("the stored grid is %+v, error %v", grid, err)
	}

	if err := os.WriteFile(filepath.Join(dir, "grids", "submitted-observations.csv"), []byte("x,t,u,weight\n0.3,0.5,0.1,1\n0.7,1,-0.2,1\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	if _, err := dataset.Read(dir); !errors.As(err, new(*dataset.ObservationsError)) {
		t.Errorf("a changed copy gives %v", err)
	}
	writer, err := dataset.Open(dir, grid.Study, false)
	if err != nil {
		t.Fatal(err)
	}
	if again, err := dataset.Read(dir); errors.Join(err, writer.Close()) != nil || again.Manifest.SweepID != stored.Manifest.SweepID || !reflect.DeepEqual(again.Manifest.Study.Observations, grid.Study.Observations) || again.Rows != 1 {
		t.Errorf("the mended directory reads as %+v, error %v", again, err)
	}
}
