package solver

import (
	"errors"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// Immobile is a zone that stores part of what the equation carries. It makes the left side
// u_t + Capacity·w_t, where w is the zone's content.
type Immobile struct {
	// Capacity and Rate are at least 0.
	Capacity float64
	// If Order is 0, then w_t = Rate·(u − w). Otherwise Order is a γ in (0, 1], Rate must be 0, and w is
	// the fractional integral of u of order 1 − γ.
	Rate, Order float64
	// Filled makes the zone start in balance with the initial value, and not empty. With an Order, w then
	// integrates u less its initial value, so that w_t is the Caputo derivative of u.
	Filled bool
}

// stores reports whether the left side of the equation is more than u_t, or may be so.
func (p *Problem) stores() bool { return p.Immobile != nil || p.TimeOrder != 0 }

func (p *Problem) validateStorage() error {
	isOrder := func(v float64) bool { return v >= 0 && v <= 1 }
	switch z := p.Immobile; {
	case !isOrder(p.TimeOrder):
		return fmt.Errorf("time_order is %g, but must lie in (0, 1]", p.TimeOrder)
	case z == nil:
	case p.TimeOrder != 0:
		return errors.New("both TimeOrder and Immobile are set: for u_t beside a Caputo derivative, give a Filled zone an Order")
	case z.Capacity != 0 && !positive(z.Capacity):
		return fmt.Errorf("the immobile zone's capacity is %g, but must be finite and at least 0", z.Capacity)
	case z.Rate != 0 && !positive(z.Rate):
		return fmt.Errorf("the immobile zone's rate is %g, but must be finite and at least 0", z.Rate)
	case !isOrder(z.Order):
		return fmt.Errorf("the immobile zone's order is %g, but must lie in (0, 1]", z.Order)
	case z.Rate != 0 && z.Order != 0:
		return errors.New("the immobile zone has both a rate and an order: leave one 0")
	}
	return nil
}

// validateStorage refuses options that have no method for a problem with storage.
func (o *Options) validateStorage(p *Problem) error {
	switch {
	case o.Steady && p.stores():
		return errors.New("a steady state has no time derivative: leave TimeOrder 0 and Immobile nil")
	case o.Splitting == ADI && p.TimeOrder != 0 && p.Y != nil:
		return fmt.Errorf("the splitting %q would lower the order in time to 1 + time_order: use %q", ADI, Unsplit)
	}
	return nil
}

// storage returns the zones that stand for the problem's left side in a march, or nil if that is u_t.
func (p *Problem) storage(c stepper.Clock) *stepper.Storage {
	dampsEnds := p.Ends != nil && len(p.Switches) > 0 && c.Damped > 0
	if !p.stores() && !dampsEnds {
		return nil
	}
	s := &stepper.Storage{Capacity: 1, Filled: true, Switches: slices.Sorted(slices.Values(p.Switches))}
	if !p.stores() { // Without zones, all that is left is the damping at the switches.
		s.Mobile = 1
		return s
	}
	z := p.Immobile
	if z == nil {
		s.Zones = stepper.PowerLaw(p.TimeOrder, c)
		return s
	}
	s.Mobile, s.Capacity, s.Filled = 1, z.Capacity, z.Filled
	s.Tracked = p.Model != nil && p.Model.Immobile
	if z.Order != 0 {
		s.Zones = stepper.PowerLaw(z.Order, c)
	} else {
		s.Zones, s.StartsAtU = []stepper.Zone{{Capacity: 1, Rate: z.Rate}}, z.Filled
	}
	return s
}

// zones bounds the number of zones in a march of that many steps.
func (s *Shape) zones(steps int) int {
	switch {
	case s.PowerLaw:
		return stepper.PowerLawZones(steps)
	case s.Stores:
		return 1
	}
	return 0
}
