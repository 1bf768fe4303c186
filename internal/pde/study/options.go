package study

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver"
)

// Options gives the solver's options for the jobs of one study.
type Options struct {
	shared solver.Options
	// external is nil unless the study has a program, whose name as a scheme is program.
	external *solver.External
	program  string
	// cells holds the formulas of the cells along y and z, as far as the study has them.
	cells    []*formula.Formula
	axes     int
	observed *observe.Set
	// byEnd caches the solver's form of the observations for the last few end times, because
	// a solver.Ladder shares meshes only between jobs whose options have the same pointer.
	byEnd map[float64]*solver.Observations
	mutex sync.Mutex
}

// Options reads the settings that say how jobs are solved. A setting at its default
// leaves the solver's option zero.
func (s Study) Options() (*Options, error) {
	o := &Options{axes: len(s.OwnAxes), observed: s.Observations, shared: solver.Options{
		Richardson: s.Richardson, Profile: s.Profile, Exponents: s.pair(ExponentsPath), PeakError: s.Settings["peak_error"] == "true",
		TimeRule: solver.TimeRule(s.Settings["time_rule"]), Splitting: solver.Splitting(s.Settings["splitting"]),
		Halve: s.halving(), Steady: s.Steady(),
	}}
	o.external, o.program = s.external(), s.ProgramScheme()
	o.shared.DampedSteps, _ = strconv.Atoi(s.Text("damped_steps"))
	for _, table := range tables[1:s.Dimensions()] {
		cells, err := s.compileConstant(table + "cells")
		if err != nil {
			return nil, err
		}
		o.cells = append(o.cells, cells)
	}
	return o, nil
}

// pair returns the numbers of a key that is a Pair. A missing or invalid one is 0.
func (s Study) pair(path string) (e [2]float64) {
	if first, second, ok := strings.Cut(s.Text(path), ", "); ok {
		e[0], _ = strconv.ParseFloat(first, 64)
		e[1], _ = strconv.ParseFloat(second, 64)
	}
	return e
}

// For returns the options of a job. They are safe to pass to solver.Estimate even if
// Model.Problem refuses the job.
func (o *Options) For(j Job, method solver.Method) solver.Options {
	options := o.shared
	options.Cells, options.Steps, options.Scheme, options.Method = j.Cells, j.Steps, solver.Scheme(j.Scheme), method
	if j.Scheme == o.program {
		options.External = o.external
	}
	options.Observe = o.observationsUntil(j.TEnd)
	var cells [len(coordinates) - 1]int
	for i, asked := range o.askedCells(j) {
		cells[i] = int(CellLimit.Fewest)
		if asked > CellLimit.Fewest {
			cells[i] = int(math.Round(min(asked, equation.MaxCells+1)))
		}
	}
	options.CellsY, options.CellsZ = cells[0], cells[1]
	if stiffness := j.TEnd / float64(j.Steps) * j.KBeta; len(o.cells) > 0 && stiffness > 0 && j.Length > 0 {
		options.Stiffness = stiffness * math.Pow(float64(j.Cells)/j.Length, j.Beta)
	}
	return options
}

// askedCells returns the cells along y and z before rounding. Their formulas get
// h and tau after rounding, so the whole mesh can be worked out from a stored row.
func (o *Options) askedCells(j Job) []float64 {
	if len(o.cells) == 0 || len(j.Own) != o.axes {
		return nil
	}
	values := j.values()
	values[H], values[Tau] = j.Length/float64(j.Cells), j.TEnd/float64(j.Steps)
	asked := make([]float64, len(o.cells))
	for i, f := range o.cells {
		asked[i] = f.Eval(values)
	}
	return asked
}

// cellsAlong lists the cells of the coarse mesh along x, y and z, with 0 for a direction that it lacks.
func cellsAlong(o solver.Options) []int { return []int{o.Cells, o.CellsY, o.CellsZ} }

// ProfileNodes counts the nodes in the profile of a job with these options.
func ProfileNodes(o solver.Options) float64 {
	return float64(o.Cells+1) * float64(o.CellsY+1) * float64(o.CellsZ+1)
}

// Observe makes the observations part of the study.
func (s *Study) Observe(set *observe.Set) {
	k, _ := Lookup(observe.Setting)
	s.Observations = set
	s.Set(k, set.Summary().String())
}

// Observed describes the study's observations, even if they are not loaded.
// Its Count is 0 if the study has none.
func (s Study) Observed() observe.Summary { return observe.ParseSummary(s.Settings[observe.Setting]) }

// checkObservations refuses observations that do not match the summary in the job ids.
func (s Study) checkObservations() error {
	switch set := s.Observations; {
	case set == nil && !s.has(observe.Setting):
		return nil
	case set == nil:
		return errors.New("the study's observations are missing")
	case set.Summary().String() != s.Settings[observe.Setting]:
		return errors.New("the observations are not those that the study was made with")
	default:
		return set.Check(s.Dimensions())
	}
}

// observationsDifference says how two summaries differ, without their digests.
func observationsDifference(there, here string) string {
	a, b := observe.ParseSummary(there), observe.ParseSummary(here)
	describe := func(s observe.Summary) string {
		switch {
		case s.Count == 0:
			return "none"
		case s.Measured:
			return fmt.Sprintf("%d with measured values", s.Count)
		}
		return fmt.Sprintf("%d without measured values", s.Count)
	}
	if describe(a) == describe(b) {
		return "the observations differ in their points, values, weights or order, so [observe] or its data file has changed"
	}
	return fmt.Sprintf("the observations are %s there and %s here, so [observe] or its data file has changed", describe(a), describe(b))
}

// observationsUntil returns nil for a study without observations.
func (o *Options) observationsUntil(end float64) *solver.Observations {
	const kept = 16
	if o.observed == nil {
		return nil
	}
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.byEnd[end] == nil {
		if len(o.byEnd)%kept == 0 {
			o.byEnd = map[float64]*solver.Observations{}
		}
		o.byEnd[end] = &solver.Observations{X: o.observed.X, Y: o.observed.Y, Z: o.observed.Z, T: o.observed.Times(end), TEnd: end}
	}
	return o.byEnd[end]
}

// Extent is the interval of a coordinate or of t in which a job has a solution.
type Extent struct{ From, To float64 }

// Extents returns the job's extents along x, y, z and t. Those of directions that
// the study lacks are zero.
func (m *Model) Extents(j Job) (extents [observe.U]Extent) {
	extents[observe.X], extents[observe.T] = Extent{0, j.Length}, Extent{0, j.TEnd}
	values := j.values()
	for i, d := range m.directions {
		c := d.at(values)
		extents[i] = Extent{c.Origin, c.Origin + c.Length}
	}
	return extents
}

// Holds reports whether v lies in the extent. It allows the same round-off as the solver.
func (e Extent) Holds(v float64) bool {
	slack := 1e-14 * max(math.Abs(e.From), math.Abs(e.To))
	return v >= e.From-slack && v <= e.To+slack
}
