package stepper

import (
	"context"
	"math"
	"sort"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
)

// Storage makes the left side of the equation Mobile·du/dt + Capacity·dw/dt, where w is the sum of the
// zones' contents, each times its own capacity. The zones take the same steps as u.
type Storage struct {
	Mobile, Capacity float64
	Zones            []Zone
	// Filled makes the zones start equal to u. Otherwise they start empty.
	Filled bool
	// Tracked enables Stepper.Stored. StartsAtU makes the stored value start at u, and not at 0.
	Tracked, StartsAtU bool
	// Switches lists in ascending order the times at which the equation's data jump. Fast zones would
	// ring after a jump, so the steps around it are damped, unless the Clock has no damped steps.
	Switches []float64
}

// Inertia is the factor by which storage multiplies the shift of a solve. It is the coefficient of the new solution in
// the left side of a step, and is 1 for a nil Storage.
func (z *Storage) Inertia(c Clock) float64 {
	if z == nil {
		return 1
	}
	inertia := z.Mobile
	for _, zone := range z.Zones {
		closed, _ := zone.shares(c.Implicit())
		inertia += z.Capacity * zone.Capacity * closed
	}
	return inertia
}

// damping returns the share of a step that is damped because of a switch. It is 1 for the step that holds a switch and
// for the next. The two steps on either side of that pair share one more damped step, in proportions set by the
// switch's position within its step. This makes the solution continuous in the time of the switch, which a fit needs.
// It also makes the error of the damping the same wherever the switch lies, which extrapolation needs.
func (z *Storage) damping(c *Clock, step int) (share float64) {
	if len(z.Switches) == 0 || c.Damped == 0 {
		return 0
	}
	tau := c.Tau()
	for _, t := range z.Switches[sort.SearchFloat64s(z.Switches, float64(step-2)*tau):] {
		ahead := t/tau - float64(step)
		if share = max(share, min(2-math.Abs(ahead), 1)); share == 1 || ahead > 2 {
			break
		}
	}
	// A switch is often meant to lie on a time level, and misses it only by rounding.
	if whole := math.Round(share); math.Abs(share-whole) < 1e-12 {
		return whole
	}
	return share
}

// exchange is the state of the zones in a march.
//
// It holds each zone's gap d = u − w. A backward Euler stage that changes u by Δ removes a fraction g of the gap d + Δ,
// and leaves the fraction h = 1 − g. So the zones add Σ capacity·g·(d + Δ) to its left side. The part in Δ enlarges the
// shift, by the Inertia. The part in d moves to the right-hand side, of which the gaps are columns.
type exchange struct {
	*Storage
	// For each zone, closed is the fraction of its gap that a stage removes, and left is the fraction that remains.
	// uptake is the zone's capacity times closed.
	closed, left, uptake []float64
	// gaps and factors are the zones' columns of the right-hand side, and their factors.
	gaps, factors []float64
	// before is u when the gaps were last updated, and change is scratch for Δ. stored is w, or nil.
	before, change, stored []float64
	// firstHalf and undamped are scratch for a step that is partly damped, and are made on first use.
	firstHalf, undamped []float64
	threads             parallel.Lender
}

// newExchange returns the zones at t = 0. The Stepper's u must be set.
func (s *Stepper) newExchange() *exchange {
	e, r, size := &s.equation, &s.right, len(s.u)
	count, first := len(e.Storage.Zones), 1+r.terms+r.fields
	x := &exchange{
		Storage: e.Storage, threads: e.Threads, before: e.Arena.Floats(size), change: e.Arena.Floats(size),
		closed: e.Arena.Floats(count), left: e.Arena.Floats(count), uptake: e.Arena.Floats(count),
		gaps: r.columns[first*size:][:count*size], factors: r.factors[first:][:count],
	}
	for k, zone := range x.Zones {
		x.closed[k], x.left[k] = zone.shares(s.clock.Implicit())
		if x.uptake[k] = zone.Capacity * x.closed[k]; !x.Filled {
			copy(x.gap(k), s.u)
		}
	}
	if x.Tracked {
		if x.stored = e.Arena.Floats(size); x.StartsAtU {
			copy(x.stored, s.u)
		}
	}
	return x
}

func (x *exchange) gap(k int) []float64 { return x.gaps[k*len(x.before):][:len(x.before)] }

// weigh sets the gaps' factors in the right-hand side to −weight times the zones' uptake.
func (x *exchange) weigh(weight float64) {
	for k, uptake := range x.uptake {
		x.factors[k] = -weight * x.Capacity * uptake
	}
}

// follow updates the zones to the end of a step whose new solution is u. Let g be the fraction of a zone's gap that one
// stage closes. The step closes the fraction stages·g − damped·g². stages is 2 for a Crank-Nicolson step and 1 for a
// backward Euler step. damped is the share of the step that was taken as two half steps.
func (x *exchange) follow(u []float64, stages, damped float64) {
	if len(u) <= parallel.Span { // This saves a short step an allocation.
		x.followSpan(u, stages, damped, 0, len(u))
		return
	}
	parallel.Spans(x.threads, len(u), func(lo, hi int) { x.followSpan(u, stages, damped, lo, hi) })
}

// differenceAndFirst maps two numbers to their difference and the first of them.
var differenceAndFirst = kernel.Map{1, -1, 1, 0}

func (x *exchange) followSpan(u []float64, stages, damped float64, lo, hi int) {
	change := x.change[lo:hi]
	kernel.Mix(change, x.before[lo:], u[lo:], x.before[lo:], &differenceAndFirst)
	total := 0.0
	for k, closed := range x.closed {
		gap, passes := x.gaps[k*len(u)+lo:][:len(change)], stages-damped*closed
		if x.stored != nil {
			total += x.uptake[k]
			kernel.Axpby(x.stored[lo:hi], 1, x.stored[lo:], passes*x.uptake[k], gap)
		}
		kernel.Axpby(gap, 1-passes*closed, gap, x.left[k], change)
	}
	if x.stored != nil {
		kernel.Axpby(x.stored[lo:hi], 1, x.stored[lo:], total, change)
	}
}

// pause prepares the second half of a damped step, given the solution u after the first half. It adds the change in u
// to each gap, but does not yet remove the fraction that the first half has closed.
func (x *exchange) pause(u []float64) {
	kernel.Mix(x.change, x.before, u, x.before, &differenceAndFirst)
	copy(x.firstHalf, x.change)
	for k, left := range x.left {
		kernel.Axpby(x.gap(k), 1, x.gap(k), 1, x.change)
		x.factors[k] *= left
	}
}

// storingStep takes one step of an equation with storage.
func (s *Stepper) storingStep(ctx context.Context) error {
	x, damped := s.exchange, 1.0
	if s.step >= s.clock.Damped {
		damped = x.damping(&s.clock, s.step)
	}
	if damped < 1 {
		stages := 2.0
		if s.clock.Rule == Euler {
			stages = 1
		}
		x.weigh(stages * s.scale)
		if err := s.wholeStep(ctx); err != nil {
			return err
		}
		if damped == 0 {
			x.follow(s.u, stages, 0)
			return nil
		}
		x.undamped = append(x.undamped[:0], s.u...)
		x.firstHalf = append(x.firstHalf[:0], s.u...)
		copy(s.u, x.before)
		s.restartHistory()
	}
	x.weigh(s.scale)
	if err := s.dampedStep(ctx); err != nil {
		return err
	}
	if damped < 1 {
		kernel.Axpby(s.u, damped, s.u, 1-damped, x.undamped)
		s.restartHistory()
	}
	if x.follow(s.u, 2, damped); damped < 1 {
		x.omitFirstHalf(1 - damped)
	}
	return nil
}

// omitFirstHalf corrects the zones after a partly damped step. Its undamped share had no first half
// step, whose change pause has added to the gaps.
func (x *exchange) omitFirstHalf(undamped float64) {
	total := 0.0
	for k, closed := range x.closed {
		kernel.Axpby(x.gap(k), 1, x.gap(k), undamped*closed, x.firstHalf)
		total += x.uptake[k]
	}
	if x.stored != nil {
		kernel.Axpby(x.stored, 1, x.stored, -undamped*total, x.firstHalf)
	}
}

// restartHistory makes u the only solution that the history knows.
func (s *Stepper) restartHistory() {
	if s.history != nil {
		s.op.Store(s.nodal, s.u)
		s.history.known = 0
		s.history.push(s.nodal)
	}
}

// Stored sets dst to the current w at the nodes. The equation's Storage must be Tracked.
func (s *Stepper) Stored(dst []float64) { s.op.Store(dst, s.exchange.stored) }
