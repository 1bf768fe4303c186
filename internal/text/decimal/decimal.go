// Package decimal treats float64 values as the decimal numbers that people type
// and read, in which 1 + 0.14 is 1.14 and 0.7/7 is 0.1.
package decimal

import (
	"math"
	"strconv"
)

// digits is how many significant digits of a parameter people are shown.
const digits = 12

// Format writes a parameter's value for people.
func Format(v float64) string { return strconv.FormatFloat(v, 'g', digits, 64) }

// Alike reports whether Format writes a and b alike, or only round-off parts
// them. Whole numbers, which may be seeds or time stamps, have no round-off.
func Alike(a, b float64) bool {
	switch {
	case a == b:
		return true
	case !within(a, b, 1e-11), isWhole(a) && isWhole(b):
		return false
	}
	return within(a, b, 1e-14) || Round(a, digits) == Round(b, digits)
}

// Sum returns a + b. Where they nearly cancel, it drops the round-off of a and b,
// which would otherwise show in the digits of the result.
func Sum(a, b float64) float64 {
	sum := a + b
	if !(math.Abs(sum) < math.Abs(a)/100) {
		return sum
	}
	if Alike(a, -b) {
		return 0
	}
	for digits := 1; digits <= 8 && !isWhole(sum); digits++ {
		if short := Round(sum, digits); math.Abs(short-sum) <= 5e-16*math.Abs(a) {
			return short
		}
	}
	return sum
}

// Step returns extent/count. Where the rounding of extent alone keeps that from
// being a short decimal or a unit fraction, it returns that number.
func Step(extent float64, count int) float64 {
	step := extent / float64(count)
	if isWhole(extent) {
		return step
	}
	for _, plain := range [...]float64{Round(step, 9), 1 / math.Round(1/step)} {
		if within(step, plain, 5e-16) {
			return plain
		}
	}
	return step
}

// Round keeps the given number of significant digits.
func Round(v float64, digits int) float64 {
	var buffer [32]byte
	rounded, err := strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], v, 'e', digits-1, 64)), 64)
	if err != nil {
		return v // It was rounded up past the largest float64.
	}
	return rounded
}

func within(a, b, relative float64) bool {
	return math.Abs(a-b) <= relative*min(math.Abs(a), math.Abs(b))
}

func isWhole(v float64) bool { return v == math.Trunc(v) && math.Abs(v) < 1e15 }
