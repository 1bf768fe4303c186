package decimal

import (
	"math"
	"testing"
)

func TestNumbersPrintAsPeopleWriteThem(t *testing.T) {
	interval := func(value, low, high float64) string {
		v, i := WithInterval(value, low, high)
		return v + " in " + i
	}
	for _, c := range [][2]string{
		{Significant(0.0020491, 3), "0.00205"}, {Significant(9.996, 3), "10.0"}, {Significant(12345, 2), "12000"},
		{Significant(-2.5e-7, 3), "-2.50e-7"}, {Significant(9.99e8, 2), "1.0e9"}, {Significant(0, 3), "0"}, {Significant(math.NaN(), 3), "-"},
		{ToPlace(-0.004, -2), "0"}, {ToPlace(-0.006, -2), "-0.01"},
		{Short(0.1 + 0.2), "0.3"}, {Short(300), "300"}, {Short(1.234567), "1.234567"}, {Short(1.0 / 3), "0.3333"},
		{interval(1.55012, 1.51534, 1.58491), "1.550 in 1.515 to 1.585"},
		{interval(28190, 27000, 29400), "28200 in 27000 to 29400"},
		{interval(0.001, -0.32, 0.33), "0 in -0.32 to 0.33"},
		{interval(2, 0.0123, 325), "2.000 in 0.012 to 325.000"},
		{Distinguishing([]float64{1.0000123, 1.0000456, 2})(1.0000456), "1.00005"},
		{Distinguishing([]float64{0.5, 0.75})(0.5), "0.5"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
