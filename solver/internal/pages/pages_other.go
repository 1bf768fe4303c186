//go:build !linux

package pages

func adviseLarge([]float64) {}
