package report_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

// figures returns the files that --figures writes, by the rest of their names.
func figures(t *testing.T, dir, format string) (names []string, files map[string][]byte) {
	t.Helper()
	target := filepath.Join(t.TempDir(), "new", "figures")
	render(t, dir, report.Options{Figures: target, FigureFormat: format})
	entries, err := os.ReadDir(target)
	files = map[string][]byte{}
	for _, entry := range entries {
		name, ok := strings.CutPrefix(entry.Name(), filepath.Base(dir)+"-")
		if !ok {
			t.Errorf("%s is not named after the sweep in %s", name, dir)
		}
		if names = append(names, name); err == nil {
			files[name], err = os.ReadFile(filepath.Join(target, entry.Name()))
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return names, files
}

// labels returns the texts of a well-formed SVG file, separated by semicolons.
func labels(t *testing.T, svg []byte) string {
	t.Helper()
	var texts []string
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return strings.Join(texts, "; ")
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok && len(bytes.TrimSpace(text)) > 0 {
			texts = append(texts, string(text))
		}
	}
}

func TestPageAndFiguresShowTheSamePlots(t *testing.T) {
	dir := sweeptest.Run(t, "profile = true\nproblem = 'advection-dispersion'\n[grid]\nalpha = [0.1, 0.9]\nbeta = [1.2, 1.8]\ncells = [16, 32, 64]")
	names, files := figures(t, dir, "svg")
	if want := []string{"cost-cn-max.svg", "error-cn-max-1.svg", "error-cn-max-2.svg", "order-cn-max.svg", "profile-cn-1.svg", "profile-cn-2.svg"}; !slices.Equal(names, want) {
		t.Fatalf("figures %q, want %q", names, want)
	}
	wantText(t, labels(t, files["error-cn-max-2.svg"]), "α = 0.9, τ = h", "β = 1.2; β = 1.8; slope 2", "1/64; 1/32; 1/16", "h; maximum error")
	wantText(t, labels(t, files["order-cn-max.svg"]), "1.97; 2.00; 1.97; 2.00; 0.1; 0.9; 1.2; 1.8; α; β", "fitted order")
	wantText(t, labels(t, files["cost-cn-max.svg"]), "solve time")
	wantText(t, labels(t, files["profile-cn-1.svg"]), "α = 0.1, T = 1, h = 1/64", "x; u(x, T)")

	page := render(t, dir, report.Options{Format: "html"})
	wantText(t, page, "<td>7.1828E-06</td>", "The time is that of the solution without extrapolation")
	for name, svg := range files {
		if !strings.Contains(page, string(svg[bytes.Index(svg, []byte("<svg")):])) {
			t.Errorf("the page lacks %s", name)
		}
	}
	if outside := regexp.MustCompile(`<script|<link|src=|href=|url\(|@import`).FindString(page); outside != "" {
		t.Errorf("the page is not self-contained: it has %q", outside)
	}
}

func TestFigureOneNamesTheSeriesForWhatItIs(t *testing.T) {
	dir := sweeptest.Run(t, "profile = true\nproblem = 'free-decay'\n[grid]\nalpha = 0.4\nbeta = 1.8\nh = '1/100'")
	_, files := figures(t, dir, "svg")
	wantText(t, labels(t, files["profile-cn.svg"]), "computed; sine series (spectral fractional Laplacian, a different equation)")

	_, files = figures(t, dir, "pdf")
	if pdf := files["profile-cn.pdf"]; !bytes.HasPrefix(pdf, []byte("%PDF-")) || !bytes.Contains(pdf, []byte("%%EOF")) {
		t.Errorf("no PDF file among %d", len(files))
	}
	_, files = figures(t, dir, "png")
	image, err := png.Decode(bytes.NewReader(files["profile-cn.png"]))
	if err != nil || image.Bounds().Dx() < 1500 {
		t.Errorf("no PNG file fit for print: %v", err)
	}
}

func TestNoFigureIsAnError(t *testing.T) {
	_, _, err := run(sweeptest.Run(t, smooth+"cells = 8"), report.Options{Figures: t.TempDir()})
	if err == nil {
		t.Fatal("a single row without a profile gives a figure")
	}
	wantText(t, err.Error(), "profile = true")
}
