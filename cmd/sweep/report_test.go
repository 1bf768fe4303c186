package main

import (
	"math"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/report"
)

func TestReportFlagsAreChecked(t *testing.T) {
	for want, o := range map[string]report.Options{
		"use cn, rem1 or rem2": {Stage: "rem3"},
		"use h, tau or both":   {By: "x"},
		"--format":             {Format: "xml"},
		"use svg, pdf or png":  {FigureFormat: "gif"},
		"--expect-order":       {Check: &report.Check{Order: math.NaN()}},
		"--tolerance":          {Check: &report.Check{Order: 2, Tolerance: math.NaN()}},
	} {
		if err := checkReportFlags(&o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v, want %q", o, err, want)
		}
	}
	o := report.Options{Norm: "L2", By: "τ"}
	if err := checkReportFlags(&o); err != nil || o.Norm != "l2" || o.By != "tau" || o.Stage != "" {
		t.Errorf("other spellings give %+v, %v", o, err)
	}
}
