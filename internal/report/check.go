package report

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/fracsweep/sweep/internal/report/convergence"
)

// DefaultTolerance is how far a fitted order may be from the one asked for.
const DefaultTolerance = 0.2

// Check asks that every series has a fitted order within Tolerance of Order.
type Check struct{ Order, Tolerance float64 }

func (c Check) validate() error {
	if math.IsNaN(c.Order) || math.IsInf(c.Order, 0) {
		return usagef("--expect-order is %v: give a number, such as 2", c.Order)
	}
	if !(c.Tolerance >= 0) || math.IsInf(c.Tolerance, 0) {
		return usagef("--tolerance is %v: give a number that is 0 or more, such as %v", c.Tolerance, DefaultTolerance)
	}
	return nil
}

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
	if warning := s.warning(); warning != "" {
		objection += " (" + warning + ")"
	}
	return objection
}

// isLostAtTheEnd catches a fit that is right only on average. A fixed step that
// is measured to bend the last order is no fault of the scheme.
func (c Check) isLostAtTheEnd(s *series) bool {
	finest := s.finestUsable()
	return finest.Order < 0 ||
		(s.Unsettled && finest.Note != convergence.SlowFixedStep && math.Abs(finest.Order-c.Order) > c.Tolerance)
}

// endsNegative reports whether a signed error turns negative past the fit, where
// it may be of any size.
func (s *series) endsNegative() bool {
	for i := len(s.cells) - 1; s.cells[i].Note.Spoils(); i-- {
		if s.cells[i].Note == convergence.NegativeSigned {
			return true
		}
	}
	return false
}

// run returns an error unless the check passes on evidence: a set of parameters
// without a series fails it, and so do a job without a row and a fault that the
// examination of a problem shows.
func (c Check) run(a *analysis, notices io.Writer) error {
	const mostListed = 10
	var reasons []string
	total := 0
	fail := func(reason func() string) {
		if total++; total <= mostListed {
			reasons = append(reasons, reason())
		}
	}
	if n := a.selectedFailures(); n > 0 {
		fail(func() string { return count(n, "job") + " failed" })
	}
	// The sweep is unfinished, whichever of its rows --where selects.
	if a.missing > 0 {
		fail(func() string { return count(a.missing, "job") + " missing" })
	}
	if a.doubt != nil {
		fail(func() string {
			return "no way to tell which jobs are missing, until the grid is submitted again: " + abridge(a.doubt.Error())
		})
	}
	for i := range a.examined {
		e := &a.examined[i]
		for _, f := range findings {
			if text := f.words(a.source, e); text != "" && f.fails(e) {
				fail(func() string { return a.about(e.rows[0], text) })
			}
		}
	}
	switch {
	case a.basis == fromNothing:
		fail(func() string {
			return "no usable order: there is no exact solution, and the grid says richardson = false"
		})
	case len(a.series) == 0:
		fail(func() string { return "no usable order: " + a.whyNoSeries() })
	default:
		for _, s := range a.series {
			if objection := c.objection(s); objection != "" {
				fail(func() string { return a.label(s) + ": " + objection })
			}
		}
		for _, row := range a.isolated {
			fail(func() string { return describe(a.varying, row) + ": no usable order, as these rows form no series" })
		}
	}
	claim := fmt.Sprintf("order %v ± %v in the %s", c.Order, c.Tolerance, a.name())
	if total == 0 {
		_, err := fmt.Fprintf(notices, "Check passed: %s, for %s.\n", claim, count(len(a.series), "series"))
		return err
	}
	if total > mostListed {
		reasons = append(reasons, "and "+grouped(total-mostListed)+" more")
	}
	return fmt.Errorf("check failed: expected %s, and found\n  %s", claim, strings.Join(reasons, "\n  "))
}
