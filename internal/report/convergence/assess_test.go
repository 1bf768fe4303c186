package convergence

import (
	"math"
	"slices"
	"testing"
)

// assess judges made-up errors on 8, 16, 32... cells, with τ = h or 16 steps.
func assess(by Direction, estimated bool, measures ...float64) ([]Verdict, Summary) {
	// Wherever it is measured, the error is all the fixed step's.
	finer := func(i, factor int) (measure, divisor float64) {
		return measures[i] / float64(factor*factor), float64(factor)
	}
	return assessIn(Setting{Estimated: estimated, Finer: finer}, by, measures...)
}

func assessIn(setting Setting, by Direction, measures ...float64) ([]Verdict, Summary) {
	samples, cells := make([]Sample, len(measures)), make([]Verdict, len(measures))
	for i, m := range measures {
		samples[i] = Sample{Point: Point{math.Ldexp(8, i), math.Ldexp(8, i)}, Measure: m, Scale: max(1, 4*slices.Max(measures))}
		samples[i].Stiffness = math.Pow(2*samples[i].Cells/math.Pi, 1.5)
		if by == ByH {
			samples[i].Steps = 16
		}
	}
	setting.Order, setting.TimeOrder, setting.Refinement = 2, 2, 1
	return cells, Assess(setting, Series{By: by, Power: 1}, samples, cells)
}

func same(a, b float64) bool { return math.Abs(a-b) <= 1e-12 || (math.IsNaN(a) && math.IsNaN(b)) }

func TestNotesAndFit(t *testing.T) {
	const ok, fixed = NoNote, FixedStep
	nan := math.NaN()
	for _, c := range []struct {
		name     string
		by       Direction
		measures []float64
		notes    []Note
		fit      float64
	}{
		{"second order", ByBoth, []float64{16, 4, 1}, []Note{ok, ok, ok}, 2},
		{"a low order that recovers", ByBoth, []float64{8, 4, 1}, []Note{ok, ok, ok}, 1.5},
		{"a low order that rises", ByBoth, []float64{6, 3, 1}, []Note{ok, SlowCoarse, SlowCoarse}, math.Log2(6) / 2},
		{"a steady low order is not the fixed step's fault", ByH, []float64{8, 4, 2, 1}, []Note{ok, SlowRough, SlowRough, SlowRough}, 1},
		{"nor is a very low one", ByH, []float64{1.44, 1.2, 1}, []Note{ok, SlowRough, SlowRough}, math.Log2(1.2)},
		{"growth keeps its sign", ByBoth, []float64{1, 4}, []Note{ok, Grows}, -2},
		{"zero", ByBoth, []float64{4, 1, 0}, []Note{ok, ok, Zero}, 2},
		{"all zero", ByBoth, []float64{0, 0}, []Note{Zero, Zero}, nan},
		{"negative", ByBoth, []float64{-64, 4, 1}, []Note{NegativeSigned, ok, ok}, 2},
		{"round-off", ByBoth, []float64{16e-12, 4e-12, 1e-12, 1.1e-12, 3e-12}, []Note{ok, ok, ok, RoundOff, RoundOff}, 2},
		{"a good order far below the noise", ByBoth, []float64{16e-19, 4e-19, 1e-19}, []Note{RoundOff, RoundOff, RoundOff}, nan},
		{"small but still converging", ByBoth, []float64{16e-14, 4e-14, 1e-14}, []Note{ok, ok, ok}, 2},
		{"a plateau", ByH, []float64{257, 65, 17, 5, 2, 1.25, 1.0625}, []Note{ok, ok, ok, fixed, fixed, fixed, fixed}, math.Log2(257.0/17) / 2},
		{"the start of a plateau", ByH, []float64{65, 17, 5.5, 2.625}, []Note{ok, ok, fixed, fixed}, math.Log2(65.0 / 17)},
		{"errors about to cancel", ByH, []float64{159, 39, 9, 1.5}, []Note{ok, ok, ok, fixed}, math.Log2(159.0/9) / 2},
		{"nothing but a plateau", ByH, []float64{1.02, 1.01, 1}, []Note{fixed, fixed, fixed}, nan},
	} {
		t.Run(c.name, func(t *testing.T) {
			cells, summary := assess(c.by, false, c.measures...)
			var notes []Note
			for i, cell := range cells {
				notes = append(notes, cell.Note)
				want := nan
				if i > 0 && c.measures[i] > 0 && c.measures[i-1] > 0 {
					want = math.Log2(c.measures[i-1] / c.measures[i])
				}
				if !same(cell.Order, want) {
					t.Errorf("order of cell %d = %v, want %v", i, cell.Order, want)
				}
			}
			if !slices.Equal(notes, c.notes) || !same(summary.Fit, c.fit) {
				t.Errorf("notes %v and fit %v, want %v and %v", notes, summary.Fit, c.notes, c.fit)
			}
		})
	}
}

func TestFitThatIsOnlyAnAverageIsUnsettled(t *testing.T) {
	for _, c := range []struct {
		orders []float64
		want   bool
	}{
		{[]float64{2.1, 2, 2}, false},
		{[]float64{1, 1, 1}, false},
		{[]float64{3, 2, 1}, true},
		{[]float64{1, 2, 3}, true},
		{[]float64{0.5, 3.5, 2}, true},
	} {
		measures := []float64{1}
		for i, order := range c.orders {
			measures = append(measures, measures[i]/math.Exp2(order))
		}
		if _, summary := assess(ByBoth, false, measures...); summary.Unsettled != c.want {
			t.Errorf("orders %v give %+v", c.orders, summary)
		}
	}
}

func TestErrorEstimates(t *testing.T) {
	for _, c := range []struct {
		name        string
		by          Direction
		differences []float64
		want        float64
	}{
		{"an observed order", ByBoth, []float64{4, 2, 1}, 1.25 * 4 / (1 - 0.5)},
		{"no credit for an order above the scheme's", ByBoth, []float64{8, 1}, 1.25 * 8 / (1 - 0.25)},
		{"an order that falls", ByBoth, []float64{8, 2, 1}, 1.25 * 8 / (1 - 0.5)},
		{"an assumed order", Unrefined, []float64{3}, 3 * 3 / (1 - 0.25)},
		{"no convergence, no estimate", ByBoth, []float64{1, 2}, math.NaN()},
	} {
		if cells, _ := assess(c.by, true, c.differences...); !same(cells[0].Error, c.want) {
			t.Errorf("%s: estimate %v, want %v", c.name, cells[0].Error, c.want)
		}
	}
}

func TestPlateauStaysInTheFitWithoutEvidence(t *testing.T) {
	plateau := []float64{257, 65, 17, 5, 2, 1.25, 1.0625}
	for want, finer := range map[Note]float64{SlowUnmeasured: math.NaN(), SlowUnexplained: 1.06} {
		setting := Setting{Finer: func(_, factor int) (float64, float64) { return finer, float64(factor) }}
		if cells, summary := assessIn(setting, ByH, plateau...); cells[6].Note != want || summary.Fit > 1.5 {
			t.Errorf("with %v for a finer step: note %v and fit %v, want note %v", finer, cells[6].Note, summary.Fit, want)
		}
	}
}

func TestARisingOrderIsMarkedIfTheFixedStepIsNotMeasured(t *testing.T) {
	for want, finer := range map[Note]float64{Unmeasured: math.NaN(), NoNote: 1, FixedStep: 2} {
		setting := Setting{Finer: func(_, factor int) (float64, float64) { return finer, float64(factor) }}
		if cells, _ := assessIn(setting, ByH, 25, 5.5, 1); cells[2].Note != want {
			t.Errorf("with %v for a finer step the note is %v, want %v", finer, cells[2].Note, want)
		}
	}
}

func TestLevelErrorIsNotRoundOff(t *testing.T) {
	samples, cells := make([]Sample, 5), make([]Verdict, 5)
	for i, measure := range []float64{16e-8, 4e-8, 1.02e-8, 1.01e-8, 1e-8} {
		samples[i] = Sample{Point: Point{math.Ldexp(8, i), math.Ldexp(8, i)}, Measure: measure, Scale: 1, Stiffness: 1e6}
	}
	Assess(Setting{Order: 2, TimeOrder: 2, Refinement: 1}, Series{By: ByBoth, Power: 1}, samples, cells)
	if slices.ContainsFunc(cells, func(c Verdict) bool { return c.Note.ExcludesFromFit() }) {
		t.Errorf("cells %+v, want all in the fit", cells)
	}
}
