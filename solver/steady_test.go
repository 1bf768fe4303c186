package solver

import "testing"

// Backward Euler steps have the steady state as their fixed point, and reach it whatever their length.
func TestAMarchEndsInTheSteadyState(t *testing.T) {
	for _, beta := range []float64{1.4, 2} {
		for _, y := range []*Direction{nil, {Beta: 1.7, KBeta: 1, Length: 5}} {
			p := fisher(12, 60)
			p.Beta, p.Y, p.Velocity = beta, y, &Coefficient{Value: 0.3}
			p.Forcing.Products = []Product{{X: Factor{Func: cosine(0.1)}}}
			p.Start.Products = []Product{{}}
			o := Options{Cells: 24, CellsY: 6, Steady: true, Profile: true}
			if used, estimate := allocatedBytes(t, p, o), Estimate(o, p.Shape()).Bytes; used > estimate {
				t.Errorf("allocated %d bytes, estimated %d", used, estimate)
			}
			want := mustSolve(t, p, o).Profile.CN
			o.Steady, o.TimeRule = false, Euler
			for _, o.Steps = range []int{100, 12_000} { // Short steps solve for the increment.
				if y != nil && o.Steps > 100 {
					break
				}
				if gap := distance(mustSolve(t, p, o).Profile.CN, want); !(gap < 1e-11) {
					t.Errorf("β = %g, y = %v: %d steps end %.1e away", beta, y, o.Steps, gap)
				}
			}
		}
	}
}

func TestASteadyJobResumesBetweenItsMeshes(t *testing.T) {
	pauseAtEveryStep(t)
	p, o := fisher(12, 1), Options{Cells: 24, Steady: true, Richardson: true, Profile: true}
	want, all, err := saveAtEveryPause(t, NewLadder(p), o)
	if err != nil || len(all) != 2 {
		t.Fatalf("there are %d pauses: %v", len(all), err)
	}
	wantResumed(t, p, o, all[1], want)
}
