package report

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/text/words"
)

// DefaultTolerance is how far a fitted order may be from the one asked for.
const DefaultTolerance = 0.2

// Check asks that every series has a fitted order within Tolerance of Order.
type Check struct{ Order, Tolerance float64 }

// objection says why a series fails the check, or is empty if it passes.
func (c Check) objection(s *series) string {
	objection := ""
	switch {
	case math.IsNaN(s.Fit):
		objection = "no usable order"
	case math.Abs(s.Fit-c.Order) > c.Tolerance:
		objection = fmt.Sprintf("order %.3f", s.Fit)
	case c.isLostAtTheEnd(s):
		objection = fmt.Sprintf("order %.3f, but %.3f on the finest usable grid", s.Fit, s.finestUsable().Order)
	case s.Diverges:
		return fmt.Sprintf("order %.3f, but %s", s.Fit, s.explain(convergence.Diverges))
	case s.endsNegative():
		return fmt.Sprintf("order %.3f, but on finer grids %s", s.Fit, s.explain(convergence.NegativeSigned))
	default:
		return ""
	}
	return objection + inBrackets(s.warning())
}

// estimateMargin widens the tolerance for the order computed from two estimated errors, which is itself uncertain.
const estimateMargin = 0.05

// doubt says why the fitted order of estimated errors, which passes the check, is not that of the true errors. The text
// is empty if a second estimate on the two finest usable rows confirms the order. An order that the fixed step is known
// to lower is excused.
func (c Check) doubt(a *analysis, s *series) string {
	last, order := s.lastUsable(), s.NextOrder
	// An order below the expected one can hold for a few meshes, while one error term overtakes another.
	isSettled := !s.InDoubt && s.cells[last].Note == convergence.NoNote && math.Abs(s.cells[last].Order-c.Order) <= c.Tolerance
	if a.Errors == nil || isSettled || s.cells[last].Note == convergence.SlowFixedStep {
		return ""
	}
	coarse, fine := s.rows[last-1], s.rows[last]
	if e := a.Errors(coarse, fine); e != nil {
		refined := convergence.Series{By: s.rule.By}.Refined
		order = math.Log(e[0]/e[1]) / math.Log(refined(a.point(fine))/refined(a.point(coarse)))
	}
	if math.IsNaN(order) || math.Abs(order-c.Order) <= c.Tolerance+estimateMargin {
		return ""
	}
	return fmt.Sprintf("order %.3f, but finer meshes put the true order on the two finest grids near %.1f: add finer grids", s.Fit, order)
}

// isLostAtTheEnd reports whether the fitted order is right only on average, while the finest order is
// wrong. It makes an exception if the error of the fixed step is known to be the cause.
func (c Check) isLostAtTheEnd(s *series) bool {
	finest := s.finestUsable()
	return finest.Order < 0 ||
		(s.Unsettled && finest.Note != convergence.SlowFixedStep && math.Abs(finest.Order-c.Order) > c.Tolerance)
}

// endsNegative reports whether a signed error turns negative on meshes finer than those in the fit. The
// fit then says nothing about how large it is there.
func (s *series) endsNegative() bool {
	for i := len(s.cells) - 1; s.cells[i].Note.ExcludesFromFit(); i-- {
		if s.cells[i].Note == convergence.NegativeSigned {
			return true
		}
	}
	return false
}

// flaws lists the faults in the problems that are large enough to change the order of a series.
func (a *analysis) flaws() (flaws []string) {
	for i := 0; a.Flaws != nil && i < len(a.series); i++ {
		s := a.series[i]
		flaws = append(flaws, a.Flaws(s.rows[s.lastUsable()])...)
	}
	return slices.Compact(flaws) // The series of one problem may share a fault.
}

// run returns an error unless the check passes for every measure.
func (c Check) run(r *report, notices io.Writer) error {
	var failures []error
	for _, a := range r.analyses {
		failures = append(failures, c.runOne(r, a, notices))
	}
	return errors.Join(failures...)
}

// runOne passes only on evidence. A set of parameters without a series fails the
// check, and so do a job without a row and an objection from the presenter.
func (c Check) runOne(r *report, a *analysis, notices io.Writer) error {
	const mostListed = 10
	var reasons []string
	total := 0
	// A million series can fail, so a reason is formatted only if it will be listed.
	fail := func(reason func() string) {
		if total++; total <= mostListed {
			reasons = append(reasons, reason())
		}
	}
	for _, reason := range r.gapObjections() {
		fail(func() string { return reason })
	}
	for reason := range r.objections {
		fail(func() string { return reason })
	}
	switch {
	case a.Absent != "":
		fail(func() string { return "no usable order: " + a.Absent })
	case len(a.series) == 0:
		fail(func() string { return "no usable order: " + a.whyNoSeries() })
	default:
		for _, flaw := range a.flaws() {
			fail(func() string { return flaw })
		}
		for _, s := range a.series {
			objection := c.objection(s)
			if objection == "" {
				objection = c.doubt(a, s)
			}
			if objection != "" {
				fail(func() string { return a.label(s) + ": " + objection })
			}
		}
		for _, s := range a.series {
			if row, isLacking := a.lacksOutput(s); isLacking {
				fail(func() string { return a.label(s) + ": no finite result at the step " + a.Steps[0].Text(row) })
			}
		}
		for _, row := range a.isolated {
			fail(func() string { return a.Varying.Describe(row) + ": no usable order, as these rows form no series" })
		}
	}
	claim := fmt.Sprintf("order %v ± %v in the %s", c.Order, c.Tolerance, a.Name)
	if total == 0 {
		_, err := fmt.Fprintf(notices, "Check passed: %s, for %s.\n", claim, words.Count(len(a.series), "series"))
		return err
	}
	if total > mostListed {
		reasons = append(reasons, "and "+words.Grouped(total-mostListed)+" more")
	}
	return fmt.Errorf("check failed: expected %s, and found\n  %s", claim, strings.Join(reasons, "\n  "))
}
