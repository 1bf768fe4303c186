package convergence

import (
	"math"
	"math/rand/v2"
	"testing"
)

func valuesAt(steps []float64, f func(h float64) float64) (values []Value) {
	for _, h := range steps {
		values = append(values, Value{h, f(h)})
	}
	return values
}

func TestOrdersAndLimitsAtAnyRatios(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		order, limit, factor := 0.3+4*random.Float64(), random.NormFloat64(), math.Copysign(1+random.Float64(), random.NormFloat64())
		steps := []float64{1}
		for range 2 + random.IntN(3) {
			steps = append(steps, steps[len(steps)-1]/(1.1+2*random.Float64()))
		}
		values := valuesAt(steps, func(h float64) float64 { return limit + factor*math.Pow(h, order) })
		cells, limits, summary := Extrapolate(values, math.NaN())
		for i := 2; i < len(steps); i++ {
			gci := 1.25 * math.Abs(values[i].Value-limit)
			if !(math.Abs(cells[i].Order-order) < 1e-5 && math.Abs(limits[i]-limit) < 1e-9 && math.Abs(cells[i].Error-gci) < 1e-9) || cells[i].Note != NoNote {
				t.Fatalf("order %v and limit %v at steps %v give %+v and %v", order, limit, steps, cells, limits)
			}
		}
		if summary.Fit != cells[len(cells)-1].Order {
			t.Fatalf("the series has order %v, but its cells are %+v", summary.Fit, cells)
		}
	}
}

func TestSeriesWithoutALimitGetNoNumbers(t *testing.T) {
	halved, unequal := []float64{1, 0.5, 0.25, 0.125, 0.0625}, []float64{1, 0.25, 0.2}
	listed := func(values ...float64) []Value {
		return valuesAt(halved[:len(values)], func(h float64) float64 { return values[int(-math.Log2(h))] })
	}
	for name, c := range map[string]struct {
		values []Value
		want   Note
	}{
		"a pole":      {valuesAt(halved, func(h float64) float64 { return 1 / h }), NoConvergence},
		"a logarithm": {valuesAt(halved, math.Log), NoConvergence},
		// Its changes shrink, but only because the second ratio is the smaller.
		"a logarithm at unequal ratios": {valuesAt(unequal, math.Log), NoConvergence},
		"a logarithm of a logarithm":    {valuesAt(halved, func(h float64) float64 { return math.Log(math.Log(8 / h)) }), NoConvergence},
		"alternating":                   {listed(2, 0.75, 1.06, 0.98), Oscillates},
		"turning at the end":            {listed(2, 1.25, 1.06, 1.015, 1.02), Oscillates},
		"erratic":                       {listed(1, 3, 2, 1.8), Unconfirmed},
		"constant":                      {listed(1, 1, 1), ChangesByRoundOff},
		"two rows":                      {listed(2, 1), TooFewValues},
	} {
		cells, limits, summary := Extrapolate(c.values, math.NaN())
		if got := cells[len(cells)-1].Note; got != c.want || !math.IsNaN(summary.Fit) {
			t.Errorf("%s has the order %v and the note %q", name, summary.Fit, valueWording[got])
		}
		for i, cell := range cells {
			if !math.IsNaN(cell.Order) || !math.IsNaN(cell.Error) || !math.IsNaN(limits[i]) {
				t.Errorf("%s has %+v and the limit %v", name, cell, limits[i])
			}
		}
	}
}

func TestCoarseFaultsAndRoundOffLeaveTheLimit(t *testing.T) {
	values := valuesAt([]float64{1, 0.1, 0.01, 1e-3, 1e-4, 1e-7, 1e-8, 1e-9}, func(h float64) float64 { return 3 + h*h })
	values[0].Value = 0
	cells, limits, summary := Extrapolate(values, math.NaN())
	if cells[2].Note != Oscillates || cells[7].Note != ChangesByRoundOff || !(math.Abs(summary.Fit-2) < 1e-3 && math.Abs(limits[5]-3) < 1e-12) {
		t.Errorf("cells %+v, limits %v, order %v", cells, limits, summary.Fit)
	}
}

func TestSlowConvergenceKeepsItsLimit(t *testing.T) {
	values := valuesAt([]float64{1e-3, 5e-4, 2.5e-4, 1.25e-4}, func(h float64) float64 { return 3 + math.Cbrt(h) + h })
	if cells, limits, _ := Extrapolate(values, math.NaN()); cells[3].Note != NoNote || !(math.Abs(limits[3]-3) < cells[3].Error/10) {
		t.Errorf("cells %+v, limits %v", cells, limits)
	}
}

// C prints six digits unless it is told otherwise.
func TestRoundedValuesLeaveTheOrderToCoarserRows(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 1000 {
		limit, factor := 1+random.Float64(), 1+random.Float64()
		steps := []float64{1. / 8, 1. / 16, 1. / 32, 1. / 64, 1. / 128, 1. / 256, 1. / 512, 1. / 1024, 1. / 2048}
		values := valuesAt(steps, func(h float64) float64 { return math.Round(1e5*(limit+factor*h*h)) / 1e5 })
		if cells, _, summary := Extrapolate(values, math.NaN()); !(math.Abs(summary.Fit-2) < 0.15) {
			t.Fatalf("%v give the order %v, with %+v", values, summary.Fit, cells)
		}
	}
}
