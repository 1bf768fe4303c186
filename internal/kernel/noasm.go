//go:build !amd64 || purego

package kernel

func hasAVX2() bool   { return false }
func hasAVX512() bool { return false }

// These stubs let the package compile without its assembly. They are never called, because Vectorised is false.

const noAssembly = "kernel: this build has no assembly"

type vec = []float64

func dotAVX2(vec, vec) float64                                               { panic(noAssembly) }
func axpbyAVX2(vec, float64, vec, float64, vec)                              { panic(noAssembly) }
func combineAVX2(vec, float64, vec, int, vec)                                { panic(noAssembly) }
func mixAVX2(vec, vec, int, vec, vec, int, int, *Map)                        { panic(noAssembly) }
func mulAVX2(vec, vec, vec)                                                  { panic(noAssembly) }
func mulConjAVX2(vec, vec, vec)                                              { panic(noAssembly) }
func mulAddAVX2(vec, vec, vec, vec, vec)                                     { panic(noAssembly) }
func forward2AVX2(vec, vec, float64, float64)                                { panic(noAssembly) }
func inverse2AVX2(vec, vec, float64, float64)                                { panic(noAssembly) }
func forward4AVX2(vec, vec, int)                                             { panic(noAssembly) }
func inverse4AVX2(vec, vec, int)                                             { panic(noAssembly) }
func forward3AVX2(vec, vec, int)                                             { panic(noAssembly) }
func inverse3AVX2(vec, vec, int)                                             { panic(noAssembly) }
func forward5AVX2(vec, vec, int)                                             { panic(noAssembly) }
func inverse5AVX2(vec, vec, int)                                             { panic(noAssembly) }
func forwardLeavesAVX2(vec, vec)                                             { panic(noAssembly) }
func inverseLeavesAVX2(vec, vec)                                             { panic(noAssembly) }
func tileAVX2(*float64, int, *float64, int, int, *float64, int, int, bool)   { panic(noAssembly) }
func tileAVX512(*float64, int, *float64, int, int, *float64, int, int, bool) { panic(noAssembly) }
func scaleAVX2(vec, vec, float64, float64, vec)                              { panic(noAssembly) }
func divideAVX2(vec, float64, vec, float64, float64, vec, float64)           { panic(noAssembly) }
func foldAVX2(vec, vec, vec)                                                 { panic(noAssembly) }
func unfoldAVX2(vec, vec, vec)                                               { panic(noAssembly) }
func rotateAVX2(vec, *float64, int)                                          { panic(noAssembly) }
func reflectAVX2(vec, vec)                                                   { panic(noAssembly) }
func maxAbsAVX2(vec, float64) float64                                        { panic(noAssembly) }
func expAVX2(vec, float64, vec, float64, float64) bool                       { panic(noAssembly) }
func logAVX2(vec, vec) bool                                                  { panic(noAssembly) }
func homogeneousAVX2(vec, vec, vec, vec)                                     { panic(noAssembly) }
