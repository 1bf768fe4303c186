package message

import (
	"bytes"
	"reflect"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde"
	equation "github.com/fracsweep/sweep/internal/pde/study"
)

// The files were written when format 2 was made, and must never be written again.
func TestEncodingOfFormat2(t *testing.T) {
	study := pde.NewStudy(equation.Study{Problem: "mine", OwnAxes: []string{"v"}, Richardson: true, Profile: true,
		Formulas: &equation.Formulas{Source: "auto", Exact: "x*(1 - x) * y*(1 - y)"},
		Settings: map[string]string{"peak_error": "true", "richardson.exponents": "1, 2",
			"problem.dimensions": "2", "problem.velocity": "v*x", "problem.y.cells": "cells - 1"}})
	j := equation.Job{Scheme: "wsgd", Alpha: 0.3, Beta: 1.7, KAlpha: 2.5, KBeta: 0.75, Length: 1, TEnd: 0.4, Cells: 3, Steps: 200, Own: []float64{-7}}.Values(nil)
	// No two numbers are equal, so that any change of their order shows.
	next := 0.0
	curve := func(length int) (values []float64) {
		for range length {
			next++
			values = append(values, next)
		}
		return values
	}
	row := job.Row{Job: j, Method: "march", Seconds: 0.25, Outputs: []float64{15: 0.875},
		Origin: job.Origin{Worker: "node-1", Version: "0.2.0", FinishedAt: time.UnixMicro(1_800_000_000_000_001).UTC()},
		Curves: [][]float64{curve(4), curve(3), curve(12), curve(12), curve(12), nil}}
	for m := range 15 {
		row.Outputs[m] = 1 / float64(m+5)
	}

	sent := Batch{Study: study, Method: "auto", Jobs: []job.Job{j}}
	stored := expectBytes(t, "batch-2.bin", sent.Encode())
	if got, err := DecodeBatch(stored); err != nil || !sameBatch(got, sent) {
		t.Errorf("the batch reads as %+v, error %v", got, err)
	}
	stored = expectBytes(t, "results-2.bin", Results{Rows: []job.Row{row}}.Encode(study))
	if got, err := DecodeResults(stored, study); err != nil || !bytes.Equal(got.Encode(study), stored) || !reflect.DeepEqual(got.Rows[0], row) {
		t.Errorf("the results read as %+v, error %v", got, err)
	}
}

func TestAPointMassTravelsInFormat2WithoutSettings(t *testing.T) {
	sent := Batch{Study: pde.NewStudy(equation.Study{Problem: "mine", Formulas: &equation.Formulas{Initial: "dirac(x - 0.5)"}}), Jobs: []job.Job{equation.Job{Scheme: "wsgd"}.Values(nil)}}
	if _, err := decodeBatch(sent.Encode(), 1); err == nil {
		t.Error("a reader of format 1 takes it")
	}
	if got, err := DecodeBatch(sent.Encode()); err != nil || !sameBatch(got, sent) {
		t.Errorf("it reads as %+v, error %v", got, err)
	}
}
