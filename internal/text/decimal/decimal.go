// Package decimal hides binary round-off in parameter values, so that they compare and print as the decimal
// numbers that users typed: 1 + 0.14 equals 1.14, and 0.7/7 equals 0.1. Start with Format and Alike.
package decimal

import (
	"math"
	"strconv"
)

// digits is the number of significant digits with which parameters are shown.
const digits = 12

// Format formats a parameter's value for display.
func Format(v float64) string { return strconv.FormatFloat(v, 'g', digits, 64) }

// Alike reports whether a and b print the same with Format, or differ only by round-off. Two integers must be
// exactly equal, because they may be seeds or timestamps.
func Alike(a, b float64) bool {
	switch {
	case a == b:
		return true
	case !within(a, b, 1e-11), isWhole(a) && isWhole(b):
		return false
	}
	return within(a, b, 1e-14) || Round(a, digits) == Round(b, digits)
}

// Sum returns a + b. If the two nearly cancel, their round-off would show in the result's leading digits, so Sum
// returns the short decimal that lies within that round-off, if there is one.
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

// Step returns extent/count. If that is within round-off of a short decimal or of 1/n for an integer n, Step
// returns that simpler number.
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

// Round rounds v to the given number of significant digits.
func Round(v float64, digits int) float64 {
	var buffer [32]byte
	rounded, err := strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], v, 'e', digits-1, 64)), 64)
	if err != nil {
		return v // Rounding went past the largest float64.
	}
	return rounded
}

func within(a, b, relative float64) bool {
	return math.Abs(a-b) <= relative*min(math.Abs(a), math.Abs(b))
}

func isWhole(v float64) bool { return v == math.Trunc(v) && math.Abs(v) < 1e15 }
