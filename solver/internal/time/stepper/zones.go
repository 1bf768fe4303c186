package stepper

import "math"

// Zone is a store that exchanges with the solution. Its content w follows dw/dt = Rate·(u − w), and it
// adds Capacity·dw/dt to the left side of the equation. An infinite Rate keeps w equal to u.
type Zone struct{ Capacity, Rate float64 }

// The zones that represent a power law have rates in geometric progression, with the ratio exp(rateSpacing). The rates
// run from slowestRate/End to fastestRate/τ. The sum of the zones then equals the fractional derivative to about 1e-10.
const (
	rateSpacing = 0.45
	slowestRate = 1e-4
	fastestRate = 1e3
)

// PowerLawZones is the greatest number of zones that PowerLaw returns for a march of that many steps.
func PowerLawZones(steps int) int {
	return 3 + int(math.Ceil(math.Log(fastestRate/slowestRate*float64(max(steps, 1)))/rateSpacing))
}

// PowerLaw returns zones whose terms add up to the fractional derivative of an order γ in (0, 1]. It is
// Caputo's if the zones start equal to u, and Riemann and Liouville's if they start empty.
//
// In the Laplace variable z, a zone's term is Capacity·Rate·z/(z + Rate), and
//
//	z^γ = sin(πγ)/π · ∫ s^γ · z/(z + s) d(log s).
//
// The zones are the nodes of the trapezoid rule for this integral. Each of the rule's two infinite
// tails becomes one zone, which matches the first two terms of the tail's series in z.
func PowerLaw(order float64, c Clock) []Zone {
	if order == 1 {
		return []Zone{{Capacity: 1, Rate: math.Inf(1)}}
	}
	zones := make([]Zone, PowerLawZones(c.Steps))
	last, factor := len(zones)-1, rateSpacing*math.Sin(math.Pi*min(order, 1-order))/math.Pi
	for k := 1; k < last; k++ {
		rate := slowestRate / c.End * math.Exp(float64(k-1)*rateSpacing)
		zones[k] = Zone{factor * math.Pow(rate, order-1), rate}
	}
	// tail is the sum of exp(−k·power·rateSpacing) over k ≥ 1.
	tail := func(power float64) float64 { return 1 / math.Expm1(power*rateSpacing) }
	slower, faster := tail(1+order)/tail(order), tail(1-order)/tail(2-order)
	zones[0] = Zone{zones[1].Capacity * tail(order) / slower, zones[1].Rate * slower}
	zones[last] = Zone{zones[last-1].Capacity * tail(1-order), zones[last-1].Rate * faster}
	return zones
}

// shares returns the part of the gap u − w that the zone closes in a backward Euler step of the given
// length, and the part that it leaves. Each is accurate even where the other is almost 1.
func (z Zone) shares(step float64) (closed, left float64) {
	return 1 / (1 + 1/(z.Rate*step)), 1 / (1 + z.Rate*step)
}
