package solver

import (
	"context"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// Nodes is every combination of X, Y and Z, with x varying fastest. Y and Z are nil beyond the
// problem's dimensions.
type Nodes struct{ X, Y, Z []float64 }

// Len is the number of combinations.
func (n Nodes) Len() int { return mesh.Nodes(n).Len() }

// Function sets dst to its values at the nodes at time t, and leaves the nodes unchanged. It may be
// asked for any part of a mesh. The solver never changes the coordinates that it has passed, so a
// Function may cache what depends on them alone.
type Function func(dst []float64, at Nodes, t float64) error

// Coordinates is a set of the coordinates that a function depends on.
type Coordinates uint8

// The coordinates.
const (
	AlongX Coordinates = 1 << iota
	AlongY
	AlongZ
	AlongT
)

// Coefficient is Value, or Func if that is set. Varies then has to hold every coordinate that Func
// depends on.
type Coefficient struct {
	Value  float64
	Func   Function
	Varies Coordinates
}

// zero reports whether the coefficient is nil or the constant 0.
func (c *Coefficient) zero() bool { return c == nil || (c.Func == nil && c.Value == 0) }

// Transport holds the coefficients of one direction's terms
//
//	Kβ (Riesz·∂^β u/∂|x|^β + Left·D₊^β u + Right·D₋^β u) − Velocity·∂u/∂x,
//
// where D₊ starts at the left end and D₋ at the right. Nil means 0, except that a nil Riesz is 1 if
// Left and Right are nil too. Only Velocity may be negative.
type Transport struct{ Velocity, Left, Right, Riesz *Coefficient }

// coefficientNames names the values that the method coefficients returns.
var coefficientNames = [4]string{"velocity", "left", "right", "riesz"}

func (t *Transport) coefficients() [4]*Coefficient {
	return [4]*Coefficient{t.Velocity, t.Left, t.Right, t.riesz()}
}

var one = Coefficient{Value: 1}

// riesz returns Riesz, or its default if that applies. A nil result means 0.
func (t *Transport) riesz() *Coefficient {
	if t.Riesz == nil && equation.DefaultRiesz(t.Left != nil || t.Right != nil) == one.Value {
		return &one
	}
	return t.Riesz
}

// varies returns every coordinate that one of the coefficients depends on.
func (t *Transport) varies() (all Coordinates) {
	for _, c := range t.coefficients() {
		if c != nil && c.Func != nil {
			all |= c.Varies
		}
	}
	return all
}

// symmetric reports whether the only term is a constant multiple of the Riesz derivative.
func (t *Transport) symmetric() bool {
	return t.Velocity.zero() && t.Left.zero() && t.Right.zero() && !t.riesz().zero() && t.riesz().Func == nil
}

// Direction holds the interval and the terms along y or z. Its fields mean what those of Problem mean
// for x.
type Direction struct {
	Alpha, Beta, KAlpha, KBeta float64
	Origin, Length             float64
	Transport
}

func (d Direction) ends() (from, to float64) { return d.Origin, d.Origin + d.Length }

// Factor is a function of one coordinate or, with Point set, a unit mass at At. The zero Factor is 1.
type Factor struct {
	Func  Func
	Point bool
	At    float64
}

// Product is Time(t)·X(x)·Y(y)·Z(z). A nil Time is 1.
type Product struct {
	Time Func
	// Breaks lists, in any order, the times at which Time may have a jump, a kink or a peak. They let
	// the rule Mean find pulses that are far shorter than a step.
	Breaks  []float64
	X, Y, Z Factor
	// Space, unless nil, is a further factor that depends on all of x, y and z. It is called once for
	// each mesh, with all its interior nodes. It is for a problem with a Region, and its values
	// outside the region are ignored.
	Space func(ctx context.Context, dst []float64, at Nodes) error
}

// Data is the sum of its products and of Rest. Put what you can in Products: Rest is evaluated on the
// whole mesh, and rules out Projection.
type Data struct {
	Products []Product
	Rest     Function
	// Breaks lists such times for Rest, as Product.Breaks does for Time.
	Breaks []float64
}

// Reaction is a term r(u, x, t) that depends on the solution at the same place.
type Reaction struct {
	// Eval sets dst to r and, unless slope is nil, slope to ∂r/∂u. It may be asked for any part of a
	// mesh, and leaves u unchanged.
	Eval func(dst, slope, u []float64, at Nodes, t float64) error
	// Linear promises that r = a·u + b, where a and b do not depend on u.
	Linear bool
	// Varies holds every coordinate that r depends on besides u.
	Varies Coordinates
}

// Observations lists the points (X[i], Y[i], Z[i]) and times T[i] at which to report the solution. Y
// and Z are nil beyond the problem's dimensions.
type Observations struct {
	X, Y, Z, T []float64
	// TEnd, unless 0, tells Estimate the problem's final time. Without it, Estimate takes observations
	// that are all at one time to be at the end.
	TEnd float64
}

// Probes holds one value for each observation. A slice is nil where it does not apply.
type Probes struct{ CN, Rem2, Exact []float64 }
