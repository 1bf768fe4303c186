package sobol

import "testing"

// The figures are 2^20 times point 1,000,003 of scipy.stats.qmc.Sobol(32, scramble=False).
func TestAgreesWithSciPy(t *testing.T) {
	for d, want := range [Dimensions]float64{
		289905, 589215, 81785, 438563, 921341, 571539, 231469, 279753, 52865, 4615, 931483, 714265, 548633, 297107, 942781, 488737,
		202387, 532137, 883839, 663007, 828511, 214227, 958473, 251187, 416477, 301385, 927021, 583475, 987879, 297305, 684181, 305559,
	} {
		if got := At(1_000_003, d) * (1 << 20); got != want {
			t.Errorf("dimension %d: got %v, want %v", d, got, want)
		}
	}
}
