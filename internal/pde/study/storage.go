package study

import (
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// The paths of the keys that change the left side of the equation.
const (
	TimeOrderPath = "problem.time_order"
	ImmobileTable = "problem.immobile"
	CapacityPath  = ImmobileTable + ".capacity"
	RatePath      = ImmobileTable + ".rate"
	OrderPath     = ImmobileTable + ".order"
	FilledPath    = ImmobileTable + ".filled"
)

// storageKeys are those keys. A time_order of 1 is the ordinary derivative, and so is the default.
var storageKeys = []Key{
	{Path: TimeOrderPath, Kind: Constant, Default: "1", Format: 3},
	{Path: CapacityPath, Kind: Constant, Format: 3},
	{Path: RatePath, Kind: Constant, Format: 3},
	{Path: OrderPath, Kind: Constant, Format: 3},
	{Path: FilledPath, Kind: Switch, Default: "false", Format: 3},
}

// HasTimeOrder reports whether the left side of the equation is a Caputo derivative.
func (s Study) HasTimeOrder() bool {
	return s.has(TimeOrderPath) && canonicalFormula(s.Settings[TimeOrderPath]) != "1"
}

// HasImmobile reports whether the problem has an immobile zone.
func (s Study) HasImmobile() bool {
	return slices.ContainsFunc([]string{CapacityPath, RatePath, OrderPath, FilledPath}, s.has)
}

// Stores reports whether the study has an immobile zone or a time_order.
func (s Study) Stores() bool { return s.HasTimeOrder() || s.HasImmobile() }

// HasPowerLaw reports whether the equation has a fractional derivative in time.
func (s Study) HasPowerLaw() bool { return s.HasTimeOrder() || s.has(OrderPath) }

// checkStorage refuses an incomplete immobile zone, and storage combined with keys that exclude it.
func (s Study) checkStorage() error {
	switch {
	case s.HasTimeOrder() && s.Steady():
		return &KeyError{TimeOrderPath, "time_order changes the time derivative, and with steady = true there is none", "remove one of the two lines"}
	case s.HasTimeOrder() && s.HasImmobile():
		return &KeyError{TimeOrderPath, "time_order and [problem.immobile] both give the left side of the equation",
			"keep one; for u_t beside a Caputo derivative, give the zone an order and filled = true"}
	case s.HasTimeOrder() && s.Dimensions() > 1 && s.Settings["splitting"] == string(solver.ADI):
		return &KeyError{"splitting", "splitting a step by direction would lower its order to 1 + time_order", "remove the line"}
	case !s.HasImmobile():
	case s.Steady():
		return &KeyError{ImmobileTable, "an immobile zone takes up nothing in a steady state", "remove [problem.immobile], or steady = true"}
	case !s.has(CapacityPath):
		return &KeyError{ImmobileTable, "[problem.immobile] has no capacity", "add the zone's size relative to the mobile one, as in capacity = 0.5"}
	case s.has(RatePath) && s.has(OrderPath):
		return &KeyError{OrderPath, "[problem.immobile] has both rate and order", "keep rate for exchange at a single rate, or order for a power law"}
	case !s.has(RatePath) && !s.has(OrderPath):
		return &KeyError{ImmobileTable, "[problem.immobile] has neither rate nor order", "add rate for exchange at a single rate, or order for a power law"}
	}
	return nil
}

// storage holds the formulas of the storage keys. One that the study does not set is nil.
type storage struct {
	timeOrder, capacity, rate, order *formula.Formula
	filled                           bool
}

// compileStorage ignores errors, because compileFormulas reports them.
func (s Study) compileStorage() storage {
	compile := func(path string) (f *formula.Formula) {
		if s.has(path) {
			f, _ = s.compileConstant(path)
		}
		return f
	}
	return storage{compile(TimeOrderPath), compile(CapacityPath), compile(RatePath), compile(OrderPath), s.Settings[FilledPath] == "true"}
}

// check refuses a value outside its domain, given the values of a job.
func (z storage) check(values []float64) error {
	for _, c := range [...]struct {
		path    string
		f       *formula.Formula
		isOrder bool
	}{{TimeOrderPath, z.timeOrder, true}, {CapacityPath, z.capacity, false}, {RatePath, z.rate, false}, {OrderPath, z.order, true}} {
		v, demand := evalOrZero(c.f, values), ""
		switch {
		case c.f == nil:
		case c.isOrder && !(v > 0 && v <= 1):
			demand = "lie above 0 and be at most 1"
		case v < 0 || !grid.Finite.Holds(v):
			demand = "be finite and at least 0"
		}
		if demand != "" {
			return &KeyError{c.path, fmt.Sprintf("%s must %s, but is %s", c.path[len(tables[0]):], demand, words.Number(v)),
				"change it, or leave such points out with where"}
		}
	}
	return nil
}

// bind gives a problem its left side, given the values of a job.
func (z storage) bind(p *solver.Problem, values []float64) {
	if p.TimeOrder = evalOrZero(z.timeOrder, values); z.capacity != nil {
		p.Immobile = &solver.Immobile{
			Capacity: z.capacity.Eval(values), Rate: evalOrZero(z.rate, values), Order: evalOrZero(z.order, values), Filled: z.filled,
		}
	}
}

// LeftSide returns a job's time order, which is 0 if the study has none, and its immobile zone or nil.
func (m *Model) LeftSide(j Job) (timeOrder float64, immobile *solver.Immobile) {
	var p solver.Problem
	m.storage.bind(&p, j.values())
	return p.TimeOrder, p.Immobile
}

// StartPowers returns problem.Template.StartPowers for a job. The study must have formulas.
func (m *Model) StartPowers(j Job) []float64 { return m.template.StartPowers(j.values(), j.TEnd) }
