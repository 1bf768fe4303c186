package figure

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

// Plot is a set of curves on two axes, with a legend below.
type Plot struct {
	Title  string
	X, Y   Axis
	Curves []Curve
	// HollowName is the legend's entry for hollow markers.
	HollowName string
	// Covers lists extra points that the axes must include but that are not drawn, so that plots can share a
	// scale.
	Covers []Point
}

// Curve is one series of a Plot. Points that the axes cannot show, such as 0 on a logarithmic axis, are skipped.
type Curve struct {
	Name   string
	Style  Style
	Points []Point
	// Follows gives the curve the same colour as the previous curve.
	Follows bool
	// Shade picks the red of a Shaded curve, from 0 (darkest) to Shades − 1.
	Shade int
}

// Point is a place on a curve. Its marker is filled unless Hollow is set.
type Point struct {
	X, Y   float64
	Hollow bool
}

// Style says how a curve is drawn.
type Style uint8

// The first four styles give each curve its own colour.
const (
	Line       Style = iota // a line without markers
	MarkedLine              // a line with markers
	Marks                   // markers only
	Scatter                 // small markers only
	Reference               // a grey dashed line
	Measured                // black dots
	Shaded                  // dots in the red that Curve.Shade picks
)

// MostCurves is the number of coloured curves that can be told apart.
const MostCurves = len(colours)

// colours is based on the Okabe-Ito palette, which suits colour-blind readers. Curves also differ in their markers
// and dashes, for printing in greyscale.
var colours = [...]color.RGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
	{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x22, 0x22, 0x22, 0xff}, {0x7a, 0x3e, 0x9d, 0xff},
}

// Shades is the number of reds for the style Shaded. They are distinct in greyscale too.
const Shades = len(reds)

var reds = [...]color.RGBA{
	{0x67, 0x00, 0x0d, 0xff}, {0xcb, 0x18, 0x1d, 0xff}, {0xfb, 0x7a, 0x4a, 0xff}, {0xfd, 0xc0, 0x8a, 0xff}, {0xd4, 0xd4, 0xd4, 0xff},
}

var dashPatterns = [...][]vg.Length{nil, {6, 2}, {6, 2, 1.5, 2}, {1.5, 1.5}, {11, 2.5}}

// markers are regular polygons, given by their number of corners and the angle of the first corner, in turns.
var markers = [...]struct{ corners, turn float64 }{{12, 0}, {4, 0.125}, {3, 0.25}, {4, 0}, {3, 0.75}, {5, 0.25}, {3, 0}, {3, 0.5}}

// pen is the look of one curve. It has no line if width is 0, and no markers if
// radius is 0.
type pen struct {
	colour        color.Color
	dashes        []vg.Length
	width, radius vg.Length
	marker        int
}

func (p *Plot) pens() (pens []pen) {
	coloured, references := 0, 0
	for _, curve := range p.Curves {
		if curve.Follows {
			coloured--
		}
		next := pen{colour: colours[coloured%len(colours)], marker: coloured % len(markers)}
		switch curve.Style {
		case Line:
			next.width, next.dashes = 1.3, dashPatterns[coloured%len(dashPatterns)]
		case MarkedLine:
			next.width, next.radius = 1, 2.6
		case Marks:
			next.radius = 2.6
		case Scatter:
			next.radius = 1.7
		case Reference:
			next = pen{colour: grey, width: 0.9, dashes: dashPatterns[1+references%(len(dashPatterns)-1)]}
			references, coloured = references+1, coloured-1
		case Measured:
			next, coloured = pen{colour: ink, radius: 1.7}, coloured-1
		case Shaded:
			next, coloured = pen{colour: reds[curve.Shade], radius: 3.4}, coloured-1
		}
		pens, coloured = append(pens, next), coloured+1
	}
	return pens
}

func (c *canvas) marker(p pen, centre vg.Point, hollow bool) {
	shape := markers[p.marker]
	radius := p.radius * vg.Length(0.9+1/shape.corners)
	var corners []vg.Point
	for k := range int(shape.corners) {
		sin, cos := math.Sincos(2 * math.Pi * (shape.turn + float64(k)/shape.corners))
		corners = append(corners, centre.Add(at(radius*vg.Length(cos), radius*vg.Length(sin))))
	}
	path := polyline(corners...)
	path.Close()
	if !hollow {
		c.fill(p.colour, path)
		return
	}
	c.fill(color.White, path)
	c.stroke(p.colour, 0.7, nil, path)
}

func (p *Plot) visible(curve Curve) []Point {
	return slices.DeleteFunc(slices.Clone(curve.Points), func(q Point) bool { return !p.X.shows(q.X) || !p.Y.shows(q.Y) })
}

// IsEmpty reports whether the plot has no point to show.
func (p *Plot) IsEmpty() bool {
	return !slices.ContainsFunc(p.Curves, func(c Curve) bool { return len(p.visible(c)) > 0 })
}

func (p *Plot) draw(c *canvas) {
	top := c.title(p.Title)
	if p.IsEmpty() {
		return
	}
	var xs, ys []float64
	hasHollow := false
	for _, curve := range append(slices.Clip(p.Curves), Curve{Points: p.Covers}) {
		for _, q := range p.visible(curve) {
			xs, ys, hasHollow = append(xs, q.X), append(ys, q.Y), hasHollow || q.Hollow
		}
	}
	pens := p.pens()
	var entries []legendEntry
	for i, curve := range p.Curves {
		if curve.Name != "" {
			entries = append(entries, legendEntry{name: curve.Name, pen: pens[i]})
		}
	}
	if hasHollow {
		entries = append(entries, legendEntry{p.HollowName, pen{colour: grey, radius: 2.6}, true})
	}
	bottom := c.legend(entries)

	x, y := p.X.scaleFor(slices.Min(xs), slices.Max(xs)), p.Y.scaleFor(slices.Min(ys), slices.Max(ys))
	c.fitScales(x, y, vg.Rectangle{Min: at(margin, bottom), Max: at(width-margin, top)})
	c.frame(x, y, pale)
	for i, curve := range p.Curves {
		for _, points := range p.segments(curve) {
			places := make([]vg.Point, len(points))
			for k, q := range points {
				places[k] = at(x.place(q.X), y.place(q.Y))
			}
			if pens[i].width > 0 && len(places) > 1 {
				c.stroke(pens[i].colour, pens[i].width, pens[i].dashes, polyline(places...))
			}
			for k := 0; pens[i].radius > 0 && k < len(points); k++ {
				c.marker(pens[i], places[k], points[k].Hollow)
			}
		}
	}
}

// segments returns the runs of visible points to draw. A line without markers is broken wherever a point is
// skipped, because nothing else would show that the point is missing.
func (p *Plot) segments(curve Curve) [][]Point {
	if curve.Style != Line && curve.Style != Reference {
		return [][]Point{p.visible(curve)}
	}
	all := [][]Point{nil}
	for _, q := range curve.Points {
		if last := &all[len(all)-1]; p.X.shows(q.X) && p.Y.shows(q.Y) {
			*last = append(*last, q)
		} else if *last != nil {
			all = append(all, nil)
		}
	}
	return all
}

type legendEntry struct {
	name   string
	pen    pen
	hollow bool
}

// legend draws the entries in equal columns at the bottom, and returns the y coordinate of its top.
func (c *canvas) legend(entries []legendEntry) vg.Length {
	const sample, gap, room = 22, 5, width - 2*margin
	if len(entries) == 0 {
		return margin
	}
	var pitch vg.Length
	for i := range entries {
		entries[i].name = c.truncate(entries[i].name, smallSize, room-sample-3*gap)
		pitch = max(pitch, sample+3*gap+c.textWidth(entries[i].name, smallSize))
	}
	rows := ceilDiv(len(entries), max(1, int(room/pitch)))
	columns := ceilDiv(len(entries), rows)
	top := margin + vg.Length(rows)*lineSpace
	for i, e := range entries {
		x := (width-vg.Length(columns)*pitch)/2 + gap + vg.Length(i%columns)*pitch
		y := top - (vg.Length(i/columns)+0.5)*lineSpace
		if e.pen.width > 0 {
			c.stroke(e.pen.colour, e.pen.width, e.pen.dashes, polyline(at(x, y), at(x+sample, y)))
		}
		if e.pen.radius > 0 {
			c.marker(e.pen, at(x+sample/2, y), e.hollow)
		}
		c.text(e.name, smallSize, at(x+sample+gap, y), left, ink)
	}
	return top + margin/2
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
