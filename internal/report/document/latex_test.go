package document

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestGreekAndAccentedLatinCompile(t *testing.T) {
	lines := []string{
		"αβγδεζηθικλμνξοπρσςτυφχψω ϵϑϖϱϕϰ µ άέήίόύώϊΐ", "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ \u2126 ΆΏ",
		"Łódź Wałęsa Ąą Dvořák Győr İzmir Çağrı Timișoara Rīga", "Þórður Đakovo Ħamrun Ærø Ångström Straße naïve Ǿ Ĳ",
		"Nguyễn Việt Hải Phương Ẩn ở", "x̄ D₀ m² 5 °C β ≤ 1.8 × ℓ",
	}
	for from := 'À'; from < 'ſ'; from += 32 {
		var line []rune
		for r := from; r < from+32; r++ {
			if !strings.ContainsRune("÷ĸĿŀŉŦŧ", r) {
				line = append(line, r)
			}
		}
		lines = append(lines, string(line))
	}
	table := &Table{Context: lines[2] + " " + lines[3] + " " + lines[4], Title: lines[0], Stub: []Column{{Head: "浓"}}}
	for _, line := range lines {
		table.Stub[0].Cells = append(table.Stub[0].Cells, Cell{Text: line})
	}
	var out bytes.Buffer
	if lacking, err := WriteLaTeX(&out, slices.Values([]Block{table}), Reference{}); err != nil || string(lacking) != "浓" {
		t.Errorf("lacking %q: %v", string(lacking), err)
	}
	for _, want := range []string{`$\lambda$`, `$\omega$`, `\L{}\'{o}d\'{z}`, "(U+6D53)"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %s in:\n%s", want, &out)
		}
	}
	if _, err := exec.LookPath("pdflatex"); err != nil && os.Getenv("CI") == "" {
		t.Skip("NOT TESTED: pdflatex is not installed (Debian: texlive-latex-recommended)")
	}
	pdflatex := exec.CommandContext(t.Context(), "pdflatex", "-interaction=nonstopmode", "-halt-on-error", "letters")
	pdflatex.Dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(pdflatex.Dir, "letters.tex"), out.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	if log, err := pdflatex.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, log)
	}
}
