package figure

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"
	"sync"
	"unicode"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"golang.org/x/text/unicode/bidi"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

const (
	labelSize vg.Length = 10
	smallSize vg.Length = 9
	lineSpace vg.Length = 13
)

// Text alignments, as the fraction of the text's width that lies left of its anchor.
const (
	left   = 0
	centre = 0.5
	right  = 1
)

var (
	ink  = color.Gray{Y: 0x1a}
	grey = color.Gray{Y: 0x70}
	pale = color.Gray{Y: 0xe4}
)

var loadTypeface = sync.OnceValues(func() (*sfnt.Font, error) { return sfnt.Parse(liberationsansregular.TTF) })

// canvas adds text and strokes to a vector canvas.
type canvas struct {
	vg.Canvas
	height   vg.Length
	typeface *sfnt.Font
	format   string // one of Formats
	// lacking lists the characters that were drawn as their code points.
	lacking []rune
	// textWidths has the width of each text element, in drawing order, for fixSVGText.
	textWidths []vg.Length
}

func at(x, y vg.Length) vg.Point { return vg.Point{X: x, Y: y} }

func (c *canvas) fill(colour color.Color, path vg.Path) {
	c.SetColor(colour)
	c.Fill(path)
}

func (c *canvas) stroke(colour color.Color, width vg.Length, dashes []vg.Length, path vg.Path) {
	c.SetColor(colour)
	c.SetLineWidth(width)
	c.SetLineDash(dashes, 0)
	c.Stroke(path)
}

func polyline(points ...vg.Point) (path vg.Path) {
	path.Move(points[0])
	for _, p := range points[1:] {
		path.Line(p)
	}
	return path
}

func (c *canvas) face(size vg.Length) *font.Face {
	return &font.Face{Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Face: c.typeface}
}

// canDraw reports whether the font has the character. It rejects right-to-left letters, which would be drawn in
// the wrong order.
func (c *canvas) canDraw(r rune) bool {
	if r < unicode.MaxASCII {
		return true
	}
	glyph, err := c.typeface.GlyphIndex(nil, r)
	properties, _ := bidi.LookupRune(r)
	return err == nil && glyph != 0 && properties.Class() != bidi.R
}

// drawable replaces unprintable characters with spaces, and those that the font lacks with their code points. SVG
// keeps the latter, because the viewer chooses the font.
func (c *canvas) drawable(text string) string {
	var out strings.Builder
	for _, r := range text {
		switch {
		case unicode.Is(unicode.Join_Control, r):
			if c.format == "svg" {
				out.WriteRune(r)
			}
		case !unicode.IsPrint(r):
			out.WriteByte(' ')
		case c.format == "svg" || c.canDraw(r):
			out.WriteRune(r)
		default:
			if !slices.Contains(c.lacking, r) {
				c.lacking = append(c.lacking, r)
			}
			fmt.Fprintf(&out, "(%U)", r)
		}
	}
	return out.String()
}

func (c *canvas) textWidth(text string, size vg.Length) vg.Length {
	var wide vg.Length
	// Count each Chinese, Japanese or Korean character as a square, as it is in the SVG viewer's fonts.
	text = strings.Map(func(r rune) rune {
		if r >= unicode.MaxASCII && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul) {
			wide += size
			return -1
		}
		return r
	}, c.drawable(text))
	return wide + c.face(size).Width(text)
}

// text writes one line of text, placed so that digits are centred vertically on the anchor.
func (c *canvas) text(text string, size vg.Length, anchor vg.Point, align vg.Length, colour color.Color) {
	text = c.drawable(text)
	origin := at(anchor.X-align*c.textWidth(text, size), anchor.Y-0.35*size)
	if c.format == "pdf" { // gonum's PDF canvas cannot write Greek letters, so draw the glyphs as paths.
		c.fill(colour, c.outline(text, size, origin))
		return
	}
	c.textWidths = append(c.textWidths, c.textWidth(text, size))
	c.SetColor(colour)
	c.FillString(*c.face(size), origin, text)
}

// verticalText writes a label that reads from the bottom up.
func (c *canvas) verticalText(text string, middle vg.Point) {
	c.Push()
	defer c.Pop()
	c.Translate(middle)
	c.Rotate(math.Pi / 2)
	c.text(text, labelSize, vg.Point{}, centre, ink)
}

// truncate shortens text, and ends it with an ellipsis, if it is wider than room.
func (c *canvas) truncate(text string, size, room vg.Length) string {
	runes := []rune(text)
	for n := min(len(runes), 200); n > 0 && c.textWidth(text, size) > room; n-- {
		text = string(runes[:n-1]) + "…"
	}
	return text
}

// titleLines breaks a title into up to three lines.
func (c *canvas) titleLines(title string) []string {
	lines := []string{""}
	for _, phrase := range strings.SplitAfter(title, ", ") {
		if last := lines[len(lines)-1]; len(lines) < 3 && last != "" && c.textWidth(last+phrase, labelSize) > maxTextWidth {
			lines = append(lines, "")
		}
		lines[len(lines)-1] += phrase
	}
	return lines
}

const maxTextWidth = width - 2*margin

// title writes the title at the top, and returns the y coordinate at which the space below it starts.
func (c *canvas) title(title string) vg.Length {
	top := c.height - margin
	for _, line := range c.titleLines(title) {
		c.text(c.truncate(strings.TrimSpace(line), labelSize, maxTextWidth), labelSize, at(width/2, top-lineSpace/2), centre, ink)
		top -= lineSpace
	}
	return top - margin
}

// outline returns the glyphs of a text as one path.
func (c *canvas) outline(text string, size vg.Length, origin vg.Point) (path vg.Path) {
	var buffer sfnt.Buffer
	em := fixed.I(int(c.typeface.UnitsPerEm()))
	scale := size / vg.Length(em)
	for i, r := range text {
		x := origin.X + c.textWidth(text[:i]+string(r), size) - c.textWidth(string(r), size)
		// Errors are harmless here: they draw the font's missing-glyph box, or nothing.
		glyph, _ := c.typeface.GlyphIndex(&buffer, r)
		segments, _ := c.typeface.LoadGlyph(&buffer, glyph, em, nil)
		for _, s := range segments {
			var p [len(s.Args)]vg.Point
			for k, arg := range s.Args {
				p[k] = at(x+scale*vg.Length(arg.X), origin.Y-scale*vg.Length(arg.Y))
			}
			switch s.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(p[0])
			case sfnt.SegmentOpLineTo:
				path.Line(p[0])
			case sfnt.SegmentOpQuadTo: // PDF has cubic curves only
				from, pull := path[len(path)-1].Pos, p[0].Scale(2.0/3)
				path.CubeTo(from.Scale(1.0/3).Add(pull), p[1].Scale(1.0/3).Add(pull), p[1])
			case sfnt.SegmentOpCubeTo:
				path.CubeTo(p[0], p[1], p[2])
			}
		}
	}
	return path
}
