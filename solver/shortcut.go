package solver

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/projection"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// shortcut says which projection, if any, can take the place of a march.
type shortcut uint8

const (
	noShortcut shortcut = iota
	// symmetricShortcut is projection.Solve, and generalShortcut is projection.SolveGeneral.
	symmetricShortcut
	generalShortcut
)

// shortcutFor returns the best projection for a mesh. It lists the fields of a Shape that each projection accepts, so a
// problem that sets any other field falls back to taking every step.
func shortcutFor(m *meshSpec, shape *Shape) shortcut {
	if m.peak || m.steady {
		return noShortcut
	}
	line := shape.Dimensions <= 1
	accepted := Shape{
		Dimensions: shape.Dimensions, Terms: shape.Terms, StartTerms: shape.StartTerms, Local: shape.Local,
		GeneralStart: shape.GeneralStart && line, Decays: shape.Decays,
		// ADI does not factor the reaction with the directions, so a decay does not act as a shift there.
		Reacts:       shape.Decays && (line || m.splitting != ADI),
		SpaceSeconds: shape.SpaceSeconds, TimeSeconds: shape.TimeSeconds, FieldSeconds: shape.FieldSeconds, ReactionSeconds: shape.ReactionSeconds,
	}
	if accepted == *shape && m.rule != stepper.Euler && !m.everyStep() {
		return symmetricShortcut
	}
	accepted.Asymmetric, accepted.Varies = shape.Asymmetric, shape.Varies&AlongX
	accepted.Reacts, accepted.ReactionVaries = shape.Reacts, shape.ReactionVaries&AlongX
	if accepted == *shape && line && (shape.Terms == 0 || m.steps <= projection.MaxForcedSteps) {
		return generalShortcut
	}
	return noShortcut
}

// symmetricWork is the work as projection.Solve sees it, which does not count a line with a decay as General.
func (w *workload) symmetricWork() operator.Work {
	work := w.Work
	if work.General {
		work.General = false
		work.SetMesh([]int{w.Unknowns[0] + 1})
	}
	return work
}

// projectionSeconds estimates the time of the shortcut on smooth data.
func (w *workload) projectionSeconds() float64 {
	if w.shortcut == symmetricShortcut {
		work := w.symmetricWork()
		return projection.Seconds(&work)
	}
	if w.Watched > projection.MaxWatchedSteps {
		return math.Inf(1)
	}
	_, cost := w.generalOperator()
	return projection.GeneralSeconds(&w.Work, &cost, w.firstWanted)
}

// generalOperator returns the method whose operator is the cheapest for projection.SolveGeneral, and
// its cost there.
func (w *workload) generalOperator() (Method, operator.Cost) {
	var march, dense operator.Cost
	work := w.Work
	if work.Steps = 0; w.Local { // The solves are like those of very long steps.
		operator.TridiagonalCost(&work, &march)
		return March, march
	}
	operator.FFTCost(&work, &march)
	work.General = true
	operator.DenseCost(&work, &dense)
	solves := projection.UsualVectors(w.Watched) * (w.Terms + 1)
	if w.Unknowns[0] < equation.MaxDenseCells && dense.SetUp+solves*dense.Solve < march.SetUp+solves*march.Solve {
		return Dense, dense
	}
	return March, march
}

// firstWantedStep estimates the first step after the start whose solution the job reads.
func (m *meshSpec) firstWantedStep() float64 {
	if !m.everyStep() {
		return float64(m.steps)
	}
	end := max(m.observe.TEnd, slices.Max(m.observe.T))
	first := end
	for _, t := range m.observe.T {
		if t > 0 && t < first {
			first = t
		}
	}
	return first / end * float64(m.steps)
}
