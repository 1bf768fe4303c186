// Package figure draws line plots (Plot), grids of coloured tiles (Map) and heat maps (Field). Fill in one of
// those structs, and pass it to Render to get an SVG, PDF or PNG file.
//
// It draws directly on gonum's vector canvases. It avoids gonum's plot package, which parses twelve fonts whenever
// the program starts, and puts the legend on top of the data.
package figure

import (
	"bytes"
	"fmt"
	"image/color"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Formats are the file formats that Render writes.
var Formats = []string{"svg", "pdf", "png"}

// A figure is as wide as the text on a journal page.
const (
	width         = 5.4 * vg.Inch
	defaultHeight = 3.9 * vg.Inch
	margin        = 6
	pngDPI        = 300
)

// Figure is a *Plot, a *Map or a *Field.
type Figure interface{ draw(*canvas) }

// Render draws a figure in one of the Formats. It also returns the characters that the font lacks, which are drawn
// as code points. For SVG it returns none, because the viewer finds a font for them.
func Render(f Figure, format string) (data []byte, lacking []rune, err error) {
	typeface, err := loadTypeface()
	if err != nil {
		return nil, nil, err
	}
	c := &canvas{height: defaultHeight, typeface: typeface, format: format}
	if field, ok := f.(*Field); ok {
		c.height = field.height(c)
	}
	var target vg.CanvasWriterTo
	switch format {
	case "svg":
		target = vgsvg.New(width, c.height)
	case "pdf":
		target = vgpdf.New(width, c.height)
	case "png":
		target = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, c.height), vgimg.UseDPI(pngDPI))}
	default:
		return nil, nil, fmt.Errorf("unknown figure format %q", format)
	}
	c.Canvas = target
	c.fill(color.White, vg.Rectangle{Max: vg.Point{X: width, Y: c.height}}.Path())
	f.draw(c)
	var out bytes.Buffer
	if _, err := target.WriteTo(&out); err != nil {
		return nil, nil, err
	}
	if format == "svg" {
		return fixSVGText(fixSVGImages(out.Bytes()), c.textWidths), nil, nil
	}
	return out.Bytes(), c.lacking, nil
}

// fixSVGImages corrects gonum's embedded images: it stretches each to fill its rectangle, and labels it as the PNG
// that it is.
func fixSVGImages(svg []byte) []byte {
	return bytes.ReplaceAll(svg, []byte(`xlink:href="data:image/jpg;`), []byte(`preserveAspectRatio="none" xlink:href="data:image/png;`))
}

// fixSVGText gives each text element an explicit width and fallback fonts, so that the layout is kept on machines
// without Liberation Sans.
func fixSVGText(svg []byte, widths []vg.Length) []byte {
	svg = bytes.ReplaceAll(svg, []byte(`style="font-family:Liberation Sans;`), []byte(`style="font-family:Liberation Sans,Arial,Helvetica,sans-serif;`))
	parts := bytes.Split(svg, []byte("<text "))
	pinned := bytes.Clone(parts[0])
	for i, part := range parts[1:] {
		pinned = fmt.Appendf(pinned, `<text textLength="%.2f" lengthAdjust="spacingAndGlyphs" %s`, widths[i], part)
	}
	return pinned
}
