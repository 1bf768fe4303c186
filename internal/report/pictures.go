package report

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/internal/text/words"
)

// MostPlots bounds the plots of one kind, and with them the size of a page.
const MostPlots = 16

// Picture is a figure with its caption.
type Picture = document.Picture

// pictureFile is a picture with the name of its file, without the extension.
type pictureFile struct {
	Picture
	name string
}

// illustrate gives pictures to each section that is shown, and returns them all. The presenter's own
// pictures end the last of those sections.
func (r *report) illustrate() (files []pictureFile, err error) {
	r.wordForPaper(true)
	defer r.wordForPaper(false)
	// File names start with the directory's, so that the figures of several sweeps can share a folder.
	absolute, err := filepath.Abs(r.Dir)
	prefix := filepath.Base(absolute)
	if r.file != nil {
		prefix = r.Study.Name
	}
	var section *[]Picture
	add := func(name string, pictures []Picture) {
		*section = append(*section, pictures...)
		for i, p := range pictures {
			file := pictureFile{p, prefix + "-" + name}
			if len(pictures) > 1 {
				file.name += fmt.Sprintf("-%d", i+1)
			}
			files = append(files, file)
		}
	}
	if err == nil && r.model != nil {
		section = &r.model.pictures
		err = r.model.illustrate(add)
	}
	for _, a := range r.analyses {
		if err == nil && r.showsOrders {
			section = &a.pictures
			err = a.illustrate(add)
		}
	}
	if illustrator, ok := r.presenter.(Illustrator); ok && err == nil {
		err = illustrator.Illustrate(add)
	}
	return files, err
}

func (a *analysis) illustrate(add func(string, []Picture)) error {
	if a.HasLimit {
		add("value-"+a.FileName, a.valuePlots())
	} else {
		add("error-"+a.FileName, a.errorPlots())
	}
	if add("order-"+a.FileName, a.orderMaps()); a.HasLimit || !a.hasSeconds() {
		return nil
	}
	cost, err := a.costPlots()
	add("cost-"+a.FileName, cost)
	return err
}

func (m *modelSection) illustrate(add func(string, []Picture)) error {
	if !m.Observes() || len(m.results) == 0 {
		return nil
	}
	c, err := m.curves()
	if err != nil {
		return err
	}
	linear, logarithmic := c.pictures()
	if !m.Options.Log {
		add("curves", linear)
	}
	if add("curves-log", logarithmic); m.IsMeasured() {
		l := m.landscape()
		add("residuals", []Picture{c.residuals()})
		add("misfit", l.againstAxes())
		add("misfit-pair", l.overPairs())
	}
	return nil
}

// Spread picks up to n items at even intervals, the first and last among them.
func Spread[T any](items []T, n int) []T {
	if len(items) <= n {
		return items
	}
	picked := make([]T, n)
	for i := range picked {
		picked[i] = items[i*(len(items)-1)/max(1, n-1)]
	}
	return picked
}

// Selection returns a sentence for a caption, if a plot does not show everything.
func (r *Rows) Selection(shown, total int, noun string) string {
	if shown >= total {
		return ""
	}
	return fmt.Sprintf(" Shown: %s of %s, at even intervals.", words.Grouped(shown), words.Count(total, noun))
}

// savePictures writes a file for each picture, and lists them with their captions.
func savePictures(pictures []pictureFile, dir, format string, notices io.Writer) error {
	if len(pictures) == 0 {
		return fmt.Errorf("these rows give no figure for %s: a plot needs errors above 0, or profile = true or [observe] in the grid", dir)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("cannot write figures: %w", err)
	}
	var lacking []rune
	for _, p := range pictures {
		data, lacks, err := figure.Render(p.Figure, format)
		if err != nil {
			return err
		}
		lacking = append(lacking, slices.DeleteFunc(lacks, func(r rune) bool { return slices.Contains(lacking, r) })...)
		path := filepath.Join(dir, p.name+"."+format)
		if err := os.WriteFile(path, data, 0o666); err != nil {
			return fmt.Errorf("cannot write figures: %w", err)
		}
		fmt.Fprintf(notices, "Wrote %s: %s\n", path, p.Caption)
	}
	warnOfLacking(notices, "the font of "+strings.ToUpper(format)+" plots", lacking, "SVG plots keep them")
	return nil
}
