package report_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func overview(t *testing.T, dir string, width int) string {
	t.Helper()
	var out bytes.Buffer
	if err := writeOverview(&out, dir, "sweep report", width); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTablesLookLikeThePapers(t *testing.T) {
	dir := sweeptest.Run(t, table2)
	const row = "1/16 7.1828E-06 1.98 7.0817E-06 2.02 5.7905E-06 2.06" // from the paper's Table 2
	wantText(t, render(t, dir, report.Options{}), "α = 0.1, τ = h β = 1.2 β = 1.5 β = 1.8 h error order", row, "fit 1.98 1.99 2.01")
	wantText(t, render(t, dir, report.Options{Where: "beta == 1.8"}), "β = 1.8, τ = h α = 0.1 α = 0.5 α = 0.9")
	wantText(t, render(t, dir, report.Options{Format: "markdown"}), "| "+strings.ReplaceAll(row, " ", " | ")+" |")
	wantText(t, render(t, dir, report.Options{Format: "latex"}), strings.ReplaceAll(row, " ", " & ")+` \\`, `\toprule`)
	wantText(t, overview(t, dir, 0), "max error of stage cn", row, "max error of stage rem2", "3.6152E-08")

	for _, width := range []int{30, 50, 80} {
		for _, text := range []string{overview(t, dir, width), render(t, dir, report.Options{Width: width, Stage: "rem1"})} {
			for line := range strings.Lines(text) {
				if utf8.RuneCountInString(line) > width+1 {
					t.Errorf("%q is wider than %d", line, width)
				}
			}
		}
		wantText(t, overview(t, dir, width), "7.1828E-06 1.98", "5.7905E-06 2.06")
	}
}

func TestLargeSweepOpensWithASummary(t *testing.T) {
	dir := t.TempDir()
	w := newSynthetic(t, dir, builtIn)
	for i := range 400 {
		order := 2.0
		if i == 247 {
			order = 1
		}
		for cells := 8; cells <= 64; cells *= 2 {
			w.addWithOrder(squareJob(float64(1+i/20)/25, float64(21+i%20)/20, cells), order)
		}
	}
	w.commit(1600)
	summary := []string{"orders of 400 series", "1.00 2.00 2.00", "fit ---", "0.52 1.4 τ = h"}
	text := render(t, dir, report.Options{Width: 80})
	wantText(t, text, append(summary, "--where 'beta == 1.4'")...)
	wantText(t, overview(t, dir, 80), append(summary, "sweep report")...)
	if lines := strings.Count(text, "\n"); lines > 100 {
		t.Errorf("the summary takes %d lines", lines)
	}
	for _, c := range []struct {
		options report.Options
		want    int
	}{{report.Options{Where: "beta == 1.4"}, 20}, {report.Options{All: true}, 400}, {report.Options{Format: "markdown"}, 400}} {
		if got := strings.Count(strings.ReplaceAll(render(t, dir, c.options), " |", " "), "error  order"); got != c.want {
			t.Errorf("%+v shows %d series, want %d", c.options, got, c.want)
		}
	}
	wantText(t, render(t, dir, report.Options{Format: "html"}), "Fitted order over α and β", "farthest from their expected order")
}

func TestRowsWithoutSeriesAreListed(t *testing.T) {
	const decay = "problem = 'free-decay'\n[grid]\nalpha = [0.1, 0.3]\nbeta = 1.7\nh = '1/100'"
	wantText(t, overview(t, sweeptest.Run(t, decay), 0), "α h τ est. error u_max mass", "0.3 π/314 1/100")
	bare := sweeptest.Run(t, "richardson = false\n"+decay)
	wantText(t, overview(t, bare, 0), "α h τ u_max mass", "there are no errors")
	if all := cells(t, bare, report.Options{}); len(all) != 2 || all[0].Error != nil {
		t.Errorf("cells %+v, want two without an error", all)
	}
	wantCheck(t, bare, report.Options{Check: expect(2)}, "no usable order")
}

func TestCSVHoldsTheCellsOfJSON(t *testing.T) {
	dir := sweeptest.Run(t, "[problem]\ninitial = 'sin(rule * pi * x)'\n[grid]\nbeta = 1.8\nrule = [1, 2]\nscheme = ['wsgd', 'centred']\ncells = [8, 16, 32]")
	o := report.Options{Format: "json", Where: "scheme == 'centred' and rule == 2"}
	var objects []map[string]json.RawMessage
	if err := json.Unmarshal([]byte(render(t, dir, o)), &objects); err != nil {
		t.Fatal(err)
	}
	o.Format = "csv"
	rows, err := csv.NewReader(strings.NewReader(render(t, dir, o))).ReadAll()
	if err != nil || len(objects) != 3 || len(rows) != 4 || len(rows[0]) != len(objects[0]) {
		t.Fatalf("%d objects, and the rows %q, %v", len(objects), rows, err)
	}
	for i, object := range objects {
		for k, name := range rows[0] {
			want := string(object[name])
			if want == "null" || want[0] == '"' {
				want = ""
				if err := json.Unmarshal(object[name], &want); err != nil {
					t.Fatal(err)
				}
			}
			if rows[i+1][k] != want {
				t.Errorf("%s of cell %d is %q in CSV and %s in JSON", name, i, rows[i+1][k], object[name])
			}
		}
	}
	for name, want := range map[string]string{
		"scheme": `"centred"`, "alpha": "null", "beta": "1.8", "h": "0.125", "tau": "0.125", "cells": "8", "steps": "8",
		"stage": `"cn"`, "norm": `"max"`, "by": `"both"`, "order": "null", "note": "null", "axis_rule": "2",
	} {
		if got := string(objects[0][name]); got != want {
			t.Errorf("%s = %s, want %s", name, got, want)
		}
	}
}

// awkward is text that means something in each format, as a file's name may.
const awkward = `=1+1,"<b>x</b>" *a_b* | [c](d) 100% $#&~^ \relax{ é 水` + "\x1b[31m"

func awkwardSweep(t *testing.T) string {
	dir := t.TempDir()
	w := newSynthetic(t, dir, study.Study{Problem: awkward, Richardson: true})
	for i := range 60 {
		j := squareJob(float64(1+i/4)/20, 1.2+float64(i%4)/5, 8)
		w.add(j)
		j.Cells, j.Steps = 16, 64<<(i%2)
		w.addWithOrder(j, 0.5)
	}
	for cells := 8; cells < 100; cells++ {
		w.add(squareJob(0.99, 1.5, cells))
	}
	w.add(squareJob(0.98, 1.5, 8))
	w.fail(squareJob(0.5, 1.5, 1000), awkward)
	w.commit(0)
	return dir
}

func TestUsersTextStaysText(t *testing.T) {
	t.Run("in a failure", func(t *testing.T) { wantPlainText(t, awkwardSweep(t), awkward) })
	t.Run("in a grid", func(t *testing.T) {
		name := strings.TrimSuffix(awkward, "\x1b[31m")
		wantPlainText(t, sweeptest.Run(t, "[problem]\nname = '"+name+"'\ninitial = 'sin(pi*x)'\n[grid]\nbeta = 1.5\ncells = [8, 16]"), name)
	})
}

func wantPlainText(t *testing.T, dir, problem string) {
	for format, markup := range map[string][]string{
		"text": {"\x1b"}, "markdown": {"<b>", "*a_b*", " | [c]", "\x1b"}, "html": {"<b>", "\x1b"}, "latex": {`\relax{`, "100% ", "\x1b"},
	} {
		out := render(t, dir, report.Options{Format: format})
		wantText(t, out, "1+1")
		if i := slices.IndexFunc(markup, func(m string) bool { return strings.Contains(out, m) }); i >= 0 {
			t.Errorf("%s lets %q through", format, markup[i])
		}
	}
	if got := cells(t, dir, report.Options{})[0].Problem; got != problem {
		t.Errorf("problem in JSON = %q", got)
	}
	rows, err := csv.NewReader(strings.NewReader(render(t, dir, report.Options{Format: "csv"}))).ReadAll()
	if err != nil || rows[1][0] != "'"+problem {
		t.Errorf("problem in CSV = %q, %v", rows[1][0], err)
	}
}

func TestLaTeXCompilesAloneAndAsInput(t *testing.T) {
	if _, err := exec.LookPath("pdflatex"); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatal("pdflatex is not installed, and CI must compile the LaTeX (Debian: texlive-latex-recommended)")
		}
		t.Skip("NOT TESTED: pdflatex is not installed (Debian: texlive-latex-recommended)")
	}
	work := t.TempDir()
	for name, text := range map[string]string{
		"table.tex":   render(t, sweeptest.Run(t, table2), report.Options{Format: "latex", Stage: "rem1"}),
		"awkward.tex": render(t, awkwardSweep(t), report.Options{Format: "latex"}),
		"paper.tex":   `\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\input{table}\typeout{THE END}\end{document}`,
	} {
		if err := os.WriteFile(filepath.Join(work, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for name, want := range map[string]string{"table": "Output written", "awkward": "Output written", "paper": "THE END"} {
		pdflatex := exec.CommandContext(t.Context(), "pdflatex", "-interaction=nonstopmode", "-halt-on-error", name)
		pdflatex.Dir = work
		log, err := pdflatex.CombinedOutput()
		if err != nil || bytes.Contains(log, []byte("too large")) || (name != "awkward" && bytes.Contains(log, []byte("Overfull"))) {
			t.Errorf("%s.tex: %v\n%s", name, err, log)
		}
		wantText(t, string(log), want)
	}
}
