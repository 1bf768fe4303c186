package solver

import "testing"

// logged has so many observations, which take turns among the stations.
func logged(count, stations int) *Observations {
	o := &Observations{}
	for i := range count {
		o.X, o.T = append(o.X, float64(1+i%stations)/float64(stations+2)), append(o.T, float64(i+1)/float64(count))
	}
	return o
}

// There are more stations than stationCache has entries, so some must share one.
func TestAnObservationDoesNotDependOnTheOthers(t *testing.T) {
	p, all := builtin(t, "diffusion", 0.5, 1.8), logged(400, 100)
	together := mustSolve(t, p, Options{Cells: 8, Steps: 4, Method: March, Observe: all}).Probes.CN
	for i, got := range together {
		one := &Observations{X: all.X[i : i+1], T: all.T[i : i+1]}
		if want := mustSolve(t, p, Options{Cells: 8, Steps: 4, Method: March, Observe: one}).Probes.CN[0]; got != want {
			t.Fatalf("observation %d is %v, and %v on its own", i, got, want)
		}
	}
}

func BenchmarkManyObservations(b *testing.B) {
	p, o := builtin(b, "diffusion", 0.5, 1.8), Options{Cells: 16, Steps: 16, Richardson: true, Observe: logged(100_000, 4)}
	for b.Loop() {
		if _, err := Solve(b.Context(), p, o); err != nil {
			b.Fatal(err)
		}
	}
}
