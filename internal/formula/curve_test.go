package formula

import (
	"math"
	"slices"
	"testing"
)

var withInlet = Symbols{}.WithCurves([]Curve{{"inlet", []float64{1, 2, 3, 4, 6}, []float64{2, 2, 2, 6, 1}}})

func TestACurveIsLinearBetweenItsPointsAndLevelBeyond(t *testing.T) {
	f, err := withInlet.Compile("Inlet(a)", []string{"a"})
	if err != nil {
		t.Fatal(err)
	}
	for at, want := range map[float64]float64{math.Inf(-1): 2, 1: 2, 3.25: 3, 4: 6, 5: 3.5, 6: 1, 9: 1} {
		if got := f.Eval([]float64{at}); got != want {
			t.Errorf("inlet(%v) is %v, want %v", at, got, want)
		}
	}
	if got := f.Eval([]float64{math.NaN()}); !math.IsNaN(got) {
		t.Errorf("inlet(NaN) is %v", got)
	}
}

func TestTheKinksOfACurveAreSwitches(t *testing.T) {
	for text, want := range map[string][]float64{
		"x*inlet(t)":       {3, 4, 6},
		"inlet(2*(t - a))": {2.5, 3, 4},
		"inlet(t^2)":       {math.Sqrt(3), 2, math.Sqrt(6)},
		"inlet(t) > 5":     {3, 3.75, 4, 4.4, 6},
	} {
		g := withInlet.NewGraph([]string{"a", "x", "t"})
		root, err := g.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		got, err := g.Switches(T, root).Find([]float64{1}, Box{{0, 1}}, 0, 10)
		if err != nil || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-14 }) {
			t.Errorf("%s switches at %v, error %v", text, got, err)
		}
	}
}
