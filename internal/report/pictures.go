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

func (a *analysis) pictures() ([]picture, error) {
	cost, err := a.costPlots()
	if err != nil {
		return nil, err
	}
	profiles, profileErrors, err := a.profilePictures()
	if err != nil {
		return nil, err
	}
	// The sweep's name lets the figures of one paper share a directory.
	absolute, err := filepath.Abs(a.dir)
	if err != nil {
		return nil, err
	}
	prefix, suffix := filepath.Base(absolute)+"-", "-"+a.stage+"-"+a.norm
	var all []picture
	add := func(name string, kind []picture) {
		for i, p := range kind {
			if p.name = prefix + name; len(kind) > 1 {
				p.name = fmt.Sprintf("%s-%d", p.name, i+1)
			}
			all = append(all, p)
		}
	}
	add("error"+suffix, a.errorPlots())
	add("order"+suffix, a.orderMaps())
	add("cost"+suffix, cost)
	add("profile-"+a.profileStage(), profiles)
	add("profile-error-"+a.profileStage(), profileErrors)
	return all, nil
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
		return fmt.Errorf("these rows give no figure for %s: a plot needs errors above 0, or profile = true in the grid", dir)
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
