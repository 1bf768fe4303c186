package report_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/internal/report"
)

func writeFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "mine.csv")
	must(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func TestPublishedStudiesGetTheirFigures(t *testing.T) {
	const path = "testdata/published.csv"
	published := func(column string) [][]cell {
		return series(t, path, report.Options{Step: "h", Values: []string{column}, Series: []string{"case"}}, 3)
	}
	orders, limits, gcis := published("published_order"), published("published_limit"), published("published_gci_percent")
	for i, s := range published("value") {
		// These are half a unit in the last published digit.
		digits := [][3]float64{{5e-7, 5e-6, 5e-7}, {5e-3, 5e-5, 0.05}, {5e-3, 5e-5, 0.05}}[i]
		wantNear(t, "order", last(s).Order, *orders[i][0].Value, digits[0])
		wantNear(t, "limit", last(s).Extrapolated, *limits[i][0].Value, digits[1])
		wantNear(t, "GCI", last(s).GCI, *gcis[i][0].Value/100, digits[2]/100)
	}
}

func TestColumnsOfAFileGetOrders(t *testing.T) {
	text := "# my solver\nmethod;Grid cells;Max error (m);seconds\n"
	for _, n := range []float64{40, 10, 25} {
		text += strings.ReplaceAll(fmt.Sprintf("upwind;%v;%e;1\n=<b>$x_1%%;%[1]v;%[3]e;2\n", n, 1/n, -3/n/n), ".", ",")
	}
	path := writeFile(t, text)
	o := report.Options{Step: "1/grid_cells", Errors: []string{"max_error"}, Series: []string{"method"}, Seconds: true}
	for i, s := range series(t, path, o, 2) {
		wantNear(t, "order", s[0].Fit, float64(i+1), 1e-5)
		wantNear(t, "seconds", s[0].Seconds, float64(i+1), 0)
	}
	for format, want := range map[string]string{"html": "=&lt;b&gt;$x_1%", "latex": `=$<$b$>$\$x\_1\%`, "csv": "'=<b>"} {
		o.Format = format
		wantText(t, render(t, path, o), want)
	}
	o.Check = expect(1)
	wantCheck(t, path, o, "order 2.000")
	o.Where = "method == 'upwind'"
	wantCheck(t, path, o, "")
}

func TestColumnsOfParquetGetOrders(t *testing.T) {
	type row struct {
		H     int64    `parquet:"h,decimal(3:10)"`
		Rule  string   `parquet:"rule"`
		Drag  *float64 `parquet:"drag,optional"`
		Error float32  `parquet:"error"`
		Lists []int32  `parquet:"lists,list"`
	}
	var rows []row
	for _, thousandths := range []int64{300, 200, 70, 50} {
		h := float64(thousandths) / 1000
		rows = append(rows, row{H: thousandths, Rule: "a", Drag: new(5 - math.Pow(h, 1.5)), Error: float32(h * h)})
	}
	rows[0].Drag = nil
	path := filepath.Join(t.TempDir(), "mine.parquet")
	must(t, parquet.WriteFile(path, rows))
	all := series(t, path, report.Options{Step: "h", Errors: []string{"error"}, Values: []string{"drag"}, Series: []string{"rule"}}, 2)
	wantNear(t, "order of the error", all[0][0].Fit, 2, 1e-6)
	wantNear(t, "order of the value", all[1][0].Fit, 1.5, 1e-9)
	wantNear(t, "limit", last(all[1]).Extrapolated, 5, 1e-9)
	if h := all[0][0].H; h != 0.3 {
		t.Errorf("the decimal 0.300 is read as %v", h)
	}
}

func TestChecksFailWithoutConvergence(t *testing.T) {
	for want, rows := range map[string]string{
		"":                                 "1,2\n0.5,1.25\n0.25,1.0625\n",
		"oscillates":                       "1,2\n0.5,0.75\n0.25,1.0625\n",
		"diverges":                         "1,1\n0.5,4\n0.25,16\n",
		"needs three grids":                "1,2\n0.5,1.25\n",
		"no finite result at the step 1/8": "1,2\n0.5,1.25\n0.25,1.0625\n0.125,inf\n",
	} {
		wantCheck(t, writeFile(t, "h,drag\n"+rows), report.Options{Step: "h", Values: []string{"drag"}, Check: expect(2)}, want)
	}
}

func TestSlipsInAFileAreExplained(t *testing.T) {
	for want, text := range map[string]string{
		`no column "error"; did you mean "errors"`:            "h,errors\n1,1\n",
		`mine.csv:3: "oops" in the column "error"`:            "h,error\n1,1\n0.5,oops\n",
		"the step is 0 for h=0":                               "h,error\n1,1\n0,0\n",
		"the step 1 (they differ in method): name what tells": "h,error,method\n1,1,a\n1,2,b\n",
		"add a line above it that names":                      "1,1\n0.5,0.25\n",
		"no rows":                                             "h,error\n",
	} {
		if _, _, err := run(writeFile(t, text), report.Options{Step: "h", Errors: []string{"error"}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
	mixed := writeFile(t, "h,error,method\n1,1,a\n0.7,2,b\n0.5,0.25,a\n")
	wantText(t, render(t, mixed, report.Options{Step: "h", Errors: []string{"error"}}), "Warning: method goes back and forth")
}

func TestOptionsReplaceTheOrdersOfAGrid(t *testing.T) {
	dir := runSlopes(t, slopeGrid{K: []float64{2}, H: unequalSteps, NoOrders: true})
	o := report.Options{Step: "2*h", Values: []string{"slope"}}
	for i, s := range series(t, dir, o, 2) {
		wantNear(t, "order", s[0].Fit, float64(2-i), 0.02)
		wantNear(t, "limit", last(s).Extrapolated, 2, 1e-4)
	}
	for name, o := range map[string]report.Options{"value-slope": o, "output-gap-h": {}} {
		o.Figures = t.TempDir()
		render(t, dir, o)
		_, err := os.Stat(filepath.Join(o.Figures, filepath.Base(dir)+"-"+name+".svg"))
		must(t, err)
	}
}

// Each case follows the remedy of a note on values. The finest row must then have order 2, the limit 1, and no note.
func TestRemediesForValuesWork(t *testing.T) {
	// rows prints 1 + h² + c·h⁴ at h = 2⁻ᵏ, for k from first to final.
	rows := func(format string, c float64, first, final int) (text string) {
		for k := first; k <= final; k++ {
			h := math.Ldexp(1, -k)
			text += fmt.Sprintf("%v,"+format+"\n", h, 1+h*h+c*h*h*h*h)
		}
		return text
	}
	const erratic = "1,0\n"
	for _, c := range []struct{ note, before, after, where string }{
		{"needs three grids: add another", rows("%v", 0, 1, 2), rows("%v", 0, 1, 3), ""},
		{"add a finer grid", erratic + rows("%v", 0, 1, 3), erratic + rows("%v", 0, 1, 4), ""},
		{"leave out the coarse ones", erratic + rows("%v", 0, 1, 3), erratic + rows("%v", 0, 1, 3), "h < 1"},
		{"are uncertain: add finer grids", rows("%v", 30, 2, 5), rows("%v", 30, 2, 9), ""},
		{"print more digits", rows("%.6g", 0, 7, 9), rows("%.17g", 0, 7, 9), ""},
	} {
		o := report.Options{Step: "h", Values: []string{"drag"}}
		wantText(t, last(series(t, writeFile(t, "h,drag\n"+c.before), o, 1)[0]).Note, c.note)
		o.Where = c.where
		after := last(series(t, writeFile(t, "h,drag\n"+c.after), o, 1)[0])
		wantNear(t, c.note+": order", after.Order, 2, 0.02)
		wantNear(t, c.note+": limit", after.Extrapolated, 1, 1e-6)
		if after.Note != "" {
			t.Errorf("after following %q, the note is %q", c.note, after.Note)
		}
	}
}
