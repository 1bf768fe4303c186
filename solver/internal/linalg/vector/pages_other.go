//go:build !linux

package vector

func adviseLarge([]float64) {}
