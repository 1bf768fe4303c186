package gridfile

import (
	"slices"

	"github.com/fracsweep/sweep/internal/pde/study"
)

// A slot is the position of a value in a point of the grid. The first slots hold
// the parameters of a job.
const (
	slotAlpha  = study.Alpha
	slotBeta   = study.Beta
	slotKAlpha = study.KAlpha
	slotKBeta  = study.KBeta
	slotLength = study.Length
	slotTEnd   = study.TEnd
	slotH      = study.H
	slotTau    = study.Tau
	slotCells  = study.Cells
	slotSteps  = study.Steps
)

const (
	// slotScheme holds a position in equation.Schemes. The next three hold those
	// of the schemes' names, so that a formula can say scheme == 'wsgd'.
	slotScheme = study.ParameterCount + iota
	slotWSGD
	slotGrunwald
	slotCentred
	// slotAskedCells and slotAskedSteps hold the counts before rounding.
	slotAskedCells
	slotAskedSteps
	// slotSample and slotTrial number the points on the sampled and on the fitted axes.
	slotSample
	slotTrial
	firstOwnSlot
)

// slotNames gives the name by which formulas see each slot, if they do.
var slotNames = [firstOwnSlot]string(slices.Concat(
	study.ParameterNames[:], []string{"scheme", `"wsgd"`, `"grunwald"`, `"centred"`, "", "", "", ""}))

func isAskedCount(slot int) bool { return slot == slotAskedCells || slot == slotAskedSteps }

func isStepSlot(slot int) bool { return study.IsStep(slot) || isAskedCount(slot) }

// domainOf returns the values that a slot may hold. A count may be any that
// rounds to a valid one.
func domainOf(slot int) study.Domain {
	switch slot {
	case slotAskedCells:
		return study.Domain{Holds: func(v float64) bool { return v >= 1.5 }, Demand: "be at least 2"}
	case slotAskedSteps:
		return study.Domain{Holds: func(v float64) bool { return v >= 0.5 }, Demand: "be at least 1"}
	}
	return study.DomainOf(slot)
}

// direction holds the slots and limits of the steps in space or in time.
type direction struct {
	span, step, asked int
	study.CountLimit
}

var directions = [...]direction{
	{slotLength, slotH, slotAskedCells, study.CellLimit},
	{slotTEnd, slotTau, slotAskedSteps, study.StepLimit},
}
