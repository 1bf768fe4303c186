// Package solver solves space-fractional advection-dispersion equations on an interval, a rectangle or
// a box:
//
//	u_t = Σ over directions of Lu + r(u) + f,   where along x
//	Lu = Kα ∂^α u/∂|x|^α + Kβ (riesz·∂^β u/∂|x|^β + left·D₊^β u + right·D₋^β u) − velocity·∂u/∂x.
//
// The coefficients, the reaction r and the source f may depend on place and time. It uses the
// Crank-Nicolson method with Richardson extrapolation, after Feng, Zhuang, Liu, Turner and Li,
// arXiv:2003.13923, whose equation is the default: riesz = 1, no other term, and u = 0 at the ends.
//
// Take a [Problem] from [Builtin] or fill one with your own functions, and pass it to [Solve], or to a
// [Ladder] to solve it at several step sizes. The package starts no goroutines unless it is lent
// [Threads]. With or without them, the same input on the same kind of processor gives the same bits.
package solver

// Func is a function of x or of t. It sets dst[i] to its value at at[i], and does not modify the slice at. A long list
// of points may come in several calls. An error fails the solve, which returns it wrapped.
type Func func(dst, at []float64) error

// Field is a function of x and t. It sets dst[i] to its value at (x[i], t), and leaves x unchanged. At
// every step of one mesh x is the same slice with the same contents, so a Field may cache what depends
// on x alone.
type Field func(dst, x []float64, t float64) error

// Term is the source Time(t)·Space(x).
type Term struct{ Time, Space Func }

// Problem is an equation with its data. Its functions are called at interior nodes only, so they may
// be singular at the ends. The exceptions are Boundary, and the exact solution at observed points.
type Problem struct {
	// Alpha lies in (0, 1), and may be left 0 if KAlpha is 0. Beta lies in (1, 2].
	Alpha, Beta float64
	// KAlpha is at least 0, and KBeta is above 0.
	KAlpha, KBeta float64
	// The equation holds on an interval of this Length, for 0 < t ≤ TEnd.
	Length, TEnd float64
	// Initial is u at t = 0. Nil means 0.
	Initial Func
	// Terms and Source add up to f. Put what you can in Terms: a Source is evaluated on the whole mesh
	// at every step, and rules out Projection.
	Terms  []Term
	Source Field
	// Exact, if not nil, is the solution against which errors are measured.
	Exact Field
	// ExactError bounds the error of Exact, if that was itself computed. It is only passed on to the Result.
	ExactError float64
	// Series, if not nil, is a curve for Profile to show beside the solution.
	Series Field

	// Origin moves the interval to (Origin, Origin + Length).
	Origin float64
	Transport
	// Y makes the domain a rectangle, and Y with Z a box. Initial, Terms, Source, Exact, Series and
	// Boundary are for one dimension only.
	Y, Z     *Direction
	Reaction *Reaction
	// Boundary is u at the two ends, and is called with both. Nil means 0. It has to be 0 at an end
	// where a fractional derivative starts.
	Boundary Field
	// Start, taken at t = 0, adds to Initial. Forcing adds to Terms and Source.
	Start, Forcing Data
	// Solution takes the place of Exact, in any number of dimensions.
	Solution Function
	// Ends, unless nil, holds the conditions at the lower and the upper end of an interval, and puts the
	// equation in flux form, which conserves mass with any coefficients:
	//
	//	Lu = −∂F/∂x,   F = velocity·u − P·I₊^(2−β) u_x − Q·I₋^(2−β) u_x.
	//
	// I₊ and I₋ are fractional integrals, and P and Q the coefficients of D₊^β and D₋^β, with the Riesz
	// derivative split between them. It needs KAlpha = 0 and no Boundary. An end that is not a ValueEnd
	// counts as an interior node with half a cell.
	Ends *[2]End
	// Model, unless nil, turns the solution at the observations into Result.Probes.
	Model *ObservationModel
	// Region, unless nil, confines the equation to a part of the rectangle or box.
	Region *Region
	// TimeOrder, unless 0, is a γ in (0, 1], and replaces u_t by the Caputo derivative of that order.
	// Immobile, unless nil, adds to u_t instead. Either needs Options.DampedSteps = 2 for order 2 in time.
	TimeOrder float64
	Immobile  *Immobile
	// Switches lists the times at which the source, an end or a coefficient jumps. With TimeOrder,
	// Immobile or Ends, the steps around each are damped too, unless Options.DampedSteps is 0.
	Switches []float64
}

func (p *Problem) dimensions() int {
	switch {
	case p.Y == nil:
		return 1
	case p.Z == nil:
		return 2
	}
	return 3
}

// direction returns x, y or z, for d = 0, 1 or 2.
func (p *Problem) direction(d int) Direction {
	if d > 0 {
		return *[2]*Direction{p.Y, p.Z}[d-1]
	}
	return Direction{p.Alpha, p.Beta, p.KAlpha, p.KBeta, p.Origin, p.Length, p.Transport}
}

// exact returns the exact solution, or nil.
func (p *Problem) exact() Function {
	if p.Solution != nil {
		return p.Solution
	}
	return p.Exact.function()
}
