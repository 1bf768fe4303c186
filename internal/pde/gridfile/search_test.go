package gridfile_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/schema"
)

func jobsOfText(t *testing.T, text string) []schema.Job {
	t.Helper()
	grid, err := schema.ParseGrid("grid.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return slices.Collect(grid.Jobs())
}

const sampledAxes = `
problem = "diffusion"
[grid]
beta = { from = 1.2, to = 2 }
k_beta = { from = 1e-4, to = 1, log = true }
t_end = "1/beta"
cells = 8
steps = 8
`

func TestSamplesFillTheirAxesEvenly(t *testing.T) {
	jobs, squares := jobsOfText(t, "samples = 64"+sampledAxes), map[[2]int]bool{}
	for _, job := range jobs {
		squares[[2]int{int((job.Beta-1.2)*10 + 1e-9), int(2*math.Log10(job.KBeta) + 8 + 1e-9)}] = true
		if job.TEnd != 1/job.Beta {
			t.Errorf("t_end is %v at beta = %v", job.TEnd, job.Beta)
		}
	}
	if len(jobs) != 64 || len(squares) != 64 {
		t.Errorf("%d jobs lie in %d of the 64 squares", len(jobs), len(squares))
	}
	// Stored rows are found by these bits.
	for i, want := range [][2]float64{{1.2, 1e-4}, {1.6, 0.01}, {1.8, 0.001}, {1.4, 0.1}, {1.5, 0.0031622776601683794}} {
		if got := [2]float64{jobs[i].Beta, jobs[i].KBeta}; got != want {
			t.Errorf("sample %d is %v, want %v", i, got, want)
		}
	}
}

func TestMoreSamplesKeepTheEarlierOnes(t *testing.T) {
	same := func(a, b schema.Job) bool { return a.Beta == b.Beta && a.KBeta == b.KBeta }
	reordered := strings.Replace(sampledAxes, "beta = { from = 1.2, to = 2 }\n", "", 1) + "beta = { from = 1.2, to = 2 }"
	if few, many := jobsOfText(t, "samples = 37"+sampledAxes), jobsOfText(t, "samples = 100"+reordered); !slices.EqualFunc(few, many[:37], same) {
		t.Errorf("the first of 100 samples are\n%v\nwant\n%v", many[:37], few)
	}
}

func TestSamplesCombineWithListsAndWhere(t *testing.T) {
	jobs := jobsOfText(t, "samples = 16\nwhere = \"beta < 1.6\""+strings.Replace(sampledAxes, "cells = 8", "cells = \"samples\"\nsamples = [8, 16, 32]", 1))
	if len(jobs) != 8*3 || jobs[0].Beta != jobs[2].Beta || jobs[2].Cells != 32 {
		t.Errorf("got %d jobs: %v", len(jobs), jobs)
	}
}

func TestSearchesThatMakeNoSenseAreRefused(t *testing.T) {
	const rest = "problem = \"diffusion\"\n[grid]\n"
	const mesh = rest + "cells = 8\n"
	for text, want := range map[string]string{
		mesh + "beta = { from = 1.2, to = 2 }":                                      "samples = 64",
		mesh + "beta = { from = 1.2, to = 2, log = true }":                          "neither sampled nor fitted",
		mesh + "beta = { from = 1.2, to = 2, fit = true }":                          "no measured values",
		mesh + "beta = { from = 1, to = 2, fit = true }":                            "reaches 1, but beta must lie in (1, 2]",
		mesh + "beta = { from = 2, to = 1.2, fit = true }":                          "must rise",
		mesh + "beta = { from = 1.2, fit = true }":                                  "both from and to",
		mesh + "beta = { from = 1.2, to = 2, fit = \"yes\" }":                       "true or false",
		mesh + "beta = { from = 1.2, to = 2, fitt = true }":                         "did you mean fit?",
		mesh + "beta = { from = 1.2, to = 2, fit = true, start = 1.1 }":             "outside its bounds",
		mesh + "beta = { from = 1.2, to = 2, fit = true, count = 3 }":               "does not go with",
		mesh + "beta = 2\nk_alpha = { from = 0, to = 2, fit = true, log = true }":   "no logarithm",
		rest + "beta = 2\ncells = { from = 8, to = 64, fit = true }":                "cells cannot be fitted",
		rest + "beta = 2\nh = { from = 0.1, to = 0.5, fit = true }":                 "h cannot be fitted",
		"samples = 8\n" + mesh + "beta = 2":                                         "no axis is sampled",
		"samples = 8\n" + mesh + "beta = { from = 1.2, to = 2, start = 1.5 }":       "is not fitted",
		"samples = 2.5\n" + mesh + "beta = 2":                                       "whole number",
		"samples = 8\n" + mesh + "a = { from = 1, to = 3 }\nbeta = \"a + 0.25\"":    "at a = 2",
		mesh + "beta = 2\nsamples = 8":                                              "at the top of the file",
		mesh + "beta = 2\n[refine]":                                                 "no tolerance",
		mesh + "beta = 2\n[refine]\ntolerance = 0":                                  "above 0",
		mesh + "beta = 2\n[refine]\ntoleranze = 1":                                  "did you mean tolerance?",
		mesh + "beta = 2\n[refine]\ntolerance = 1\nmax_cells = 4":                   "starts with 8 cells",
		mesh + "beta = { from = 1.2, to = 2, fit = true }\n[refine]\ntolerance = 1": "both fit and refine",

		"[problem]\ndimensions = 2\ninitial = \"x*y\"\ny.cells = 8\n[grid]\nbeta = 2\ncells = 8\n[refine]\ntolerance = 1": "do not double",
	} {
		if _, err := schema.ParseGrid("grid.toml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngave %v, want %q", text, err, want)
		}
	}
}
