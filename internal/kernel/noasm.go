//go:build !amd64 || purego

package kernel

func hasAVX2() bool   { return false }
func hasAVX512() bool { return false }

// These stubs let the package compile without its assembly. They are never called, because Vectorised is false.

const noAssembly = "kernel: this build has no assembly"

func dotAVX2(_, _ []float64) float64                                        { panic(noAssembly) }
func axpbyAVX2(_ []float64, _ float64, _ []float64, _ float64, _ []float64) { panic(noAssembly) }
func combineAVX2(_ []float64, _ float64, _ []float64, _ int, _ []float64)   { panic(noAssembly) }
func mixAVX2(_, _ []float64, _ int, _, _ []float64, _, _ int, _ *Map)       { panic(noAssembly) }
func mulAVX2(_, _, _ []float64)                                             { panic(noAssembly) }
func mulConjAVX2(_, _, _ []float64)                                         { panic(noAssembly) }
func mulAddAVX2(_, _, _, _, _ []float64)                                    { panic(noAssembly) }
func forward2AVX2(_, _ []float64, _, _ float64)                             { panic(noAssembly) }
func inverse2AVX2(_, _ []float64, _, _ float64)                             { panic(noAssembly) }
func forward4AVX2(_, _ []float64, _ int)                                    { panic(noAssembly) }
func inverse4AVX2(_, _ []float64, _ int)                                    { panic(noAssembly) }
func forward3AVX2(_, _ []float64, _ int)                                    { panic(noAssembly) }
func inverse3AVX2(_, _ []float64, _ int)                                    { panic(noAssembly) }
func forward5AVX2(_, _ []float64, _ int)                                    { panic(noAssembly) }
func inverse5AVX2(_, _ []float64, _ int)                                    { panic(noAssembly) }
func forwardLeavesAVX2(_, _ []float64)                                      { panic(noAssembly) }
func inverseLeavesAVX2(_, _ []float64)                                      { panic(noAssembly) }

func tileAVX2(_ *float64, _ int, _ *float64, _, _ int, _ *float64, _, _ int, _ bool) {
	panic(noAssembly)
}

func tileAVX512(_ *float64, _ int, _ *float64, _, _ int, _ *float64, _, _ int, _ bool) {
	panic(noAssembly)
}

func scaleAVX2(_, _ []float64, _, _ float64, _ []float64) { panic(noAssembly) }

func divideAVX2(_ []float64, _ float64, _ []float64, _, _ float64, _ []float64, _ float64) {
	panic(noAssembly)
}

func foldAVX2(_, _, _ []float64)                { panic(noAssembly) }
func unfoldAVX2(_, _, _ []float64)              { panic(noAssembly) }
func rotateAVX2(_ []float64, _ *float64, _ int) { panic(noAssembly) }
func reflectAVX2(_, _ []float64)                { panic(noAssembly) }
func maxAbsAVX2(_ []float64, _ float64) float64 { panic(noAssembly) }

func expAVX2(_ []float64, _ float64, _ []float64, _, _ float64) bool { panic(noAssembly) }
func logAVX2(_, _ []float64) bool                                    { panic(noAssembly) }
func homogeneousAVX2(_, _, _, _ []float64)                           { panic(noAssembly) }
