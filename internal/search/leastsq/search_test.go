package leastsq

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/fracsweep/sweep/internal/grid/sobol"
)

// curve is a model at times from 0 to 1. It returns NaN where it fails.
type curve func(x []float64, t float64) float64

const observations = 40

func timeOf(i int) float64 { return float64(i) / (observations - 1) }

func (c curve) data(truth []float64, noise float64, seed uint64) []float64 {
	random, data := rand.New(rand.NewPCG(seed, 1)), make([]float64, observations)
	for i := range data {
		data[i] = c(truth, timeOf(i)) + noise*random.NormFloat64()
	}
	return data
}

// fit also counts the points that were asked for.
func (c curve) fit(t *testing.T, axes int, data []float64) (s *Search, asked int) {
	t.Helper()
	first := make([][]float64, 32)
	for i := range first {
		for d := range axes {
			first[i] = append(first[i], sobol.At(i+1, d))
		}
	}
	for s = New(first, false, floats.Norm(data, 2)); len(s.Ask()) > 0; {
		residuals := make([][]float64, len(s.Ask()))
		for k, x := range s.Ask() {
			if asked++; !(floats.Min(x) >= 0 && floats.Max(x) <= 1) {
				t.Fatalf("asked for %v, outside the cube", x)
			}
			for i, v := range data {
				residuals[k] = append(residuals[k], c(x, timeOf(i))-v)
			}
		}
		s.Tell(residuals)
	}
	return s, asked
}

func pulse(x []float64, t float64) float64 {
	z := (t - x[1]) / (0.03 + 0.3*x[2])
	return (0.5 + 4*x[0]) * math.Exp(-z*z)
}

func TestFindsAPulseFromAnywhere(t *testing.T) {
	total := 0
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 2))
		truth := []float64{random.Float64(), 0.1 + 0.8*random.Float64(), random.Float64()}
		s, asked := curve(pulse).fit(t, 3, curve(pulse).data(truth, 0, seed))
		if total += asked; s.Status() != Converged || floats.Distance(s.Best().X, truth, 2) > 1e-6 {
			t.Errorf("status %d at %v, want %v", s.Status(), s.Best().X, truth)
		}
	}
	if total > 100*300 {
		t.Errorf("a fit took %d points on average", total/100)
	}
}

func TestIntervalsOfALineAreThoseOfRegression(t *testing.T) {
	line := curve(func(x []float64, t float64) float64 { return x[0] + 3*x[1]*t })
	data, times := line.data([]float64{0.4, 0.6}, 0.1, 7), make([]float64, observations)
	for i := range times {
		times[i] = timeOf(i)
	}
	s, _ := line.fit(t, 2, data)
	intercept, slope := stat.LinearRegression(times, data, nil, false)
	const student = 2.024394 // the 97.5% point for 38 degrees of freedom
	mean, variance := stat.PopMeanVariance(times, nil)
	width := student * s.Best().norm / math.Sqrt(38*observations*variance)
	meanSquare := math.Sqrt(variance + mean*mean)
	spread := s.Spread(2)
	got := []float64{spread.HalfWidths[0], spread.HalfWidths[1], spread.Correlations[0][1]}
	if want := []float64{width * meanSquare, width / 3, -mean / meanSquare}; !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("got %v, want %v", got, want)
	}
	if want := []float64{intercept, slope / 3}; !floats.EqualApprox(s.Best().X, want, 3e-4) {
		t.Errorf("got %v, want %v", s.Best().X, want)
	}
}

func TestReachesABoundExactly(t *testing.T) {
	for _, c := range []struct{ truth, noise, want float64 }{{1, 0, 1}, {0, 0, 0}, {1.2, 0.01, 1}, {-0.03, 0.01, 0}} {
		s, _ := curve(pulse).fit(t, 3, curve(pulse).data([]float64{0.3, 0.4, c.truth}, c.noise, 1))
		widths := s.Spread(3).HalfWidths
		if s.Status() != Converged || s.Best().X[2] != c.want || !math.IsNaN(widths[2]) || !(widths[0] >= 0) {
			t.Errorf("%+v: status %d at %v, with half widths %v", c, s.Status(), s.Best().X, widths)
		}
	}
}

func TestSaysWhichAxesAreUndetermined(t *testing.T) {
	for name, c := range map[string]struct {
		model curve
		want  []bool
	}{
		"product": {func(x []float64, t float64) float64 { return math.Exp(-(1+3*x[0])*(1+x[1])*t) + x[2] }, []bool{true, true, false}},
		"idle":    {func(x []float64, t float64) float64 { return math.Exp(-3*x[0]*t) + x[2] }, []bool{false, true, false}},
		"none":    {pulse, []bool{false, false, false}},
	} {
		for seed := range uint64(20) {
			s, _ := c.model.fit(t, 3, c.model.data([]float64{0.3, 0.6, 0.5}, 0.01*float64(seed%2), seed))
			spread := s.Spread(3)
			if s.Status() != Converged || !slices.Equal(spread.Undetermined, c.want) || !(spread.HalfWidths[2] < 0.1) {
				t.Errorf("%s, seed %d: status %d at %v, with %+v", name, seed, s.Status(), s.Best().X, spread)
			}
		}
	}
}

func TestNoiseCanHideAWeakAxis(t *testing.T) {
	weak := curve(func(x []float64, t float64) float64 { return x[0] + 1e-3*x[1]*t })
	for seed := range uint64(10) {
		s, _ := weak.fit(t, 2, weak.data([]float64{0.5, 0.5}, 0.1, seed))
		if got := s.Spread(2).Undetermined; !slices.Equal(got, []bool{false, true}) {
			t.Errorf("seed %d: undetermined is %v at %v", seed, got, s.Best().X)
		}
	}
}

func TestSurvivesPointsWithoutResiduals(t *testing.T) {
	truth := []float64{0.3, 0.4, 0.5}
	for edge, want := range map[float64]Status{0.31: Converged, 0.2: Stalled, -1: NoResiduals} {
		failing := curve(func(x []float64, t float64) float64 { return pulse(x, t) + 0*math.Sqrt(edge-x[0]) })
		s, _ := failing.fit(t, 3, curve(pulse).data(truth, 0, 1))
		if s.Status() != want || (want == Converged && floats.Distance(s.Best().X, truth, 2) > 1e-6) {
			t.Errorf("failing above %g: status %d at %v, want status %d", edge, s.Status(), s.Best().X, want)
		}
	}
}

func TestFindsASmallValueBetweenWideBounds(t *testing.T) {
	decay := curve(func(x []float64, t float64) float64 { return (1 + x[1]) * math.Exp(-1e4*x[0]*t) })
	truth := []float64{2e-4, 0.5}
	s, _ := decay.fit(t, 2, decay.data(truth, 0, 1))
	if x := s.Best().X; s.Status() != Converged || math.Abs(x[0]/truth[0]-1) > 1e-6 {
		t.Errorf("status %d at %v", s.Status(), x)
	}
}
