package solver

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"
)

// record is a line of a CSV file, by column name.
type record map[string]string

func readRecords(t *testing.T, path string, want int) []record {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	lines, err := csv.NewReader(file).ReadAll()
	if err != nil || len(lines) != want+1 {
		t.Fatalf("%s: %d lines, want %d; error %v", path, len(lines), want+1, err)
	}
	records := make([]record, want)
	for i, line := range lines[1:] {
		records[i] = record{}
		for j, name := range lines[0] {
			records[i][name] = line[j]
		}
	}
	return records
}

// number returns a cell's value, or 0 if it is empty.
func (r record) number(t *testing.T, column string) float64 {
	t.Helper()
	if r[column] == "" {
		return 0
	}
	v, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// columns names a result's values as the CSV files do.
func columns(r Result) map[string]float64 {
	values := map[string]float64{"u_max": r.UMax, "mass": r.Mass}
	for name, n := range map[string]*Norms{"cn_err": r.CN, "rem1_err": r.Rem1, "rem2_err": r.Rem2, "diff1": r.Diff1, "diff2": r.Diff2} {
		if n != nil {
			values[name+"_max"], values[name+"_l2"], values[name+"_signed"] = n.Max, n.L2, n.Signed
		}
	}
	return values
}

func TestPaperTables(t *testing.T) {
	for _, method := range allMethods {
		var previous float64
		for _, row := range readRecords(t, "testdata/paper-tables.csv", 72) {
			p := builtin(t, row["problem"], row.number(t, "alpha"), row.number(t, "beta"))
			cells := int(row.number(t, "cells"))
			r := mustSolve(t, p, Options{Cells: cells, Steps: cells, Method: method, Richardson: row["table"] == "3"})
			got, want := columns(r)[row["column"]], row.number(t, "error")
			if !within(got, want, 1e-4*want+5e-14) {
				t.Errorf("%s: %v: error is %.5e", method, row, got)
			}
			// The paper prints two decimals of orders that it took from five-digit errors.
			if order := math.Log2(previous / got); row["order"] != "" && !within(order, row.number(t, "order"), 0.0052) {
				t.Errorf("%s: %v: order is %.4f", method, row, order)
			}
			previous = got
		}
	}
}

func TestReferenceValues(t *testing.T) {
	measured := []string{
		"u_max", "mass", "cn_err_max", "cn_err_l2", "cn_err_signed", "rem1_err_max", "rem1_err_l2", "rem1_err_signed",
		"rem2_err_max", "rem2_err_l2", "rem2_err_signed", "diff1_max", "diff1_l2", "diff2_max", "diff2_l2",
	}
	for _, method := range allMethods {
		for i, row := range readRecords(t, "testdata/reference.csv", 60) {
			p := builtin(t, row["problem"], row.number(t, "alpha"), row.number(t, "beta"))
			p.TEnd = row.number(t, "t_end")
			values := columns(mustSolve(t, p, Options{
				Cells: int(row.number(t, "cells")), Steps: int(row.number(t, "steps")),
				Scheme: Scheme(row["scheme"]), Method: method, Richardson: true,
			}))
			for _, column := range measured {
				got, applies := values[column]
				want := row.number(t, column)
				if applies != (row[column] != "") || !within(got, want, 1e-6*math.Abs(want)+1e-9*row.number(t, "u_max")) {
					t.Errorf("%s: line %d: %s is %.9e, want %q", method, i+2, column, got, row[column])
				}
			}
		}
	}
}
