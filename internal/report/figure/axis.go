package figure

import (
	"image/color"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot/vg"

	"github.com/fracsweep/sweep/internal/kernel"
)

// Axis describes the x or y axis of a plot.
type Axis struct {
	Label string
	Log   bool
	// Plain labels a logarithmic axis with numbers such as 0.2 and 50, not powers of ten, if it spans few decades.
	Plain bool
	// Ticks, if given, replace the automatic ticks.
	Ticks []Tick
}

// Tick is a labelled place on an axis.
type Tick struct {
	Value float64
	Label string

	exponent string
}

// scale maps the values from low to high onto the canvas coordinates from and to. On a logarithmic axis, low and
// high are base-10 logarithms.
type scale struct {
	Axis
	low, high float64
	from, to  vg.Length
}

func (a Axis) transform(v float64) float64 {
	if a.Log {
		return math.Log10(v)
	}
	return v
}

// shows reports whether v can be plotted: it must be finite, and positive on a logarithmic axis.
func (a Axis) shows(v float64) bool { return kernel.Finite(a.transform(v)) }

// scaleFor returns a scale, with ticks, that covers the values from low to high plus a small margin.
func (a Axis) scaleFor(low, high float64) *scale {
	s := &scale{Axis: a, low: a.transform(low), high: a.transform(high)}
	s.widenIfFlat()
	isPlain := a.Plain && s.high-s.low < 6 && s.low >= -5 && s.high <= 6
	if a.Log && a.Ticks == nil && !isPlain && math.Floor(s.high)-math.Ceil(s.low) < 1 {
		s.low, s.high = math.Floor(s.low), math.Ceil(s.high) // so that at least two powers of ten are labelled
	}
	room := (s.high - s.low) / 25
	s.low, s.high = s.low-room, s.high+room
	switch {
	case a.Ticks != nil:
	case a.Log && isPlain:
		s.Ticks = plainTicks(s.low, s.high)
	case a.Log:
		s.Ticks = decadeTicks(s.low, s.high, 9)
	default:
		s.Ticks = roundTicks(s.low, s.high, maxTicks)
	}
	return s
}

func (s *scale) widenIfFlat() {
	if size := max(math.Abs(s.low), math.Abs(s.high)); s.high-s.low <= max(1e-9*size, 1e-300) {
		spread := 0.5
		if !s.Log && size > 1e-290 {
			spread *= size
		}
		s.low, s.high = s.low-spread, s.high+spread
	}
}

func (s *scale) place(v float64) vg.Length {
	return s.from + (s.to-s.from)*vg.Length((s.transform(v)-s.low)/(s.high-s.low))
}

func withMinusSign(number string) string { return strings.ReplaceAll(number, "-", "−") }

func decadeTicks(low, high float64, intervals int) (ticks []Tick) {
	stride := math.Ceil((high - low) / float64(intervals))
	for power := math.Ceil(low/stride) * stride; power <= high; power += stride {
		if value := math.Pow10(int(power)); value > 0 {
			ticks = append(ticks, Tick{Value: value, Label: "10", exponent: withMinusSign(strconv.Itoa(int(power)))})
		}
	}
	return ticks
}

const maxTicks = 8

// plainTicks returns ticks from 10^low to 10^high, labelled as plain numbers. A narrower range gets finer ticks.
func plainTicks(low, high float64) (ticks []Tick) {
	factors := []float64{1}
	if high-low < 1 {
		return roundTicks(math.Pow(10, low), math.Pow(10, high), maxTicks)
	} else if high-low < 3 {
		factors = []float64{1, 2, 5}
	}
	for power := int(math.Floor(low)); float64(power) <= high; power++ {
		for _, factor := range factors {
			if v := factor * math.Pow10(power); math.Log10(v) >= low && math.Log10(v) <= high {
				ticks = append(ticks, Tick{Value: v, Label: strconv.FormatFloat(v, 'f', max(0, -power), 64)})
			}
		}
	}
	return ticks
}

// roundTicks returns evenly spaced ticks with at most the given number of intervals. The spacing is 1, 2 or 5
// times a power of ten.
func roundTicks(low, high float64, intervals int) (ticks []Tick) {
	most := float64(intervals)
	step := math.Pow10(int(math.Floor(math.Log10((high - low) / most))))
	for _, factor := range [...]float64{2, 2.5, 2} {
		if (high-low)/step > most {
			step *= factor
		}
	}
	last := int(math.Floor(math.Log10(step) + 1e-9))
	format, decimals := byte('f'), max(0, -last)
	if first := int(math.Floor(math.Log10(max(-low, high)))); first < -4 || first > 5 {
		format, decimals = 'e', max(0, first-last)
	}
	for k := math.Ceil(low / step); k*step <= high; k++ {
		label := "0"
		if k != 0 {
			label = withMinusSign(strconv.FormatFloat(k*step, format, decimals, 64))
		}
		ticks = append(ticks, Tick{Value: k * step, Label: label})
	}
	return ticks
}

const (
	tickLength   vg.Length = 3
	exponentSize vg.Length = 7
)

func (c *canvas) tickWidth(t Tick) vg.Length {
	return c.textWidth(t.Label, smallSize) + c.textWidth(t.exponent, exponentSize)
}

func (c *canvas) widestTick(s *scale) (widest vg.Length) {
	for _, t := range s.Ticks {
		widest = max(widest, c.tickWidth(t))
	}
	return widest
}

func (c *canvas) tickLabel(t Tick, anchor vg.Point, align vg.Length) {
	start := anchor.X - align*c.tickWidth(t)
	c.text(t.Label, smallSize, at(start, anchor.Y), left, ink)
	if t.exponent != "" {
		c.text(t.exponent, exponentSize, at(start+c.textWidth(t.Label, smallSize), anchor.Y+3), left, ink)
	}
}

// fitScales places two scales so that they and their labels fill an area.
func (c *canvas) fitScales(x, y *scale, area vg.Rectangle) {
	x.from, x.to = area.Min.X+lineSpace+c.widestTick(y)+3*tickLength, area.Max.X-c.widestTick(x)/2
	y.from, y.to = area.Min.Y+2*lineSpace+tickLength, area.Max.Y
}

// frame draws the axes, with grid lines unless grid is nil. It skips a tick whose label would touch the previous
// one.
func (c *canvas) frame(x, y *scale, grid color.Color) {
	rule := func(colour color.Color, from, to vg.Point) {
		if colour != nil {
			c.stroke(colour, 0.5, nil, polyline(from, to))
		}
	}
	last := vg.Length(math.Inf(-1))
	for _, t := range x.Ticks {
		if place := x.place(t.Value); place-last >= c.widestTick(x)+margin {
			rule(grid, at(place, y.from), at(place, y.to))
			rule(ink, at(place, y.from), at(place, y.from-tickLength))
			c.tickLabel(t, at(place, y.from-tickLength-lineSpace/2-1), centre)
			last = place
		}
	}
	last = vg.Length(math.Inf(-1))
	for _, t := range y.Ticks {
		if place := y.place(t.Value); place-last >= lineSpace {
			rule(grid, at(x.from, place), at(x.to, place))
			rule(ink, at(x.from, place), at(x.from-tickLength, place))
			c.tickLabel(t, at(x.from-2*tickLength, place), right)
			last = place
		}
	}
	c.stroke(ink, 0.6, nil, vg.Rectangle{Min: at(x.from, y.from), Max: at(x.to, y.to)}.Path())
	c.text(x.Label, labelSize, at((x.from+x.to)/2, y.from-tickLength-1.5*lineSpace), centre, ink)
	c.verticalText(y.Label, at(x.from-3*tickLength-c.widestTick(y)-lineSpace/2, (y.from+y.to)/2))
}
