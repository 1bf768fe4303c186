package report_test

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
)

// raster is an image of an SVG file, and the size at which it is drawn.
type raster struct {
	image.Image
	width, height float64
}

var imageElement = regexp.MustCompile(`<image [^>]*width="(.*?)" height="(.*?)" preserveAspectRatio="none" xlink:href="data:image/png;base64,(.*?)"`)

func rasters(t *testing.T, svg []byte, want int) (all []raster) {
	t.Helper()
	for _, match := range imageElement.FindAllStringSubmatch(string(svg), -1) {
		width, badWidth := strconv.ParseFloat(match[1], 64)
		height, badHeight := strconv.ParseFloat(match[2], 64)
		picture, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(match[3])))
		if err := errors.Join(badWidth, badHeight, err); err != nil {
			t.Fatal(err)
		}
		all = append(all, raster{picture, width, height})
	}
	if len(all) != want {
		t.Fatalf("%d images, want %d", len(all), want)
	}
	return all
}

// These are the ends of the colour scales.
var yellow, red, blue = color.RGBA{253, 231, 37, 255}, color.RGBA{180, 4, 38, 255}, color.RGBA{59, 76, 192, 255}

// find returns the median place of the pixels near a colour, as fractions of the
// way from the left and from the bottom.
func find(t *testing.T, picture image.Image, want color.RGBA) (across, up float64) {
	t.Helper()
	size := picture.Bounds().Size()
	var xs, ys []int
	for y := range size.Y {
		for x := range size.X {
			c := color.RGBAModel.Convert(picture.At(x, y)).(color.RGBA)
			if math.Hypot(math.Hypot(float64(c.R)-float64(want.R), float64(c.G)-float64(want.G)), float64(c.B)-float64(want.B)) < 12 {
				xs, ys = append(xs, x), append(ys, y)
			}
		}
	}
	if xs == nil {
		t.Fatalf("no pixel has the colour %v", want)
	}
	slices.Sort(xs)
	return (float64(xs[len(xs)/2]) + 0.5) / float64(size.X), 1 - (float64(ys[len(ys)/2])+0.5)/float64(size.Y)
}

func wantAt(t *testing.T, picture image.Image, colour color.RGBA, across, up float64) {
	t.Helper()
	if x, y := find(t, picture, colour); math.Hypot(x-across, y-up) > 0.01 {
		t.Errorf("the colour %v is at (%.3f, %.3f), want (%.3f, %.3f)", colour, x, y, across, up)
	}
}

func TestAMapHasTrueAspectAndIsUprightInEveryFormat(t *testing.T) {
	dir := sweeptest.Run(t, `
profile = true
[problem]
dimensions = 2
origin = -3
length = 4
initial = "height * exp(-8*((x + 2)^2 + (y - 11.5)^2))"
y = { origin = 10, length = 2, cells = "cells/2", beta = 1.9 }
[grid]
beta = 1.5
k_beta = 0.001
height = 5
cells = 16
steps = 2`)
	names, files := figures(t, dir, "svg")
	if want := []string{"profile-cn.svg", "profile-error-cn.svg"}; !slices.Equal(names, want) {
		t.Fatalf("figures %q, want %q", names, want)
	}
	wantText(t, labels(t, files[names[0]]), "T = 1, height = 5, β = 1.5, y.β = 1.9, 16 × 8 cells, τ = 1/2", "−3; −2; −1; 0; 1; 10.0; 10.5; 11.0; 11.5; 12.0; x; y", "u(x, y, T)")
	wantText(t, labels(t, files[names[1]]), "extrapolated − computed")
	wantText(t, render(t, dir, report.Options{}), "origin = -3, 2 dimensions, y.L = 2, y.origin = 10, y.cells = cells/2", "β = 1.5, y.β = 1.9")
	solution := rasters(t, files[names[0]], 1)[0]
	if math.Abs(solution.width/solution.height-2) > 1e-9 {
		t.Errorf("a rectangle of 4 by 2 is drawn %v by %v", solution.width, solution.height)
	}
	wantAt(t, solution, yellow, 0.25, 0.75)

	wantUpperLeft := func(format string, data []byte) {
		page, err := png.Decode(bytes.NewReader(data))
		if err != nil {
			t.Fatal(err)
		}
		if x, y := find(t, page, yellow); x > 0.4 || y < 0.6 {
			t.Errorf("in %s the peak is at (%.2f, %.2f) of the page", format, x, y)
		}
	}
	_, files = figures(t, dir, "png")
	wantUpperLeft("PNG", files["profile-cn.png"])
	_, files = figures(t, dir, "pdf")
	convert := exec.Command("pdftoppm", "-png", "-r", "100")
	convert.Stdin = bytes.NewReader(files["profile-cn.pdf"])
	page, err := convert.Output()
	if errors.Is(err, exec.ErrNotFound) && os.Getenv("CI") == "" {
		t.Skip("the PDF is not checked, as pdftoppm is not installed")
	} else if err != nil {
		t.Fatal(err)
	}
	wantUpperLeft("PDF", page)
}

// storeFields makes a directory of rows whose solutions are value, and whose
// exact solutions are 0. Each side has length 1, unless problem says otherwise.
func storeFields(t *testing.T, problem string, rows, cells int, value func(i, j, k int) float64) string {
	t.Helper()
	text := fmt.Sprintf("richardson = false\nprofile = true\n[problem]\nexact = '0'\nsource = '0'\n%s\n[grid]\nbeta = 1.5\ncells = %d\nsteps = 1", problem, cells)
	grid, err := schema.ParseGrid("grid.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	dir, described, j := t.TempDir(), grid.File().Study, slices.Collect(grid.File().Jobs)[0]
	w, err := dataset.Open(dir, described, false)
	if err != nil {
		t.Fatal(err)
	}
	for range rows {
		row, dimensions, nodes := described.NewRow(j.Clone(), new(job.Slab)), grid.Study.Dimensions(), 1
		for d := range dimensions {
			length, _ := strconv.ParseFloat(grid.Study.Settings["problem."+"xyz"[d:d+1]+".length"], 64)
			for i := range cells + 1 {
				row.Curves[d] = append(row.Curves[d], max(length, 1)*float64(i)/float64(cells))
			}
			nodes *= cells + 1
		}
		// The axes are followed by the curves cn, rem2 and exact.
		cn, exact := &row.Curves[dimensions], &row.Curves[dimensions+2]
		for n := range nodes {
			*cn, *exact = append(*cn, value(n%(cells+1), n/(cells+1)%(cells+1), n/(cells+1)/(cells+1))), append(*exact, 0)
		}
		err = errors.Join(err, w.Add(described.ID(j), row))
		j.Numbers[study.Beta] += 0.01
	}
	if err := errors.Join(err, w.Commit(), w.Close()); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestReducingAFieldKeepsItsSpikes(t *testing.T) {
	spikes := map[[2]int]float64{{601, 199}: 7, {79, 401}: -7}
	_, files := figures(t, storeFields(t, "dimensions = 2", 1, 800, func(i, j, _ int) float64 { return spikes[[2]int{i, j}] }), "svg")
	for name, colours := range map[string][2]color.RGBA{"profile-cn.svg": {red, blue}, "profile-error-cn.svg": {blue, red}} {
		wantText(t, labels(t, files[name]), "least −7, greatest 7")
		field := rasters(t, files[name], 1)[0]
		wantAt(t, field, colours[0], 0.75, 0.25)
		wantAt(t, field, colours[1], 0.1, 0.5)
	}
}

func TestABoxIsSlicedAtItsPeak(t *testing.T) {
	spikes := map[[3]int]float64{{2, 7, 4}: 3, {8, 1, 9}: -2}
	_, files := figures(t, storeFields(t, "dimensions = 3\nz.length = 2", 1, 10, func(i, j, k int) float64 { return spikes[[3]int{i, j, k}] }), "svg")
	// No slice has the least value.
	wantText(t, labels(t, files["profile-cn.svg"]), "x; y; z = 0.8", "z; y; x = 0.2", "x; z; y = 0.7", "least −2, greatest 3")
	planes := rasters(t, files["profile-cn.svg"], 3)
	wantAt(t, planes[0], red, 0.2, 0.7)
	wantAt(t, planes[1], red, 0.4, 0.7)
	wantAt(t, planes[2], red, 0.2, 0.4)
}

func TestAThinConstantFieldIsStretchedAndSaysSo(t *testing.T) {
	_, files := figures(t, storeFields(t, "dimensions = 2\ny.length = 1000", 1, 4, func(_, _, _ int) float64 { return 0 }), "svg")
	for svg := range maps.Values(files) {
		field := rasters(t, svg, 1)[0]
		wantText(t, labels(t, svg), fmt.Sprintf("x is stretched %.0f times", 1000*field.width/field.height), "least 0, greatest 0")
		if field.width < 40 {
			t.Errorf("the map is %v points wide", field.width)
		}
	}
}

// Noise at the most pixels that a map has is the worst case: larger fields are reduced.
func TestAPageOfNoisyFieldsStaysUnder5MB(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	dir := storeFields(t, "dimensions = 2", 10, 383, func(_, _, _ int) float64 { return float64(random.IntN(255) - 127) })
	page := render(t, dir, report.Options{Format: "html"})
	wantText(t, page, "Shown: 9 of 10 profiles")
	if rasters(t, []byte(page), 18); len(page) > 5e6 {
		t.Errorf("the page has %d bytes", len(page))
	}
}

func TestLogGivesTheMapOfUALogarithmicBar(t *testing.T) {
	spikes := map[[2]int]float64{{2, 7}: 100, {8, 3}: 0.01, {5, 5}: 1e-20, {1, 1}: -5}
	dir := storeFields(t, "dimensions = 2", 1, 10, func(i, j, _ int) float64 { return spikes[[2]int{i, j}] })
	page := render(t, dir, report.Options{Format: "html", Log: true})
	wantText(t, page, "least −5, greatest 100; grey is below 1e−06", "least −100, greatest 5<")
	solution := rasters(t, []byte(page), 2)[0]
	teal, grey := color.RGBA{0x21, 0x91, 0x8c, 0xff}, color.RGBA{0xd8, 0xd8, 0xd8, 0xff}
	wantAt(t, solution, yellow, 0.2, 0.7)
	wantAt(t, solution, teal, 0.8, 0.3) // This is four of eight decades down.
	if size := solution.Bounds().Size(); color.RGBAModel.Convert(solution.At(size.X/2, size.Y/2)) != grey {
		t.Errorf("a value below the bar is %v", solution.At(size.X/2, size.Y/2))
	}
}

func TestAMapTakesTheGridsLabelsAndMovesLongOnesBelow(t *testing.T) {
	_, files := figures(t, sweeptest.Run(t, `
profile = true
problem = { dimensions = 2, initial = "x*y", y.length = 0.3 }
grid = { beta = 1.5, cells = 4, steps = 1 }
labels = { x = "east (m)", y = "distance from the left bank of the channel (m)", u = "dye (mg/L)" }`), "svg")
	wantText(t, labels(t, files["profile-cn.svg"]), "east (m); y; ", "dye (mg/L)", "y: distance from the left bank of the channel (m)")
	wantText(t, labels(t, files["profile-error-cn.svg"]), "east (m); y; ", "extrapolated − computed")
}

func TestAnAxisInTheCellsOfYSplitsASeriesOnlyIfItChangesTheProportions(t *testing.T) {
	for _, c := range []struct {
		cells, axes string
		series      int
	}{
		{"2^n/2", "", 1}, {"2^n + 1", "", 1}, {"ratio * 2^n", "ratio = [0.5, 1]", 2}, {"rows", "rows = [4, 5]", 2}, {"64/2^n", "", 0},
	} {
		dir := sweeptest.Run(t, fmt.Sprintf(`
richardson = false
problem = { dimensions = 2, exact = "x*(1 - x)*y*(1 - y)", source = "auto", y.cells = %q }
[grid]
beta = 1.5
n = [2, 3, 4]
cells = "2^n"
steps = "cells"
%s`, c.cells, c.axes))
		t.Run(c.cells, func(t *testing.T) { series(t, dir, report.Options{}, c.series) })
	}
}

func TestTheReportBlamesTheDirectionThatLimitsTheOrder(t *testing.T) {
	text := func(y string) string {
		grid := "problem = { dimensions = 2, initial = 'sin(pi*x)*sin(pi*y)', " + y + " }\ngrid = { beta = 2, k_beta = 0.1, cells = [8, 16, 32, 64], steps = 'cells/4' }"
		return strings.Join(strings.Fields(render(t, sweeptest.Run(t, grid), report.Options{})), " ")
	}
	wantText(t, text("y.cells = 4"), "y has 4 cells at every h")
	ends := text("y.beta = 1.4")
	if wantText(t, ends, "richardson = [1, 2]"); strings.Contains(ends, "cells at every h") {
		t.Error("a direction that follows x is called fixed")
	}
}
