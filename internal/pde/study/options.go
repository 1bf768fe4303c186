package study

import (
	"math"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver"
)

// Options gives the solver's options for the jobs of one study.
type Options struct {
	shared solver.Options
	// cells holds the formulas of the cells along y and z, as far as the study has them.
	cells    []*formula.Formula
	axes     int
	observer observer
}

// Options reads the settings that say how jobs are solved. A setting at its default
// leaves the solver's option zero.
func (s Study) Options() (*Options, error) {
	o := &Options{axes: len(s.OwnAxes), observer: observer{set: s.Observations}, shared: solver.Options{
		Richardson: s.Richardson, Profile: s.Profile, Exponents: s.exponents(), PeakError: s.Settings["peak_error"] == "true",
		TimeRule: solver.TimeRule(s.Settings["time_rule"]), Splitting: solver.Splitting(s.Settings["splitting"]),
	}}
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

// exponents returns those of richardson = [p, q]. A missing or invalid one is 0.
func (s Study) exponents() (e [2]float64) {
	if first, second, ok := strings.Cut(s.Settings[ExponentsPath], ", "); ok {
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
	options.Observe = o.observer.until(j.TEnd)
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

// cellsAlong lists the cells of the coarse mesh along each direction that it has.
func cellsAlong(o solver.Options) []int {
	cells := []int{o.Cells, o.CellsY, o.CellsZ}
	for len(cells) > 1 && cells[len(cells)-1] == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// ProfileNodes counts the nodes in the profile of a job with these options.
func ProfileNodes(o solver.Options) float64 {
	return float64(o.Cells+1) * float64(o.CellsY+1) * float64(o.CellsZ+1)
}
