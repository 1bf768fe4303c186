package solver

import (
	"fmt"
	"math"
	"strings"

	"github.com/fracsweep/sweep/internal/kernel"
)

// Defaults holds the paper's settings for a built-in problem.
type Defaults struct{ Length, KAlpha, KBeta, TEnd float64 }

// builtins are the paper's three examples, in its order.
var builtins = [...]struct {
	name     string
	defaults Defaults
	complete func(Problem) Problem
}{
	{"diffusion", Defaults{Length: 1, KAlpha: 0, KBeta: 1, TEnd: 1}, diffusion},
	{"advection-dispersion", Defaults{Length: 1, KAlpha: 2, KBeta: 2, TEnd: 1}, advectionDispersion},
	{"free-decay", Defaults{Length: math.Pi, KAlpha: 0.15, KBeta: 0.15, TEnd: 0.4}, freeDecay},
}

// BuiltinNames lists the built-in problems.
func BuiltinNames() []string {
	names := make([]string, len(builtins))
	for i, b := range builtins {
		names[i] = b.name
	}
	return names
}

// BuiltinDefaults returns a built-in problem's defaults, and whether it exists.
func BuiltinDefaults(name string) (Defaults, bool) {
	for _, b := range builtins {
		if b.name == name {
			return b.defaults, true
		}
	}
	return Defaults{}, false
}

// Builtin returns one of the paper's examples:
//
//	diffusion             u = e⁻ᵗ x²(1−x)² on (0, 1)
//	advection-dispersion  u = t^β e^{αt} x⁶(1−x)⁶ on (0, 1)
//	free-decay            ψ = x²(π−x) and f = 0 on (0, π), with no known solution
//
// The source is made for the given orders and coefficients, so call Builtin again instead of changing
// those in the Problem.
func Builtin(name string, alpha, beta, kAlpha, kBeta, tEnd float64) (Problem, error) {
	for i := range builtins {
		b := &builtins[i]
		if b.name != name {
			continue
		}
		p := Problem{Alpha: alpha, Beta: beta, KAlpha: kAlpha, KBeta: kBeta, Length: b.defaults.Length, TEnd: tEnd}
		if err := p.validate(); err != nil {
			return Problem{}, err
		}
		return b.complete(p), nil
	}
	return Problem{}, fmt.Errorf("unknown problem %q: the built-in ones are %s", name, strings.Join(BuiltinNames(), ", "))
}

var (
	quadraticBump = bernstein{2: 1, 4: 0}
	sexticBump    = bernstein{6: 1, 12: 0}
	sexticValues  = sexticBump.values
)

func diffusion(p Problem) Problem {
	p.Initial = quadraticBump.values
	p.Terms = []Term{{
		Time: func(dst, t []float64) error {
			for i := range t {
				dst[i] = math.Exp(-t[i])
			}
			return nil
		},
		Space: quadraticBump.balance(&p, -1),
	}}
	p.Exact = func(dst, x []float64, t float64) error {
		quadraticBump.scaled(dst, x, math.Exp(-t))
		return nil
	}
	return p
}

func advectionDispersion(p Problem) Problem {
	alpha, beta := p.Alpha, p.Beta
	p.Terms = []Term{{
		Time: func(dst, times []float64) error {
			growth(dst, times, alpha, beta-1)
			for i, t := range times {
				dst[i] *= beta + alpha*t
			}
			return nil
		},
		Space: sexticValues,
	}, {
		Time: func(dst, times []float64) error {
			growth(dst, times, alpha, beta)
			return nil
		},
		Space: sexticBump.balance(&p, 0),
	}}
	p.Exact = func(dst, x []float64, t float64) error {
		sexticBump.scaled(dst, x, math.Exp(alpha*t+beta*math.Log(t)))
		return nil
	}
	return p
}

// growth sets dst to t^power·e^(rate·t) at the times, for a power above 0.
func growth(dst, times []float64, rate, power float64) {
	if len(times) > 0 && times[0] == 0 { // The kernels are slower with an infinite logarithm.
		dst[0], dst, times = 0, dst[1:], times[1:]
	}
	var t, exponents [pointsAtOnce]float64
	for len(times) > 0 {
		count := copy(t[:], times)
		size := kernel.Padded(count)
		for i := count; i < size; i++ {
			t[i] = 1
		}
		kernel.Log(exponents[:size], t[:])
		kernel.Axpby(exponents[:size], rate, t[:], power, exponents[:])
		kernel.Exp(t[:size], 1, exponents[:])
		copy(dst, t[:count])
		dst, times = dst[count:], times[count:]
	}
}

func (b bernstein) values(dst, x []float64) error {
	b.scaled(dst, x, 1)
	return nil
}

// balance returns rate·b − Kα ∂^α b/∂|x|^α − Kβ ∂^β b/∂|x|^β on (0, 1).
func (b bernstein) balance(p *Problem, rate float64) Func {
	alpha, beta, kAlpha, kBeta := p.Alpha, p.Beta, p.KAlpha, p.KBeta
	return func(dst, x []float64) error {
		// Recomputing the coefficients on the stack in each call is cheaper than allocating them.
		var coefficients [2][25]float64 // enough for degree 12
		ofBeta := b.riesz(beta, -kBeta, coefficients[0][:])
		var ofAlpha rieszDerivative
		if kAlpha != 0 {
			ofAlpha = b.riesz(alpha, -kAlpha, coefficients[1][:])
		}
		if clear(dst); rate != 0 {
			b.scaled(dst, x, rate)
		}
		var at points
		for first := 0; first < len(x); first += at.count {
			at.load(x[first:], 1)
			at.takeLogs()
			ofBeta.add(dst[first:], &at)
			if kAlpha != 0 {
				ofAlpha.add(dst[first:], &at)
			}
		}
		return nil
	}
}

// maxSeriesTerms leaves a remainder below 1e-9 even at t = 0.
const maxSeriesTerms = 100_000

func freeDecay(p Problem) Problem {
	alpha, beta, kAlpha, kBeta := p.Alpha, p.Beta, p.KAlpha, p.KBeta
	p.Initial = func(dst, at []float64) error {
		for i, x := range at {
			dst[i] = x * x * (math.Pi - x)
		}
		return nil
	}
	// The paper's sine series. It solves the equation with the spectral fractional Laplacian in place
	// of the Riesz derivative, so it is not Exact.
	p.Series = func(dst, x []float64, t float64) error {
		var amplitudes []float64
		for k := 1; k <= maxSeriesTerms; k++ {
			n := float64(k)
			decay := math.Exp(-t*(kAlpha*math.Pow(n, alpha)+kBeta*math.Pow(n, beta))) / (n * n * n)
			amplitudes = append(amplitudes, [2]float64{-12, 4}[k%2]*decay)
			if decay*n <= 1e-18*amplitudes[0] {
				break
			}
		}
		for i := range x {
			sin, cos := math.Sincos(x[i])
			turn, sum := complex(cos, sin), 0i
			for k := len(amplitudes) - 1; k >= 0; k-- {
				sum = (sum + complex(amplitudes[k], 0)) * turn
			}
			dst[i] = imag(sum)
		}
		return nil
	}
	return p
}
