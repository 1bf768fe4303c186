// Package decimal hides binary round-off in parameter values, so that they compare and print as the decimal
// numbers that users typed: 1 + 0.14 equals 1.14, and 0.7/7 equals 0.1. Start with Format and Alike.
package decimal

import (
	"math"
	"slices"
	"strconv"
	"strings"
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
	return within(a, b, roundOff) || Round(a, digits) == Round(b, digits)
}

// roundOff is the relative error that a few operations on decimal numbers may leave.
const roundOff = 1e-14

// WithinRoundOff reports whether two numbers differ only by round-off. Unlike Alike, it is false for numbers that only
// print the same.
func WithinRoundOff(a, b float64) bool { return within(a, b, roundOff) && Alike(a, b) }

// Difference corrects a sum whose larger term has the given magnitude. If the terms partly cancel, their round-off is
// large relative to the sum, so Difference returns the short decimal that lies within that round-off, if there is one.
func Difference(sum, magnitude float64) float64 {
	switch {
	case !(math.Abs(sum) < magnitude/4), isWhole(sum):
		return sum
	case math.Abs(sum) <= roundOff*magnitude:
		return 0
	}
	scale := math.Pow10(13 - int(math.Floor(math.Log10(magnitude))))
	if short := math.Round(sum*scale) / scale; math.Abs(short-sum) <= 5e-16*magnitude {
		return short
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

// place is the power of ten of a number's first digit.
func place(v float64) int {
	_, power, _ := strings.Cut(strconv.FormatFloat(v, 'e', 12, 64), "e")
	n, _ := strconv.Atoi(power)
	return n
}

// ToPlace writes a number down to the digit of the given power of ten, as in
// 0.0020, 1300 or 2.50e-7. NaN and infinity are a dash.
func ToPlace(v float64, last int) string {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return "-"
	}
	if math.Abs(v) < math.Pow10(last)/2 || v == 0 {
		return "0"
	}
	if place(v) < last {
		v = math.Copysign(math.Pow10(last), v)
	}
	v = Round(v, place(v)-last+1)
	if first := place(v); first < -4 || first > 5 {
		digits, _, _ := strings.Cut(strconv.FormatFloat(v, 'e', first-last, 64), "e")
		return digits + "e" + strconv.Itoa(first)
	}
	return strconv.FormatFloat(v, 'f', max(0, -last), 64)
}

// Significant writes a computed number to the given count of significant digits.
func Significant(v float64, digits int) string {
	return ToPlace(v, place(Round(v, digits))-digits+1)
}

// Short writes a parameter in full if it is short, as one that was typed is,
// and otherwise to four digits.
func Short(v float64) string {
	if v == math.Trunc(v) && math.Abs(v) < 1e6 {
		return ToPlace(v, 0)
	}
	for digits := 1; digits <= 8; digits++ {
		if Alike(Round(v, digits), v) {
			return Significant(v, digits)
		}
	}
	return Significant(v, 4)
}

// Distinguishing returns a function that formats an axis's values, given the distinct values in order. Short values are
// written in full, and others with enough digits to tell them apart.
func Distinguishing(values []float64) func(float64) string {
	values = slices.DeleteFunc(values, math.IsNaN)
	digits := 4
	for i := 1; i < len(values); i++ {
		for digits < 17 && Round(values[i-1], digits) == Round(values[i], digits) {
			digits, i = digits+1, 1
		}
	}
	areShort := digits <= 6 && !slices.ContainsFunc(values, func(v float64) bool { return !Alike(Round(v, 6), v) })
	return func(v float64) string {
		switch {
		case math.IsNaN(v):
			return ""
		case v == math.Pi:
			return "π"
		case areShort || len(values) == 1:
			return Short(v)
		}
		return Significant(v, digits)
	}
}

// WithInterval writes a value and its interval down to the second digit of the
// distance between them, since later ones mean nothing.
func WithInterval(value, low, high float64) (valueText, intervalText string) {
	const mostDigits = 10
	last := place(value) - mostDigits + 1
	if half := (high - low) / 2; half > 0 {
		last = max(last, place(Round(half, 2))-1)
	}
	// An interval of a logarithmic axis can reach far above its value.
	if low > 0 {
		last = min(last, place(low)-1)
	}
	return ToPlace(value, last), ToPlace(low, last) + " to " + ToPlace(high, last)
}

// General writes up to the given number of digits, without trailing zeros. NaN is a dash.
func General(v float64, digits int) string { return orDash(v, 'g', digits) }

// Scientific writes an error as papers do, as in 1.2345E-06. NaN is a dash.
func Scientific(v float64) string { return orDash(v, 'E', 4) }

// Hundredths writes an order of convergence, as in 2.00. NaN is a dash.
func Hundredths(v float64) string { return orDash(v, 'f', 2) }

func orDash(v float64, format byte, precision int) string {
	if math.IsNaN(v) {
		return "-"
	}
	return strconv.FormatFloat(v, format, precision, 64)
}
