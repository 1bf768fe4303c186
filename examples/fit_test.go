package examples

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/present"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

var update = flag.Bool("update", false, "write the synthetic data files again")

const beta, skew, velocity, kBeta, released, noise = 1.6, -0.7, 1.0, 0.25, 50.0, 0.15

// stableDensity is the solution on the whole line, by its Fourier integral. The
// substitution k = s² smooths the integrand at 0.
func stableDensity(x, t float64) float64 {
	c := kBeta * t * math.Abs(math.Cos(math.Pi*beta/2))
	integrand := func(s float64) float64 {
		damping := c * math.Pow(s*s, beta)
		return 2 * s * math.Exp(-damping) * math.Cos(s*s*(velocity*t-x)+skew*damping*math.Tan(math.Pi*beta/2))
	}
	return released / math.Pi * quad.Fixed(integrand, 0, math.Pow(40/c, 0.5/beta), 1000, nil, 0)
}

func TestFitDataAreTheClosedFormWithSeededNoise(t *testing.T) {
	want := fmt.Appendf(nil, `# Synthetic data: nothing here was measured. They are the stable density that solves the equation
# on the whole line for beta = %v, skew = %v, v = %v, k_beta = %v and released = %v, with seeded
# normal noise of standard deviation %v.
km,hours,concentration
`, beta, skew, velocity, kBeta, released, noise)
	random := rand.New(rand.NewPCG(1, 2))
	for _, x := range []float64{6, 12} {
		for hours := x/2 - 1; hours <= 2*x; hours += x / 24 {
			want = fmt.Appendf(want, "%v,%v,%.2f\n", x, hours, stableDensity(x, hours)+noise*random.NormFloat64())
		}
	}
	requireData(t, "fit", want)
}

// requireData compares an example's data file with what it should hold.
func requireData(t *testing.T, name string, want []byte) {
	t.Helper()
	if *update {
		if err := os.WriteFile(name+".csv", want, 0o666); err != nil {
			t.Fatal(err)
		}
	} else if got, _ := Data(name); !bytes.Equal(got, want) {
		t.Errorf("%s.csv differs from this, which -update writes:\n%s", name, want)
	}
}

func TestFitRecoversTheTrueValues(t *testing.T) {
	requireFit(t, "fit", map[string]float64{"beta": beta, "skew": skew, "v": velocity, "k_beta": kBeta, "released": released}, noise)
}

// requireFit runs an example, whose intervals must hold the true values and whose misfit must be the noise.
func requireFit(t *testing.T, name string, truth map[string]float64, noise float64) {
	t.Helper()
	path, err := filepath.Abs(name + ".csv")
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	dir := sweeptest.Run(t, string(WithDataFile(name, path)))
	if err := report.Write(&out, io.Discard, dir, report.Options{Format: "json", Presenters: map[string]report.NewPresenter{job.FirstKind: present.New}}); err != nil {
		t.Fatal(err)
	}
	var records []struct {
		Axis              string
		Low, High, Misfit float64
		MeshError         float64 `json:"mesh_error"`
	}
	if err := json.Unmarshal(out.Bytes(), &records); err != nil || len(records) != len(truth) {
		t.Fatalf("%v in %s", err, &out)
	}
	for _, r := range records {
		want := truth[r.Axis]
		if want < r.Low || want > r.High || r.High-r.Low > 0.3*math.Abs(want) || math.Abs(r.Misfit/noise-1) > 0.2 || r.MeshError > r.Misfit/5 {
			t.Errorf("%+v, but the truth is %v", r, want)
		}
	}
}
