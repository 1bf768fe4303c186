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
)

// mostPlots bounds the plots of one kind, and with them the size of a page.
const mostPlots = 16

// picture is a figure, with its file name and what to say below it.
type picture struct {
	name, caption string
	figure        figure.Figure
}

// gallery names pictures. The sweep's name lets the figures of one paper share a directory.
type gallery struct {
	prefix   string
	pictures []picture
}

func (s *source) gallery() (*gallery, error) {
	absolute, err := filepath.Abs(s.dir)
	return &gallery{prefix: filepath.Base(absolute) + "-"}, err
}

func (g *gallery) add(name string, kind []picture) {
	for i, p := range kind {
		if p.name = g.prefix + name; len(kind) > 1 {
			p.name = fmt.Sprintf("%s-%d", p.name, i+1)
		}
		g.pictures = append(g.pictures, p)
	}
}

func (a *analysis) addErrors(g *gallery) error {
	cost, err := a.costPlots()
	suffix := "-" + a.stage + "-" + a.norm
	g.add("error"+suffix, a.errorPlots())
	g.add("order"+suffix, a.orderMaps())
	g.add("cost"+suffix, cost)
	return err
}

func (a *analysis) addProfiles(g *gallery) error {
	profiles, profileErrors, err := a.profilePictures()
	g.add("profile-"+a.drawnStage, profiles)
	g.add("profile-error-"+a.drawnStage, profileErrors)
	return err
}

func (m *modelling) addCurves(g *gallery) error {
	if m.observed == nil || len(m.results) == 0 {
		return nil
	}
	c, err := m.curves()
	if err != nil {
		return err
	}
	linear, logarithmic := c.pictures()
	if !m.drawsLog {
		g.add("curves", linear)
	}
	if g.add("curves-log", logarithmic); m.isMeasured() {
		l := m.landscape()
		g.add("residuals", []picture{c.residuals()})
		g.add("misfit", l.againstAxes())
		g.add("misfit-pair", l.overPairs())
	}
	return nil
}

// spread picks up to n items at even intervals, the first and last among them.
func spread[T int | *series | panel | []int | figure.Point](items []T, n int) []T {
	if len(items) <= n {
		return items
	}
	picked := make([]T, n)
	for i := range picked {
		picked[i] = items[i*(len(items)-1)/max(1, n-1)]
	}
	return picked
}

// selection is a caption's remark that a plot does not show everything.
func selection(shown, total int, noun string) string {
	if shown >= total {
		return ""
	}
	return fmt.Sprintf(" Shown: %s of %s, at even intervals; --where selects others.", grouped(shown), count(total, noun))
}

func embed(pictures []picture) (embedded []document.Picture, err error) {
	for _, p := range pictures {
		svg, _, err := figure.Render(p.figure, "svg")
		if err != nil {
			return nil, err
		}
		embedded = append(embedded, document.Picture{Caption: p.caption, SVG: svg})
	}
	return embedded, nil
}

// savePictures writes a file for each picture, and lists them with their captions.
func savePictures(pictures []picture, dir, format string, notices io.Writer) error {
	if len(pictures) == 0 {
		return fmt.Errorf("these rows give no figure for %s: a plot needs errors above 0, or profile = true or [observe] in the grid", dir)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("cannot write figures: %w", err)
	}
	var lacking []rune
	for _, p := range pictures {
		data, lacks, err := figure.Render(p.figure, format)
		if err != nil {
			return err
		}
		lacking = append(lacking, slices.DeleteFunc(lacks, func(r rune) bool { return slices.Contains(lacking, r) })...)
		path := filepath.Join(dir, p.name+"."+format)
		if err := os.WriteFile(path, data, 0o666); err != nil {
			return fmt.Errorf("cannot write figures: %w", err)
		}
		fmt.Fprintf(notices, "Wrote %s: %s\n", path, p.caption)
	}
	warnOfLacking(notices, "the font of "+strings.ToUpper(format)+" plots", lacking, "SVG plots keep them")
	return nil
}
