package study

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// mostPeclet is the cell Péclet number above which central differences oscillate.
const mostPeclet = 2

// Peclet weighs the velocity against the dispersion on a job's coarse mesh:
//
//	|velocity| h^(β−1) / (Kβ (riesz + |cos(πβ/2)| (left + right))).
//
// The divisor is the rate at which the terms of order β damp a short wave. At
// β = 2 this is the classical cell Péclet number.
type Peclet struct {
	Number     float64
	coordinate string
	step, beta float64
}

// Peclet returns the job's greatest cell Péclet number, among its directions and
// a few places and times. The job must have passed CheckSettings.
func (m *Model) Peclet(j Job) (worst Peclet) {
	values, cells := j.values(), cellsAlong(m.Options(j, solver.Auto))
	for i, d := range m.directions {
		if d.velocity == nil {
			continue
		}
		c := d.at(values)
		step, damping := c.Length/float64(cells[i]), math.Abs(math.Cos(math.Pi*c.Beta/2))
		for _, at := range m.samples(j) {
			dispersion := c.KBeta * (evalOrZero(d.riesz, at) + damping*(evalOrZero(d.left, at)+evalOrZero(d.right, at)))
			if number := math.Abs(d.velocity.Eval(at)) * math.Pow(step, c.Beta-1) / dispersion; number > worst.Number {
				worst = Peclet{number, coordinates[i], step, c.Beta}
			}
		}
	}
	return worst
}

// samples returns the job's values followed by coordinates and t, for places and
// times spread over the problem.
func (m *Model) samples(j Job) [][]float64 {
	const count = 16
	values := j.values()
	samples := make([][]float64, count)
	for k := range samples {
		// Each stride is odd, so the samples visit every sixteenth of each coordinate's range exactly once.
		share := func(stride int) float64 { return (float64(k*stride%count) + 0.5) / count }
		samples[k] = slices.Clone(values)
		for i, d := range m.directions {
			c := d.at(values)
			samples[k] = append(samples[k], c.Origin+c.Length*share(1+6*i))
		}
		samples[k] = append(samples[k], j.TEnd*share(5))
	}
	return samples
}

// Notice warns of a mesh that is too coarse for the velocity, or is empty. The
// text at says which job is meant, as in " at h = 0.5".
func (p Peclet) Notice(at string) string {
	switch {
	case p.Number <= mostPeclet*(1+1e-9):
		return ""
	case math.IsInf(p.Number, 1):
		return fmt.Sprintf("There is a velocity along %s where nothing disperses%s, so the solution may oscillate on any mesh.", p.coordinate, at)
	}
	enough := p.step * math.Pow(mostPeclet/p.Number, 1/(p.beta-1))
	// Rounding down keeps the advice true.
	if unit := math.Pow(10, math.Floor(math.Log10(enough))-1); unit > 0 {
		enough = math.Floor(enough/unit*(1+1e-12)) * unit
	}
	step := "h"
	if p.coordinate != coordinates[0] {
		step = "a step along " + p.coordinate
	}
	remedy := fmt.Sprintf("Take %s of at most %s.", step, strconv.FormatFloat(enough, 'g', 2, 64))
	if enough*equation.MaxCells < p.step {
		remedy = "No mesh within the limit is fine enough, so check the profile for waves."
	}
	return fmt.Sprintf("The mesh is too coarse for the velocity along %s%s: the cell Péclet number is %.3g, and above %d a steep solution may oscillate. %s",
		p.coordinate, at, p.Number, mostPeclet, remedy)
}

// RoundingNotice says that rounding moved the job's cells along y or z, or is empty.
func (m *Model) RoundingNotice(j Job) string {
	for i, asked := range m.options.askedCells(j) {
		if used := math.Round(asked); math.Abs(asked/used-1) > 1e-9 {
			return fmt.Sprintf("Rounding to whole cells moved %s: %.6g becomes %s, with cells = %d.", m.directions[i+1].name("cells"), asked, words.Number(used), j.Cells)
		}
	}
	return ""
}

// HasAlphaTerm reports whether the job's direction, counted from 0, has a term of order alpha.
func (m *Model) HasAlphaTerm(j Job, direction int) bool {
	return m.directions[direction].at(j.values()).KAlpha != 0
}
