package report

import (
	"math"
	"testing"
)

func TestNumbersPrintAsPeopleWriteThem(t *testing.T) {
	interval := func(value, low, high float64) string {
		v, i := withInterval(value, low, high)
		return v + " in " + i
	}
	for _, c := range [][2]string{
		{significant(0.0020491, 3), "0.00205"}, {significant(9.996, 3), "10.0"}, {significant(12345, 2), "12000"},
		{significant(-2.5e-7, 3), "-2.50e-7"}, {significant(9.99e8, 2), "1.0e9"}, {significant(0, 3), "0"}, {significant(math.NaN(), 3), "-"},
		{toPlace(-0.004, -2), "0"}, {toPlace(-0.006, -2), "-0.01"},
		{setValue(0.1 + 0.2), "0.3"}, {setValue(300), "300"}, {setValue(1.234567), "1.234567"}, {setValue(1.0 / 3), "0.3333"},
		{interval(1.55012, 1.51534, 1.58491), "1.550 in 1.515 to 1.585"},
		{interval(28190, 27000, 29400), "28200 in 27000 to 29400"},
		{interval(0.001, -0.32, 0.33), "0 in -0.32 to 0.33"},
		{interval(2, 0.0123, 325), "2.000 in 0.012 to 325.000"},
		{writerOf([]float64{1.0000123, 1.0000456, 2})(1.0000456), "1.00005"},
		{writerOf([]float64{0.5, 0.75})(0.5), "0.5"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
