// Package solver solves the Riesz space-fractional advection-dispersion equation
//
//	u_t = Kα ∂^α u/∂|x|^α + Kβ ∂^β u/∂|x|^β + f(x,t)   on (0, L),
//	u(x,0) = ψ(x),   u(0,t) = u(L,t) = 0,
//
// by the Crank-Nicolson method with Richardson extrapolation, after Feng,
// Zhuang, Liu, Turner and Li, arXiv:2003.13923.
//
// Take a [Problem] from [Builtin] or fill one with your own functions, and pass
// it to [Solve], or to a [Ladder] to solve it at several step sizes. The
// package starts no goroutines, and the same input on the same kind of
// processor gives the same bits.
package solver

import (
	"fmt"
	"math"
)

// Func is a function of x or of t. It sets dst[i] to its value at at[i], and
// leaves at unchanged. A long list of points may come in several calls. An
// error fails the solve, which returns it wrapped.
type Func func(dst, at []float64) error

// Field is a function of x and t. It sets dst[i] to its value at (x[i], t), and
// leaves x unchanged. At every step of one mesh x is the same slice with the
// same contents, so a Field may cache what depends on x alone.
type Field func(dst, x []float64, t float64) error

// Term is the source Time(t)·Space(x).
type Term struct{ Time, Space Func }

// Problem is an equation with its data. Its functions are called at interior
// nodes only, so they may be singular at x = 0 and x = Length.
type Problem struct {
	// Alpha lies in (0, 1), and may be left 0 if KAlpha is 0. Beta lies in (1, 2].
	Alpha, Beta float64
	// KAlpha is at least 0, and KBeta is above 0.
	KAlpha, KBeta float64
	// The equation holds for 0 < x < Length and 0 < t ≤ TEnd.
	Length, TEnd float64
	// Initial is u at t = 0. Nil means 0.
	Initial Func
	// Terms and Source add up to f. Put what you can in Terms: a Source is
	// evaluated on the whole mesh at every step, and rules out Projection.
	Terms  []Term
	Source Field
	// Exact, if not nil, is the solution against which errors are measured.
	Exact Field
	// Series, if not nil, is a curve for Profile to show beside the solution.
	Series Field

	// Origin moves the interval to (Origin, Origin + Length).
	Origin float64
	Transport
	// Y makes the domain a rectangle, and Y with Z a box. Initial, Terms, Source,
	// Exact, Series and Boundary are for one dimension only.
	Y, Z     *Direction
	Reaction *Reaction
	// Boundary is u at the two ends, and is called with both. Nil means 0. It has
	// to be 0 at an end where a fractional derivative starts.
	Boundary Field
	// Start, taken at t = 0, adds to Initial. Forcing adds to Terms and Source.
	Start, Forcing Data
	// Solution takes the place of Exact, in any number of dimensions.
	Solution Function
}

// directions returns x and the problem's other directions.
func (p *Problem) directions() []Direction {
	all := []Direction{{p.Alpha, p.Beta, p.KAlpha, p.KBeta, p.Origin, p.Length, p.Transport}}
	for _, d := range []*Direction{p.Y, p.Z} {
		if d != nil {
			all = append(all, *d)
		}
	}
	return all
}

// varies returns every coordinate that one of the coefficients depends on.
func (t *Transport) varies() (all Coordinates) {
	for _, c := range []*Coefficient{t.Velocity, t.Left, t.Right, t.Riesz} {
		if c != nil && c.Func != nil {
			all |= c.Varies
		}
	}
	return all
}

func (p *Problem) validate() error {
	positive := func(v float64) bool { return v > 0 && !math.IsInf(v, 1) }
	switch {
	case !positive(p.KAlpha) && p.KAlpha != 0:
		return fmt.Errorf("k_alpha is %g, but must be finite and at least 0", p.KAlpha)
	case !positive(p.KBeta):
		return fmt.Errorf("k_beta is %g, but must be finite and above 0", p.KBeta)
	case p.Alpha == 0 && p.KAlpha != 0:
		return fmt.Errorf("alpha is missing while k_alpha is %g: give an alpha in (0, 1), or set k_alpha to 0", p.KAlpha)
	case p.Alpha != 0 && (!positive(p.Alpha) || p.Alpha >= 1):
		return fmt.Errorf("alpha is %g, but must lie in (0, 1)", p.Alpha)
	case !positive(p.Beta-1) || p.Beta > 2:
		return fmt.Errorf("beta is %g, but must lie in (1, 2]", p.Beta)
	case !positive(p.Length):
		return fmt.Errorf("length is %g, but must be finite and above 0", p.Length)
	case !positive(p.TEnd):
		return fmt.Errorf("t_end is %g, but must be finite and above 0", p.TEnd)
	}
	for i, term := range p.Terms {
		if term.Time == nil || term.Space == nil {
			return fmt.Errorf("source term %d needs both a Time and a Space function", i+1)
		}
	}
	return nil
}
