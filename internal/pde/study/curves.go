package study

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/notation"
)

// SetCurves makes the measured curves part of the study.
func (s *Study) SetCurves(curves observe.Curves) {
	k, _ := Lookup(observe.CurvesSetting)
	s.Curves = curves
	s.Set(k, curves.Summary())
}

// symbols compiles the study's formulas, which may call its curves.
func (s Study) symbols() formula.Symbols { return notation.Symbols.WithCurves(s.Curves) }

// CheckCurveName returns an error if a user may not give a curve this name, which is in lower case.
func (s Study) CheckCurveName(name string) error {
	refuse := func(reason string) error { return fmt.Errorf("%q cannot name a curve: %s", Shorten(name), reason) }
	switch {
	case !formula.IsName(name) || len(name) > MaxNameBytes:
		return refuse(fmt.Sprintf("a name has up to %d letters, digits and _, and starts with no digit", MaxNameBytes))
	case formula.Reserved(name) != "":
		return refuse("it is " + formula.Reserved(name) + " in formulas")
	case s.IsCoordinate(name), slices.Contains(ParameterNames[:], name), slices.Contains([]string{"t", "u", "dirac", "scheme"}, name):
		return refuse("it has a meaning in formulas already")
	case slices.ContainsFunc(s.OwnAxes, func(axis string) bool { return strings.EqualFold(axis, name) }):
		return refuse("an axis has that name")
	}
	return nil
}

// checkCurves refuses curves that do not match the summary in the job ids.
func (s Study) checkCurves() error {
	if s.Curves.Summary() != s.Settings[observe.CurvesSetting] {
		return errors.New("the study's curves are missing, or are not those that it was made with")
	}
	for _, c := range s.Curves {
		if err := errors.Join(s.CheckCurveName(c.Name), c.Check()); err != nil {
			return err
		}
	}
	return nil
}

// curvesDifference says how two summaries of curves differ, without their digests.
func curvesDifference(there, here string) string {
	describe := func(summary string) string {
		var parts []string
		for curve := range strings.SplitSeq(summary, ", ") {
			if fields := strings.Fields(curve); len(fields) > 1 {
				parts = append(parts, fmt.Sprintf("%s (%s points)", fields[0], fields[1]))
			}
		}
		if parts == nil {
			return "none"
		}
		return strings.Join(parts, ", ")
	}
	if describe(there) == describe(here) {
		return "the curves differ in their times or values, so [curves] or one of its data files has changed"
	}
	return fmt.Sprintf("the curves are %s there and %s here, so [curves] or one of its data files has changed", describe(there), describe(here))
}
