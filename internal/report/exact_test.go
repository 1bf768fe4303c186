package report_test

import (
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestErrorsNearThatOfTheComputedSolutionAreLeftOut(t *testing.T) {
	dir := sweeptest.Run(t, `[problem]
initial = "sin(pi*x)"
exact = "auto"
[grid]
beta = 2
t_end = 0.1
cells = [8, 16, 256, 512]
steps = "cells"
`)
	for _, norm := range []string{"max", "l2"} {
		s := series(t, dir, report.Options{Stage: "rem2", Norm: norm}, 1)[0]
		wantNotes(t, s, "", "", "left out, as the error is not well above exact_error", "left out")
		wantNear(t, "the fitted order", s[0].Fit, 4, 0.1)
		if c := last(s); c.Error != nil || c.Order != nil || c.InFit {
			t.Errorf("the finest row is shown as %+v", c)
		}
	}
	wantNotes(t, series(t, dir, report.Options{}, 1)[0], "", "", "", "")
	wantText(t, render(t, dir, report.Options{Stage: "rem2"}), "measured against a spectral solution")
	wantText(t, render(t, dir, report.Options{Stage: "rem2", Format: "latex"}), "not well above that of the reference solution")
	wantText(t, render(t, dir, report.Options{Stage: "rem2", Format: "html"}), "<svg")
}
