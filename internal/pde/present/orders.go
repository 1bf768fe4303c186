package present

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/solver"
)

// fewDampedSteps is the number of damped steps that is enough for any rough initial value.
const fewDampedSteps = 2

// setting is what the study and the examination say about the series whose finest row is given.
func (m *measure) setting(row int) convergence.Setting {
	stage, o, found := slices.Index(Stages, m.stage), m.options, m.findings(row)
	if o.Scheme = solver.Scheme(m.scheme.Text(row)); m.isProgram(row) {
		o.External = m.external
	}
	setting := convergence.Setting{
		Refinement: m.refinement, IsCoarse: stage == 0 && m.norm != "peak" && o.Halve == "",
		Switches: found.Switch != 0 && o.External == nil,
	}
	// Damped steps are backward Euler steps. They keep the order of the Crank-Nicolson steps only while they are few.
	switch steps := m.steps.At(row); {
	case o.Steady, o.TimeRule == solver.Euler, o.External != nil:
	case float64(o.DampedSteps) >= steps*float64(m.refinement):
		_, setting.TimeOrder = expectedOrders(solver.Options{Scheme: o.Scheme, Halve: o.Halve, Exponents: o.Powers(), TimeRule: solver.Euler}, stage)
	case o.DampedSteps > fewDampedSteps:
		setting.IsDamped = float64(o.DampedSteps) >= steps/2
	}
	inSpace, inTime := expectedOrders(o, stage)
	setting.Order, setting.TimeOrder = inSpace, cmp.Or(setting.TimeOrder, inTime)
	if found.OrderAtEnds != 0 && o.External == nil {
		setting.TimeOrder = min(setting.TimeOrder, found.OrderAtEnds)
	}
	if m.study.Stores() {
		setting.TimeOrder = min(setting.TimeOrder, m.examiner.OrderInTime(m.job(row), m.norm == "peak"))
	}
	if !m.hasExact { // The error of a step that is not halved cancels in the differences.
		switch o.Halve {
		case solver.HalveH:
			setting.TimeOrder = math.Inf(1)
		case solver.HalveTau:
			setting.Order = math.Inf(1)
		}
	}
	switch {
	case found.Source == evidence.Disagrees, found.Ends == evidence.Disagrees:
		setting.Source = convergence.WrongSource
	case found.Source == evidence.Agrees && (found.Ends == evidence.Agrees || !m.hasFreeEnd()):
		setting.Source = convergence.RightSource
	}
	beta := 2.0
	for _, d := range m.directions(row, make([]evidence.Direction, 0, 1)) {
		beta = min(beta, d.Beta)
	}
	if m.study.HasRegion() && !math.IsInf(setting.Order, 1) {
		setting.Order = min(float64(o.Scheme.Orders()[0]), m.regionOrder(row))
	} else if beta < 2 && o.Halve != solver.HalveTau && !m.hasExact && m.isClosedAndTwoSided() {
		if powers := o.Powers(); !slices.Contains(powers[:stage], 1) {
			setting.Order = 1
		}
	} else if beta < 2 && o.Halve != solver.HalveTau && o.External == nil {
		setting.KeepsEndTerm = (o.Scheme != solver.Centred || o.Powers()[0] > 1) && !m.isOneSided
		if o.Scheme == solver.Centred && stage > 0 {
			setting.Ceiling = 2 + beta/2
		}
	}
	return setting
}

// hasFreeEnd reports whether an end has a flux or an outflow, so that u is an unknown there.
func (pr *presenter) hasFreeEnd() bool {
	return pr.study.EndKind(0) != solver.ValueEnd || pr.study.EndKind(1) != solver.ValueEnd
}

// isClosedAndTwoSided reports whether the dispersion is two-sided, and an end where u is an unknown has no flow to
// carry its boundary layer away. For β < 2 the error then has a term of order h.
func (m *measure) isClosedAndTwoSided() bool {
	has := func(key string) bool { return m.study.Text("problem."+key) != "0" }
	return m.hasFreeEnd() && !has("velocity") && (has("riesz") || (has("left") && has("right")))
}

// expectedOrders returns the lowest powers of h and of τ that a stage leaves in the error. Extrapolation
// removes powers only of the steps that are halved. If the study extrapolates with exponents p and q, the
// error is taken to have terms of those powers and of 2q − p, besides the scheme's own. They are powers of h,
// unless only τ is halved. Crank-Nicolson has only even powers of τ, a damped start adds the odd ones, and
// backward Euler has all. A program states its first two powers p and q, and its third is taken to be 2q − p.
func expectedOrders(o solver.Options, stage int) (inSpace, inTime float64) {
	e := o.Powers()
	firstLeft := func(power, stride float64, isHalved bool) float64 {
		for isHalved && slices.Contains(e[:stage], power) {
			power += stride
		}
		return power
	}
	own, timeOrder, timeStride := o.Scheme.Orders(), 2.0, 2.0
	if o.TimeRule == solver.Euler {
		timeOrder, timeStride = 1, 1
	} else if o.DampedSteps > 0 {
		timeStride = 1
	}
	inSpace = firstLeft(float64(own[0]), float64(own[1]-own[0]), o.Halve != solver.HalveTau)
	inTime = firstLeft(timeOrder, timeStride, o.Halve != solver.HalveH)
	if o.External != nil {
		lowestLeft := func(own [2]float64, isHalved bool) float64 {
			powers := []float64{own[0], own[1], 2*own[1] - own[0]}
			return powers[slices.IndexFunc(powers, func(p float64) bool { return !isHalved || !slices.Contains(e[:stage], p) })]
		}
		inSpace, inTime = lowestLeft(o.External.Orders, o.Halve != solver.HalveTau), lowestLeft(o.External.TimeOrders, o.Halve != solver.HalveH)
	}
	switch given := []float64{e[0], e[1], 2*e[1] - e[0]}[stage]; {
	case o.Exponents == [2]float64{}:
	case o.Halve == solver.HalveTau:
		inTime = min(inTime, given)
	default:
		inSpace = min(inSpace, given)
	}
	return inSpace, inTime
}

const atTheStart = " or at t = 0"

// cause returns the text for those notes whose reason or remedy is special to the equation.
func cause(note convergence.Note, by convergence.Direction) string {
	switch note {
	case convergence.NegativeSigned:
		return "the signed error is not positive, so it has no order: use the max norm"
	case convergence.Diverges:
		return "the second halving of this row's steps changes the solution more than the first (diff2 > diff1), so it has not begun to converge: add finer grids"
	case convergence.SlowRough:
		if by == convergence.ByTau {
			return "the solution is probably not smooth in time, most often at t = 0, or the fixed h is too large"
		}
		return "the solution is probably not smooth enough, most often at the ends of the interval" + atTheStart
	case convergence.SlowEnds:
		return cause(convergence.SlowRough, by) + `; if it is the ends, scheme = "centred" with richardson = [1, 2] ` +
			"makes the error of stage rem2 much smaller, though its order stays low"
	case convergence.SlowDamped:
		return "many of the time steps are damped, and those are of order 1: write damped_steps = 2"
	case convergence.SlowSwitch:
		return `the source switches between time levels: write time_rule = "mean"`
	case convergence.SlowMismatch:
		return "the computed solutions do not tend to the exact one, which probably does not solve this problem: check exact and source"
	case convergence.SlowCeiling:
		return "extrapolating the centred scheme ends near order 2 + β/2 even on smooth solutions, as its error has a boundary layer"
	}
	return ""
}
