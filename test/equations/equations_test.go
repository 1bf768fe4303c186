// Package equations takes grids of the general equation from the file to the
// stored columns, and holds them to figures from elsewhere.
package equations

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/examples"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

// run solves a grid, none of whose jobs may fail.
func run(t *testing.T, grid string) (dir string) {
	t.Helper()
	dir = sweeptest.Run(t, grid)
	if failures := sweeptest.Failures(t, dir); len(failures) > 0 {
		t.Fatalf("%d jobs failed, the first with: %s", len(failures), failures[0].Reason)
	}
	return dir
}

// findJob returns the one row that has the values of a text such as "beta=1.3 cells=8".
func findJob(t *testing.T, rows []record, job string) record {
	t.Helper()
	for pair := range strings.FieldsSeq(job) {
		name, value, _ := strings.Cut(pair, "=")
		if v, err := strconv.ParseFloat(value, 64); err == nil {
			value = fmt.Sprint(v)
		}
		rows = slices.DeleteFunc(slices.Clone(rows), func(r record) bool { return r[name] != value })
	}
	if len(rows) != 1 {
		t.Fatalf("%d rows have %s", len(rows), job)
	}
	return rows[0]
}

func TestGridsMatchAnIndependentImplementation(t *testing.T) {
	expected := map[string][][]string{}
	for _, line := range readCSV(t, "testdata/expected.csv")[1:] {
		expected[line[0]] = append(expected[line[0]], line[1:])
	}
	if len(expected) != 10 {
		t.Fatalf("there are figures for %d grids", len(expected))
	}
	for name, figures := range expected {
		for _, method := range equation.Methods {
			t.Run(strings.TrimSuffix(name, ".toml")+"/"+method, func(t *testing.T) {
				t.Parallel()
				_, rows := readTable(t, run(t, fmt.Sprintf("method = %q\n%s", method, readText(t, filepath.Join("testdata", name)))), "runs")
				for _, figure := range figures {
					job, column := figure[0], figure[1]
					want, err := strconv.ParseFloat(figure[2], 64)
					check(t, err)
					row := findJob(t, rows, job)
					if got := row.number(t, column); !(math.Abs(got-want) <= 1e-6*math.Abs(want)+1e-9*row.number(t, "u_max")) {
						t.Errorf("%s: %s is %.10e, want %.10e", job, column, got, want)
					}
				}
			})
		}
	}
}

func TestSecondExampleOnASquareHasOrdersTwoAndFour(t *testing.T) {
	t.Parallel()
	grid, _ := examples.Read("square")
	_, rows := readTable(t, run(t, string(grid)), "runs")
	for _, beta := range []string{"1.5", "1.8"} {
		coarse, fine := findJob(t, rows, "cells=64 beta="+beta), findJob(t, rows, "cells=128 beta="+beta)
		for column, want := range map[string]float64{"cn_err_max": 2, "rem2_err_max": 4} {
			if order := math.Log2(coarse.number(t, column) / fine.number(t, column)); !(math.Abs(order-want) < 0.15) {
				t.Errorf("beta = %s: %s has order %.2f, want %v", beta, column, order, want)
			}
		}
	}
}

func TestProfileOfABoxPlacesEveryValue(t *testing.T) {
	t.Parallel()
	columns, nodes := readTable(t, run(t, `profile = true
[problem]
dimensions = 3
origin = 1
exact = "(x - 1)*(2 - x)^2 * (y + 2)*y^2 * (z - 1)^3*(4 - z)"
[problem.y]
origin = -2
length = 2
cells = "cells/2"
[problem.z]
length = 3
cells = 3
[grid]
beta = 1.5
cells = 4
steps = 2`), "profiles")
	if got := strings.Join(columns, " "); got != "job_id x y z cn rem2 exact series" || len(nodes) != 5*3*4 {
		t.Fatalf("%d nodes have the columns %s", len(nodes), got)
	}
	for i, n := range nodes {
		x, y, z := 1+float64(i%5)/4, float64(i/5%3-2), float64(1+i/15)
		want := (x - 1) * (2 - x) * (2 - x) * (y + 2) * y * y * (z - 1) * (z - 1) * (z - 1) * (4 - z)
		if n.number(t, "x") != x || n.number(t, "y") != y || n.number(t, "z") != z || math.Abs(n.number(t, "exact")-want) > 1e-12 {
			t.Errorf("node %d is %v, want %v at (%v, %v, %v)", i, n, want, x, y, z)
		}
	}
}
