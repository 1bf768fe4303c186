package solver

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// Scheme is a discretisation of the Riesz derivative. The empty Scheme is WSGD.
type Scheme string

// The schemes.
const (
	// WSGD is the weighted and shifted Grünwald difference with shifts (1, 0).
	WSGD Scheme = "wsgd"
	// Grunwald is the Grünwald difference, shifted by one for β and unshifted for α.
	Grunwald Scheme = "grunwald"
	// Centred is the fractional centred difference.
	Centred Scheme = "centred"
)

// Orders returns the nominal order in h of the three stages: the plain solution, and its first and
// second extrapolation. Each is the power of h in the leading error term. On fine meshes a weak
// boundary layer limits the extrapolated stages, even if the solution is smooth and flat at the ends.
// Orders returns zeros for an unknown scheme.
func (s Scheme) Orders() [3]int { return schemeOrders[cmp.Or(s, WSGD)] }

var schemeOrders = map[Scheme][3]int{WSGD: {2, 3, 4}, Grunwald: {1, 2, 3}, Centred: {2, 4, 6}}

// Method is a way to compute the Crank-Nicolson solution. All give the same values up to round-off.
// The empty Method is Auto.
type Method string

// The methods. In a box, March works along lines and accepts any coefficients. Dense diagonalises each
// direction there, and falls back to March unless the coefficients are constant and symmetric.
const (
	// Auto picks for each mesh the method that Estimate rates cheapest.
	Auto Method = "auto"
	// March takes every time step on the full mesh, by FFT.
	March Method = "march"
	// Dense takes every time step with an explicit inverse, on up to 8192 cells.
	Dense Method = "dense"
	// Projection takes the time steps in a small basis. It falls back to March or Dense if it cannot
	// verify its result, or does not apply, as to a Source or a nonlinear reaction.
	Projection Method = "projection"
)

// TimeRule selects the times within a step at which the equation is evaluated. The empty TimeRule is
// Trapezoid.
type TimeRule string

// The time rules.
const (
	// Trapezoid takes the mean of the right-hand side at a step's two ends.
	Trapezoid TimeRule = "trapezoid"
	// Midpoint evaluates the right-hand side at the middle of the step, for the mean of the two solutions.
	Midpoint TimeRule = "midpoint"
	// Mean is Trapezoid with the source's exact mean over the step, so that an injection keeps its
	// mass.
	Mean TimeRule = "mean"
	// Euler evaluates the right-hand side at the end of the step. These backward Euler steps have order 1, and never ring.
	Euler TimeRule = "euler"
)

// Halving says which steps the finer meshes of Richardson extrapolation halve. The empty Halving is
// HalveBoth.
type Halving string

// The halvings. With only one step halved, differences and extrapolation leave out the error of the other step.
const (
	HalveBoth Halving = "both"
	HalveH    Halving = "h"
	HalveTau  Halving = "tau"
)

// Splitting says how a step treats the directions of a box. The empty Splitting is Unsplit.
type Splitting string

// The splittings. They give different discrete solutions.
const (
	// Unsplit solves for all directions at once.
	Unsplit Splitting = "none"
	// ADI factors each step by direction, in the order x, y, z.
	ADI Splitting = "adi"
)

// Options says how to solve a Problem.
type Options struct {
	// Cells (at least 2) and Steps (at least 1) divide Length and TEnd evenly. The finest mesh may
	// have 2²² cells and 10⁹ steps.
	Cells, Steps int
	Scheme       Scheme
	Method       Method
	// Richardson also solves with the steps halved and quartered, and extrapolates.
	Richardson bool
	// Profile asks for Result.Profile.
	Profile bool

	// CellsY and CellsZ divide the other directions of a box. 0 means Cells.
	CellsY, CellsZ int
	TimeRule       TimeRule
	// DampedSteps is the number of initial steps on each mesh that are replaced by two backward Euler
	// half steps. A point mass in Problem.Start needs 2. The rule Euler ignores it.
	DampedSteps int
	Splitting   Splitting
	// Exponents, unless zero, are the two powers of the halved steps that Richardson removes, in place
	// of the usual ones. See Powers.
	Exponents [2]float64
	// PeakError asks for Result.PeakError.
	PeakError bool
	// Observe asks for Result.Probes. A Ladder identifies observations by this pointer, so do not
	// modify them while the Ladder is in use.
	Observe *Observations
	// Threads, unless nil, lends threads to the solve.
	Threads Threads
	// Memory, unless 0, limits the bytes for taking every step on a mesh of a box. A caller that
	// reserved only Cost.UsualBytes then gets an error, instead of running out of memory.
	Memory int64
	// Stiffness, unless 0, tells Estimate τ·Kβ/h^β, on which the iterations in a box depend. It
	// changes no result.
	Stiffness float64
	Halve     Halving
	// Steady solves 0 = Lu + r(u) + f, with every function taken at Problem.TEnd, and the initial value
	// as the first guess. Steps, TimeRule, DampedSteps and Halve are then ignored.
	Steady bool
	// External, unless nil, is the scheme. A Ladder identifies it by the name in Scheme.
	External *External
}

// Powers returns the two powers of the halved steps that Richardson removes from the error.
func (o *Options) Powers() [2]float64 {
	switch {
	case o.Exponents != [2]float64{}:
		return o.Exponents
	case o.External != nil:
		return o.External.powers(o)
	case o.Steady:
	case o.TimeRule == Euler && o.Halve != HalveH:
		return [2]float64{1, 2}
	case o.Halve == HalveTau && o.DampedSteps > 0:
		return [2]float64{2, 3}
	case o.Halve == HalveTau:
		return [2]float64{2, 4}
	}
	orders := o.Scheme.Orders()
	return [2]float64{float64(orders[0]), float64(orders[1])}
}

// halvings returns how many times h and τ are halved on the job's mesh of the given level.
func (o *Options) halvings(level int) (inSpace, inTime int) {
	switch {
	case o.Steady, o.Halve == HalveH:
		return level, 0
	case o.Halve == HalveTau:
		return 0, level
	}
	return level, level
}

// meshes is the number of meshes that a job solves.
func (o *Options) meshes() int {
	if o.Richardson {
		return 3
	}
	return 1
}

// cells counts the cells along each direction on the job's mesh of the given level.
func (o *Options) cells(level int) [3]int {
	level, _ = o.halvings(level)
	return [3]int{o.Cells << level, cmp.Or(o.CellsY, o.Cells) << level, cmp.Or(o.CellsZ, o.Cells) << level}
}

// mesh returns the job's mesh of the given level, which is 0 for the coarsest.
func (o *Options) mesh(level int) meshSpec {
	_, inTime := o.halvings(level)
	m := meshSpec{
		cells: o.cells(level),
		steps: o.Steps << inTime, damped: min(o.DampedSteps, o.Steps<<inTime),
		scheme: cmp.Or(o.Scheme, WSGD), method: cmp.Or(o.Method, Auto), splitting: cmp.Or(o.Splitting, Unsplit),
		peak: o.PeakError && level == 0, observe: o.Observe,
	}
	if o.Steady { // It counts as one step, which ends at TEnd.
		m.steady, m.steps, m.damped = true, 1, 0
		return m
	}
	switch o.TimeRule {
	case Midpoint:
		m.rule = stepper.Midpoint
	case Mean:
		m.rule = stepper.Mean
	case Euler:
		m.rule, m.damped = stepper.Euler, 0
	}
	return m
}

func (o *Options) validate() error {
	halvings, inTime := o.halvings(o.meshes() - 1)
	reasons := [...]string{2: " with Richardson extrapolation, whose finest grid has four times as many"}
	why := reasons[halvings]
	switch {
	case o.Cells < 2:
		return fmt.Errorf("cells is %d, but must be at least 2", o.Cells)
	case o.Steps < 1 && !o.Steady:
		return fmt.Errorf("steps is %d, but must be at least 1", o.Steps)
	case o.Cells > equation.MaxCells>>halvings:
		return fmt.Errorf("cells is %d, but the limit is %d%s", o.Cells, equation.MaxCells>>halvings, why)
	case o.Steps > equation.MaxSteps>>inTime:
		return fmt.Errorf("steps is %d, but the limit is %d%s", o.Steps, equation.MaxSteps>>inTime, reasons[inTime])
	case o.Method == Dense && o.Cells > equation.MaxDenseCells>>halvings:
		return fmt.Errorf("cells is %d, but the limit of method %q is %d%s: use %q",
			o.Cells, Dense, equation.MaxDenseCells>>halvings, why, Auto)
	case o.Scheme != "" && o.External == nil && !slices.Contains(equation.Schemes, string(o.Scheme)):
		return fmt.Errorf("unknown scheme %q: use %s", o.Scheme, words.Alternatives(equation.Schemes))
	case o.Method != "" && !slices.Contains(equation.Methods, string(o.Method)):
		return fmt.Errorf("unknown method %q: use %s", o.Method, words.Alternatives(equation.Methods))
	case !slices.Contains([]TimeRule{"", Trapezoid, Midpoint, Mean, Euler}, o.TimeRule):
		return fmt.Errorf("unknown time rule %q: use %q, %q, %q or %q", o.TimeRule, Trapezoid, Midpoint, Mean, Euler)
	case !slices.Contains([]Halving{"", HalveBoth, HalveH, HalveTau}, o.Halve):
		return fmt.Errorf("unknown halving %q: use %q, %q or %q", o.Halve, HalveBoth, HalveH, HalveTau)
	case !slices.Contains([]Splitting{"", Unsplit, ADI}, o.Splitting):
		return fmt.Errorf("unknown splitting %q: use %q or %q", o.Splitting, Unsplit, ADI)
	case o.DampedSteps < 0:
		return fmt.Errorf("damped_steps is %d, but must be at least 0", o.DampedSteps)
	case o.Exponents != [2]float64{} && (!positive(o.Exponents[0]) || !positive(o.Exponents[1])):
		return fmt.Errorf("the exponents to extrapolate with are %g, but must be finite and above 0", o.Exponents)
	}
	for d, cells := range [2]int{o.CellsY, o.CellsZ} {
		if most := equation.MaxCells >> halvings; cells != 0 && (cells < 2 || cells > most) {
			return fmt.Errorf("cells along %s is %d, but must lie between 2 and %d%s", mesh.Names[d+1], cells, most, why)
		}
	}
	return nil
}

// Threads lends idle threads to a solve on a large rectangle or box, which then calls the problem's
// functions from several goroutines at once. The values do not depend on the number of threads. A
// solve borrows threads for one pass over its mesh, which is a fraction of a step, and then returns
// them. Both methods must be fast.
type Threads interface {
	// Borrow takes up to most idle threads without waiting, and says how many.
	Borrow(most int) int
	// Return gives them back.
	Return(threads int)
}

// FixedThreads lets a solve run on n threads, its caller's included.
func FixedThreads(n int) Threads { return parallel.Spare(max(n-1, 0)) }
