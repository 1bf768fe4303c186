package figure

import (
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot/vg"
)

// Map is a grid of tiles, each coloured by its value: red below Centre, and blue above it.
type Map struct {
	Title                      string
	XLabel, YLabel, ValueLabel string
	Columns, Rows              []string
	Tiles                      []Tile
	Centre                     float64
	// LeastSpread is the minimum distance from Centre to each end of the colour bar. It keeps insignificant
	// differences pale.
	LeastSpread float64
}

// Tile is one cell of a Map. It is crossed out if its Value is NaN.
type Tile struct {
	Column, Row int
	Value       float64
}

func categories(label string, names []string) *scale {
	s := &scale{Axis: Axis{Label: label}, low: -0.5, high: float64(len(names)) - 0.5}
	for i, name := range names {
		s.Ticks = append(s.Ticks, Tick{Value: float64(i), Label: name})
	}
	return s
}

func (m *Map) draw(c *canvas) {
	bar := &scale{Axis: Axis{Label: m.ValueLabel}, low: m.Centre - m.LeastSpread, high: m.Centre + m.LeastSpread}
	for _, t := range m.Tiles {
		if !math.IsNaN(t.Value) {
			bar.low, bar.high = min(bar.low, t.Value), max(bar.high, t.Value)
		}
	}
	spread := max(m.Centre-bar.low, bar.high-m.Centre)
	colours := newColourScale(blueToRed(), m.Centre+spread, m.Centre-spread)
	bar.Ticks = roundTicks(bar.low, bar.high, maxTicks)
	barX := width - margin - c.barSpace(bar)
	bottom := vg.Length(margin)
	if slices.ContainsFunc(m.Tiles, func(t Tile) bool { return math.IsNaN(t.Value) }) {
		c.text("× no usable order", smallSize, at(width/2, margin+lineSpace/2), centre, ink)
		bottom += lineSpace
	}
	x, y := categories(m.XLabel, m.Columns), categories(m.YLabel, m.Rows)
	c.fitScales(x, y, vg.Rectangle{Min: at(margin, bottom), Max: at(barX-margin, c.title(m.Title))})
	for _, t := range m.Tiles {
		column, row := float64(t.Column), float64(t.Row)
		tile := vg.Rectangle{Min: at(x.place(column-0.5), y.place(row-0.5)), Max: at(x.place(column+0.5), y.place(row+0.5))}
		if math.IsNaN(t.Value) {
			c.stroke(grey, 0.5, nil, slices.Concat(
				polyline(tile.Min, tile.Max), polyline(at(tile.Min.X, tile.Max.Y), at(tile.Max.X, tile.Min.Y))))
			continue
		}
		c.fill(colours.of(t.Value), tile.Path())
		label, colour := withMinusSign(strconv.FormatFloat(t.Value, 'f', 2, 64)), ink
		if math.Abs(t.Value-m.Centre) > 0.75*spread {
			colour = color.Gray{Y: 0xff}
		}
		if size := tile.Size(); size.X > c.textWidth("−0.00", smallSize)+2 && size.Y > lineSpace {
			c.text(label, smallSize, at(x.place(column), y.place(row)), centre, colour)
		}
	}
	c.frame(x, y, nil)
	bar.from, bar.to = y.from, y.to
	c.colourBar(bar, barX, colours)
}
