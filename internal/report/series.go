package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/convergence"
)

// series is rows that differ only in step size, from coarse to fine.
type series struct {
	convergence.Summary
	rule  *rule
	rows  []int
	cells []convergence.Verdict
}

// rule is how a series refines its steps, and how its notes are phrased. Many series share one.
type rule struct {
	convergence.Rule
	cause convergence.Cause
}

// row is any of the series' rows, for the parameters that they share.
func (s *series) row() int { return s.rows[0] }

// shortfall is how far the fitted order is from the expected one. It is infinite if there is no fitted order.
func (s *series) shortfall() float64 {
	if math.IsNaN(s.Fit) {
		return math.Inf(1)
	}
	return math.Abs(s.Fit - s.Expected)
}

// explain returns the text of a note on one of the series' cells.
func (s *series) explain(note convergence.Note) string {
	return note.Text(s.rule.By, s.Expected, s.rule.cause)
}

// fitNote is the warning on the fitted order, if there is one.
func (s *series) fitNote() string {
	if s.Unsettled {
		return convergence.UnsettledText
	}
	return ""
}

// finestNote returns the note on the finest cell that has one. If inFit is set, it considers only cells
// that are in the fit.
func (s *series) finestNote(inFit bool) convergence.Note {
	for _, cell := range slices.Backward(s.cells) {
		if cell.Note != convergence.NoNote && (!inFit || !cell.Note.ExcludesFromFit()) {
			return cell.Note
		}
	}
	return convergence.NoNote
}

// warning is the one remark that best explains the series' fit, or its lack of one.
func (s *series) warning() string {
	return cmp.Or(s.explain(s.finestNote(!math.IsNaN(s.Fit))), s.fitNote(), s.explain(s.finestNote(false)))
}

func (s *series) hasWarning() bool { return s.Unsettled || s.finestNote(false) != convergence.NoNote }

// finestUsable is the finest cell that the fit uses. The series must have a fit.
func (s *series) finestUsable() convergence.Verdict { return s.cells[s.lastUsable()] }

// lastUsable is the index of the finest cell that no note excludes from the fit, or 0 if there is none.
func (s *series) lastUsable() int {
	i := len(s.cells) - 1
	for i > 0 && s.cells[i].Note.ExcludesFromFit() {
		i--
	}
	return i
}
