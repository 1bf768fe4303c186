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
	lastColour = 254
)

// blueToRed is a diverging colour map, which is pale in the middle.
func blueToRed() palette.ColorMap { return moreland.SmoothBlueRed() }

// darkToLight approximates the viridis colour map. Its lightness rises evenly, so it also works in greyscale.
func darkToLight() palette.ColorMap {
	colours, _ := moreland.NewLuminance([]color.Color{ // No error: these colours get lighter in order.
		color.RGBA{0x44, 0x01, 0x54, 0xff}, color.RGBA{0x3b, 0x52, 0x8b, 0xff}, color.RGBA{0x21, 0x91, 0x8c, 0xff},
		color.RGBA{0x5e, 0xc9, 0x62, 0xff}, color.RGBA{0xfd, 0xe7, 0x25, 0xff},
	})
	return colours
}

// colourScale maps values to colours. The number of colours is odd, so that the middle value has its own.
type colourScale struct {
	colours color.Palette
	// first and last are the values of the colours at the two ends.
	first, last float64
	// A positive floor makes the scale logarithmic: first and last are then base-10 logarithms, and values below
	// floor get an extra colour, grey.
	floor float64
}

func newColourScale(colours palette.ColorMap, first, last float64) colourScale {
	colours.SetMin(0)
	colours.SetMax(lastColour)
	s := colourScale{first: first, last: last}
	for k := range lastColour + 1 {
		colour, _ := colours.At(float64(k)) // No error: k is within the range just set.
		s.colours = append(s.colours, color.RGBAModel.Convert(colour))
	}
	return s
}

func (s colourScale) withFloor(floor float64) colourScale {
	s.floor, s.colours = floor, append(s.colours, color.Gray{Y: 0xd8})
	return s
}

func (s colourScale) index(value float64) uint8 {
	if s.floor > 0 {
		if value < s.floor {
			return lastColour + 1
		}
		value = math.Log10(value)
	}
	return uint8(math.Round(lastColour * min(1, max(0, (value-s.first)/(s.last-s.first)))))
}

func (s colourScale) of(value float64) color.Color { return s.colours[s.index(value)] }

// setBarTicks chooses the ticks of a colour bar, with roughly the given number of intervals at most.
func (s *scale) setBarTicks(most int) {
	switch decades := s.high - s.low; {
	case !s.Log:
		s.Ticks = roundTicks(s.low, s.high, most)
	case decades < 2:
		s.Ticks = nil
		for _, t := range roundTicks(math.Pow(10, s.low), math.Pow(10, s.high), most) {
			// Evenly spaced values crowd together at the top of a logarithmic bar, so skip some.
			if n := len(s.Ticks); n == 0 || math.Log10(t.Value/s.Ticks[n-1].Value) >= decades/float64(most) {
				s.Ticks = append(s.Ticks, t)
			}
		}
	default:
		s.Ticks = decadeTicks(s.low, s.high, most)
	}
}

// barSpace is the width of a colour bar together with its ticks and labels.
func (c *canvas) barSpace(bar *scale) vg.Length {
	return barWidth + 3*tickLength + c.widestTick(bar) + lineSpace
}

// colourBar draws a vertical colour bar whose left edge is at x.
func (c *canvas) colourBar(bar *scale, x vg.Length, s colourScale) {
	const bands = 96
	for k := range bands { // Paint each band up to the top and let the next cover it, so that no seams show.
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
	c.verticalText(bar.Label, at(x+c.barSpace(bar)-lineSpace/2, (bar.from+bar.to)/2))
}
