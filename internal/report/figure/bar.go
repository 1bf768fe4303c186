package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/vg"
)

const (
	barWidth   = 10
	shadeSteps = 254
)

// blueToRed is pale at its middle.
func blueToRed() palette.ColorMap { return moreland.SmoothBlueRed() }

// darkToLight passes through colours of viridis. Its lightness rises evenly, so
// it reads the same in grey.
func darkToLight() palette.ColorMap {
	colours, _ := moreland.NewLuminance([]color.Color{ // It fails only if lightness does not rise.
		color.RGBA{0x44, 0x01, 0x54, 0xff}, color.RGBA{0x3b, 0x52, 0x8b, 0xff}, color.RGBA{0x21, 0x91, 0x8c, 0xff},
		color.RGBA{0x5e, 0xc9, 0x62, 0xff}, color.RGBA{0xfd, 0xe7, 0x25, 0xff},
	})
	return colours
}

// shades gives each value a colour. Their number is odd, so that a range has a middle one.
type shades struct {
	colours color.Palette
	// first and last are the values of the colours at the two ends.
	first, last float64
	// floor, if above 0, says that those are logarithms. One more colour is then for values below it.
	floor float64
}

func newShades(colours palette.ColorMap, first, last float64) shades {
	colours.SetMin(0)
	colours.SetMax(shadeSteps)
	s := shades{first: first, last: last}
	for k := range shadeSteps + 1 {
		colour, _ := colours.At(float64(k)) // It fails only out of range.
		s.colours = append(s.colours, color.RGBAModel.Convert(colour))
	}
	return s
}

func (s shades) withFloor(floor float64) shades {
	s.floor, s.colours = floor, append(s.colours, color.Gray{Y: 0xd8})
	return s
}

func (s shades) index(value float64) uint8 {
	if s.floor > 0 {
		if value < s.floor {
			return shadeSteps + 1
		}
		value = math.Log10(value)
	}
	return uint8(math.Round(shadeSteps * min(1, max(0, (value-s.first)/(s.last-s.first)))))
}

func (s shades) of(value float64) color.Color { return s.colours[s.index(value)] }

// setBarTicks gives a colour bar ticks with at most about so many intervals.
func (s *scale) setBarTicks(most int) {
	switch decades := s.high - s.low; {
	case !s.Log:
		s.Ticks = roundTicks(s.low, s.high, most)
	case decades < 2:
		s.Ticks = nil
		for _, t := range roundTicks(math.Pow(10, s.low), math.Pow(10, s.high), most) {
			// These crowd towards the top.
			if n := len(s.Ticks); n == 0 || math.Log10(t.Value/s.Ticks[n-1].Value) >= decades/float64(most) {
				s.Ticks = append(s.Ticks, t)
			}
		}
	default:
		s.Ticks = decadeTicks(s.low, s.high, most)
	}
}

// barRoom is the width of a colour bar with its labels.
func (c *canvas) barRoom(bar *scale) vg.Length {
	return barWidth + 3*tickLength + c.widestTick(bar) + lineSpace
}

// colourBar draws an upright scale whose left edge is at x.
func (c *canvas) colourBar(bar *scale, x vg.Length, s shades) {
	const bands = 96
	for k := range bands { // Each band runs to the top, under the next, so that no seams show.
		band := (bar.high - bar.low) / bands
		value := bar.low + band*float64(k)
		middle := value + band/2
		if bar.Log {
			value, middle = math.Pow(10, value), max(math.Pow(10, middle), s.floor)
		}
		c.fill(s.of(middle), vg.Rectangle{Min: at(x, bar.place(value)), Max: at(x+barWidth, bar.to)}.Path())
	}
	c.stroke(ink, 0.5, nil, vg.Rectangle{Min: at(x, bar.from), Max: at(x+barWidth, bar.to)}.Path())
	for _, t := range bar.Ticks {
		place := bar.place(t.Value)
		c.stroke(ink, 0.5, nil, polyline(at(x+barWidth, place), at(x+barWidth+tickLength, place)))
		c.tickLabel(t, at(x+barWidth+2*tickLength, place), left)
	}
	c.upright(bar.Label, at(x+c.barRoom(bar)-lineSpace/2, (bar.from+bar.to)/2))
}
