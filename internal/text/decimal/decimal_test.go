package decimal

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestStepIsTheTypedDecimal(t *testing.T) {
	for thousandths := 1; thousandths < 200; thousandths++ {
		for count := 1; count < 200; count++ {
			extent, want := float64(thousandths*count)/1000, float64(thousandths)/1000
			if got := Step(extent, count); got != want {
				t.Fatalf("%v/%d is %v, want %v", extent, count, got, want)
			}
		}
	}
	if got := Step(0.3, 9); got != 1.0/30 {
		t.Errorf("0.3/9 is %v", got)
	}
	for count := 1; count < 5000; count++ {
		if got := Step(math.Pi, count); got != math.Pi/float64(count) {
			t.Fatalf("π/%d moved to %v", count, got)
		}
	}
}

func TestAlikeFollowsFormat(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 20_000 {
		a := random.NormFloat64() * math.Pow(10, float64(random.IntN(30)-20))
		b := a * (1 + math.Pow(10, -13+3*random.Float64()))
		if Alike(a, b) != (Format(a) == Format(b)) || !Alike(a, math.Nextafter(a, 0)) {
			t.Fatalf("%v and %v: alike is %t", a, b, Alike(a, b))
		}
	}
}
