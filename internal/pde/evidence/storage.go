package evidence

import (
	"math"

	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// OrderInTime returns the lowest power of τ that the start of a job with storage leaves in the error, and
// that extrapolation does not remove. It is infinite if none is known. The error is that at t_end, or the
// peak over all steps.
//
// A fractional derivative of order γ puts fractional powers of t into the solution or the source. The steps treat such
// powers in the linear terms to full order, but only sample a reaction and a source.
func (e *Examiner) OrderInTime(job study.Job, isPeak bool) float64 {
	limit := math.Inf(1)
	if e.fault != nil {
		return limit
	}
	gamma, zone := e.model.LeftSide(job)
	// After a sudden change, the solution changes in proportion to t^response.
	response := gamma
	if zone != nil {
		gamma, response = zone.Order, 1-zone.Order
	}
	if e.study.Formulas.Exact == "" {
		// A nonlinear reaction contains the square of that response.
		if isSudden := zone == nil || !zone.Filled; isSudden && gamma > 0 && gamma < 1 && e.model.Shape().Nonlinear {
			limit = 1 + 2*response
		}
		return rounded(limit)
	}
	derived := e.model
	if len(e.derivations) > 0 {
		derived = e.derivations[0].model
	}
	for _, p := range derived.StartPowers(job) {
		inSource := []float64{p - gamma, p, p + 1 - gamma}
		if zone != nil {
			inSource = append(inSource, p-1)
		}
		for _, q := range inSource {
			limit = min(limit, sampledOrder(rounded(q), e.options.TimeRule, zone == nil, gamma))
		}
		switch {
		case !isPeak || gamma == 0 || gamma == 1:
		case zone == nil:
			limit = min(limit, p)
		default:
			limit = min(limit, p+response)
		}
	}
	return rounded(limit)
}

// sampledOrder returns the lowest power of τ that a term t^q in the source adds to the error. It is infinite if the
// term adds no power to the usual ones.
func sampledOrder(q float64, rule solver.TimeRule, hasTimeOrder bool, gamma float64) float64 {
	order := math.Inf(1)
	if q != math.Round(q) {
		if order = 1 + q; rule == solver.Mean {
			order++
		}
	}
	// If the left side has no term u_t, a source that is not sampled at the time levels starts an oscillation that
	// fades slowly.
	if hasTimeOrder && gamma < 1 && q > 0 && (rule == solver.Mean || rule == solver.Midpoint) {
		order = min(order, q+2*gamma)
	}
	return order
}

// rounded removes the round-off from a sum of powers.
func rounded(power float64) float64 { return math.Round(1e9*power) / 1e9 }

// inertia is the factor by which storage multiplies the left side u_t of the equation, if u = exp(frequency·t).
func inertia(p *solver.Problem, frequency float64) float64 {
	switch z := p.Immobile; {
	case z == nil:
		return math.Pow(frequency, p.TimeOrder-1)
	case z.Order != 0:
		return 1 + z.Capacity*math.Pow(frequency, z.Order-1)
	default:
		return 1 + z.Capacity*z.Rate/(frequency+z.Rate)
	}
}

// flipFrequency is 4n/τ, for n steps of length τ. The inertia at this frequency decides how much of a sign-flipping
// oscillation is left after those steps.
func flipFrequency(p *solver.Problem, steps int) float64 {
	return 4 * float64(steps) * float64(steps) / p.TEnd
}

// storedRemainder is like ringing.remainder, for a problem with storage. The oscillations decay as exp(−x), where x is
// flipFrequency times the inertia at that frequency, divided by rate. With a time_order they decay as the
// Mittag-Leffler function of −x. Its tail is so long that every mode keeps some oscillation.
func storedRemainder(p *solver.Problem, rate float64, steps, dampedSteps int) float64 {
	half, frequency := p.TEnd/float64(steps)/2, flipFrequency(p, steps)
	z, x := half*rate/inertia(p, 1/half), frequency*inertia(p, frequency)/rate
	var left float64
	if z > 1 {
		left = math.Exp(-x)
	}
	if p.TimeOrder != 0 && p.TimeOrder < 1 && rate > 0 && (z > 1 || dampedSteps == 0) {
		left = max(left, 1/(1+math.Gamma(1-p.TimeOrder)*x))
	}
	if left == 0 {
		return 0
	}
	return left * math.Pow(1+z, -2*float64(min(dampedSteps, steps)))
}

// uptakeRemainder is the share of the initial value that still oscillates at t_end, because an empty
// zone absorbs it within the first step.
func uptakeRemainder(p *solver.Problem, steps, dampedSteps int) float64 {
	switch z := p.Immobile; {
	case z == nil || z.Filled || dampedSteps > 0:
		return 0
	case z.Order != 0:
		return 1 - 1/inertia(p, flipFrequency(p, steps))
	default:
		return z.Capacity / (1 + z.Capacity) * plainRemainder(p.TEnd/float64(steps)*z.Rate*(1+z.Capacity)/2, steps, 0)
	}
}
