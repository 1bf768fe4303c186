package problem

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/internal/pde/fading"
	"github.com/fracsweep/sweep/solver"
)

// jumps finds the times at which the formula of a key may jump.
type jumps struct {
	key string
	*formula.Switches
}

// compileJumps watches the reaction and the given formulas, except those that do not drive the solution.
func (c *compiler) compileJumps(fields map[string]*field) {
	watch := func(f *field) {
		if f != nil && f.root.Varies(formula.T) && f.root.MayJump() {
			c.jumps = append(c.jumps, jumps{f.key, formula.Jumps(formula.T, f.root)})
		}
	}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		if key != "initial" && (key != "exact" || c.derived != nil) {
			watch(fields[key])
		}
	}
	if c.reaction != nil {
		watch(c.reaction.field)
	}
}

// stores reports whether the problem has an immobile zone or a time_order.
func (b *binding) stores() bool { return b.immobile != nil || b.timeOrder != 0 }

// startsEmpty reports whether an immobile zone takes up even a solution that is constant in time.
func (b *binding) startsEmpty() bool { return b.immobile != nil && !b.immobile.Filled }

// WithStorage returns a template whose Shape allows for an immobile zone or a time_order.
func (t *Template) WithStorage() *Template {
	with := *t
	with.hasStorage = true
	return &with
}

// StartPowers returns a power p for each product g(t)·X of the exact solution that changes in time. Near t = 0,
// g(t) − g(0) behaves like t^p. It returns nil unless the source is derived.
func (t *Template) StartPowers(values []float64, tEnd float64) (powers []float64) {
	if t.derived == nil {
		return nil
	}
	products := slices.Clone(t.derived.products)
	if s := t.derived.onChords; s != nil {
		for _, p := range s.products {
			products = append(products, p.derivedProduct)
		}
	}
	for _, p := range products {
		const near, nearer = 1e-30, 1e-40
		var slopes [2]float64
		asFunc(p.rate, values)(slopes[:], []float64{near * tEnd, nearer * tEnd})
		if power := 1 + math.Log(slopes[0]/slopes[1])/math.Log(near/nearer); kernel.Finite(power) {
			powers = append(powers, math.Round(1e3*power)/1e3)
		}
	}
	return powers
}

// jumpTimes returns solver.Problem.Switches, which only a problem with storage or in flux form needs.
func (b *binding) jumpTimes() (times []float64, _ error) {
	if !b.stores() && b.ends == nil {
		return nil, nil
	}
	for _, j := range b.jumps {
		found, err := b.switchTimes(j.Switches)
		if err != nil {
			return nil, refuse(j.key, "%w; shorten t_end, or replace the fast switching by its average", err)
		}
		times = append(times, found...)
	}
	return times, nil
}

// memory returns the kernel k and the factor of the storage term. For a solution g(t), that term is the
// convolution of k with g′, plus g(0)·k(t) if the zone starts empty.
func (b *binding) memory() (k fading.Kernel, factor float64) {
	switch z := b.immobile; {
	case z == nil:
		return fading.PowerLaw(b.timeOrder), 1
	case z.Order != 0:
		return fading.PowerLaw(z.Order), z.Capacity
	default:
		return fading.Exponential(z.Rate), z.Capacity
	}
}

// storingSide is like leftSide, for a problem with storage.
func (p *derivedProduct) storingSide(exact *boundField) (_ solver.Func, err error) {
	mobile := func(dst, t []float64) error { clear(dst[:len(t)]); return nil }
	if exact.immobile != nil {
		if mobile, err = p.boundRate(exact); err != nil {
			return nil, err
		}
	}
	k, factor := exact.memory()
	convolution := fading.Convolution{Kernel: k, Func: asFunc(p.rate, exact.values)}
	if convolution.Breaks, err = exact.switchTimes(exact.sourceSwitches); err != nil {
		return nil, cannotDerive(err, "choose a smoother solution")
	}
	var start float64
	if exact.startsEmpty() {
		start = p.time.Bind(exact.values).At(0, 0)
	}
	stored := func(t float64) (float64, error) {
		v, err := convolution.At(t)
		if err != nil {
			return 0, cannotDerive(fmt.Errorf("the memory of %s %w at t = %.6g", quote(exact.text), err, t), "choose a sum of powers of t, or a smooth function")
		}
		if start != 0 {
			v += start * k.At(t)
		}
		return factor * v, nil
	}
	first, err := exact.limitAtStart(stored, start != 0)
	if err != nil {
		return nil, err
	}
	side := func(dst, times []float64) (err error) {
		err = mobile(dst, times)
		for i := 0; i < len(times) && err == nil; i++ {
			v := first
			if times[i] > earliest*exact.tEnd {
				v, err = stored(times[i])
			}
			dst[i] += v
		}
		return err
	}
	return side, side(make([]float64, 4), append(probes(3, 0, exact.tEnd), exact.tEnd))
}

// earliest is the share of t_end below which a time counts as 0.
const earliest = 1e-100

// limitAtStart returns the limit of a storage term as t falls to 0. It refuses a term that grows without bound.
func (f *boundField) limitAtStart(term func(t float64) (float64, error), startsOutOfBalance bool) (float64, error) {
	nearest, errNearest := term(earliest * f.tEnd)
	near, errNear := term(math.Sqrt(earliest) * f.tEnd)
	switch {
	case errNearest != nil:
		return 0, errNearest
	case errNear != nil:
		return 0, errNear
	case kernel.Finite(nearest) && math.Abs(nearest) <= 1.001*math.Abs(near):
		return nearest, nil
	case startsOutOfBalance:
		return 0, cannotDerive(errors.New("an empty zone with an order takes up the initial value infinitely fast at t = 0"),
			"set filled = true, choose a solution that starts at 0")
	}
	return 0, cannotDerive(fmt.Errorf("the fractional derivative in time of %s is infinite at t = 0", quote(f.text)),
		"choose powers of t that are at least its order")
}
