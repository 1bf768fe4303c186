package figure

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot/vg"
)

// Field is a heat map of values on the nodes of a rectangle, or on three slices through a 3D box.
type Field struct {
	// ValueName is a short form of ValueLabel, used if that is too long for the colour bar.
	Title, ValueLabel, ValueName string
	// Sides has the extent along x, y and, for a box, z.
	Sides []Side
	// Slices has one entry for a rectangle. For a box it has three, in the order of Planes.
	Slices []Slice
	// Low and High are the extremes of the whole field, and the ends of the colour bar.
	Low, High float64
	// Diverging, if set, colours negative values blue, 0 pale, and positive values red.
	Diverging bool
	// A positive Floor makes the colour bar logarithmic from Floor to High. Lower values are then grey, and
	// Diverging is ignored.
	Floor float64
}

// Side is the extent of a field along one direction.
type Side struct {
	// Name is a short form of Label, used if that is too long for the side.
	Label, Name string
	From, To    float64
}

// Place formats the coordinate of a node, with enough digits to distinguish it from its neighbours.
func (s Side) Place(node, nodes int) string {
	t := float64(node) / float64(nodes-1)
	place, step := (1-t)*s.From+t*s.To, (s.To-s.From)/float64(nodes-1)
	if math.Abs(place) < 1e-6*step {
		return "0"
	}
	return formatDigits(place, max(4, 2+int(math.Log10(math.Abs(place)/step))))
}

// Slice is a field's values in one plane.
type Slice struct {
	Title string
	*Raster
	// Outline holds straight segments to draw over the values, in the coordinates of the plane.
	Outline [][2][2]float64
}

// Planes gives the horizontal and vertical axis of each slice, as indices into Sides. The second slice is drawn
// right of the first and the third below it, so that adjacent slices share an axis.
var Planes = [...]struct{ Across, Up int }{{0, 1}, {2, 1}, {0, 2}}

const (
	// minSideLength leaves room for two ticks. A side that would be shorter is stretched.
	minSideLength = 44
	minBarHeight  = 80
	// maxBoxHeight limits the two rows of slices together.
	maxRectangleHeight, maxBoxHeight = 230, 290
	belowFrame                       = 2*lineSpace + tickLength + margin/2
)

// fieldLayout holds the sizes of the parts of a Field.
type fieldLayout struct {
	sides []vg.Length
	// labelled is a copy of the field's sides, in which each label that does not fit is replaced by the side's short
	// name.
	labelled []Side
	bar      *scale
	// These are the margins of each slice: gutter on the left, heading above, and overhang on the right.
	gutter, heading, overhang vg.Length
	// firstRow is the height of the first slice or, if that is taller, of the colour bar beside it.
	firstRow, barHeight vg.Length
	notes               []string
}

func (f *Field) isBox() bool { return len(f.Sides) > 2 }

func (f *Field) layout(c *canvas) (l fieldLayout) {
	l.bar = f.barScale()
	var longest float64
	for _, side := range f.Sides {
		longest = max(longest, side.To-side.From)
		for _, length := range []vg.Length{minSideLength, width} {
			widest := c.widestTick(c.sideScale(side, 0, length, false))
			l.gutter, l.overhang = max(l.gutter, lineSpace+widest+3*tickLength), max(l.overhang, widest/2+margin/2)
		}
	}
	across, up := width-2*margin-l.gutter-l.overhang-c.barSpace(l.bar)-margin, vg.Length(maxRectangleHeight)
	if f.isBox() {
		across, up, l.heading = width-2*(margin+l.gutter+l.overhang), maxBoxHeight, lineSpace+margin/2
	}
	var depth, full vg.Length
	proportional := func(side Side) vg.Length { return full * vg.Length((side.To-side.From)/longest) }
	for full = width; ; full-- { // Shrink the longest side, full, until everything fits.
		l.sides = l.sides[:0]
		for _, side := range f.Sides {
			l.sides = append(l.sides, max(minSideLength, proportional(side)))
		}
		wide := l.sides[0]
		if f.isBox() {
			depth = l.sides[2]
			wide += max(depth, c.barSpace(l.bar)-l.gutter)
		}
		if full <= minSideLength || (wide <= across && l.sides[1]+depth <= up) {
			break
		}
	}
	if l.firstRow = l.sides[1]; !f.isBox() {
		l.firstRow = max(l.firstRow, minBarHeight)
	}
	if l.barHeight = l.firstRow; f.isBox() {
		l.barHeight = max(l.sides[2], minSideLength+belowFrame-margin)
	}

	for i, side := range f.Sides {
		side.Label = l.fitLabel(c, side.Label, side.Name, l.sides[i])
		l.labelled = append(l.labelled, side)
	}
	l.bar.Label = l.fitLabel(c, f.ValueLabel, f.ValueName, l.barHeight)
	extremes := "least " + formatDigits(f.Low, 4) + ", greatest " + formatDigits(f.High, 4)
	if f.Floor > 0 {
		extremes += "; grey is below " + formatDigits(f.Floor, 4)
	}
	l.notes = append(l.notes, extremes)
	var stretched []string
	for i, side := range f.Sides {
		if factor := float64(l.sides[i] / proportional(side)); factor > 1.005 {
			digits := min(6, max(3, 1+int(math.Log10(factor))))
			stretched = append(stretched, fmt.Sprintf("%s is stretched %s times", side.Name, formatDigits(factor, digits)))
		}
	}
	if stretched != nil {
		l.notes = append(l.notes, "not to scale: "+strings.Join(stretched, ", "))
	}
	return l
}

// fitLabel returns label if it fits along an axis of the given length. Otherwise it returns the short name, and
// adds a note under the figure that gives the full label.
func (l *fieldLayout) fitLabel(c *canvas, label, name string, length vg.Length) string {
	if label == name || c.textWidth(label, labelSize) <= length+belowFrame {
		return label
	}
	line := name + ":"
	for word := range strings.FieldsSeq(label) {
		if c.textWidth(line+" "+word, smallSize) > maxTextWidth {
			l.notes, line = append(l.notes, line), word
		} else {
			line += " " + word
		}
	}
	l.notes = append(l.notes, line)
	return name
}

func formatDigits(v float64, digits int) string {
	if v == 0 {
		return "0" // Never print "−0".
	}
	return withMinusSign(strconv.FormatFloat(v, 'g', digits, 64))
}

// barScale returns the scale of the colour bar. Its range is not empty even if the field is constant.
func (f *Field) barScale() *scale {
	const largest = math.MaxFloat64 / 4
	bar := &scale{Axis: Axis{Label: f.ValueLabel}, low: max(f.Low, -largest), high: min(f.High, largest)}
	if bar.Log = f.Floor > 0; bar.Log {
		bar.low, bar.high = bar.transform(f.Floor), bar.transform(bar.high)
	}
	bar.widenIfFlat()
	bar.setBarTicks(maxTicks)
	return bar
}

// sideScale returns the scale of a side, with as many round ticks as fit, or else with one tick at each end.
func (c *canvas) sideScale(side Side, from, length vg.Length, isAcross bool) *scale {
	s := &scale{Axis: Axis{Label: side.Label}, low: side.From, high: side.To, from: from, to: from + length}
	slack := 1e-9 * (side.To - side.From) // Rounding must not drop a tick at an end.
	for most := maxTicks; most > 1; most-- {
		s.Ticks = roundTicks(side.From-slack, side.To+slack, most)
		pitch := lineSpace + 2
		if isAcross {
			pitch = c.widestTick(s) + margin + 1
		}
		if len(s.Ticks) > 1 && s.place(s.Ticks[1].Value)-s.place(s.Ticks[0].Value) >= pitch {
			return s
		}
	}
	digits := 3 + max(0, int(math.Log10(max(-side.From, side.To)/(side.To-side.From))))
	s.Ticks = []Tick{{Value: side.From, Label: formatDigits(side.From, digits)}, {Value: side.To, Label: formatDigits(side.To, digits)}}
	return s
}

// height returns the figure's height, which follows the field's shape so that a flat field leaves no empty space.
func (f *Field) height(c *canvas) vg.Length {
	l := f.layout(c)
	lines := vg.Length(len(c.titleLines(f.Title)) + len(l.notes))
	total := 3*margin + lines*lineSpace + l.heading + l.firstRow + belowFrame
	if f.isBox() {
		total += l.heading + l.sides[2] + belowFrame
	}
	return vg.Length(math.Ceil(float64(total)))
}

func (f *Field) draw(c *canvas) {
	l, top := f.layout(c), c.title(f.Title)
	colours := newColourScale(darkToLight(), l.bar.low, l.bar.high)
	if spread := max(-l.bar.low, l.bar.high); l.bar.Log {
		colours = colours.withFloor(f.Floor)
	} else if f.Diverging {
		colours = newColourScale(blueToRed(), -spread, spread)
	}

	second := margin + c.barSpace(l.bar)
	if f.isBox() {
		second = max(second, l.gutter+l.sides[2]+l.overhang)
	}
	first := (width-l.gutter-l.sides[0]-l.overhang-second)/2 + l.gutter
	beside := first + l.sides[0] + l.overhang
	upper := top - l.heading - (l.firstRow+l.sides[1])/2
	corners := []vg.Point{at(first, upper)}
	barX := beside + margin
	l.bar.from, l.bar.to = top-l.firstRow, top
	if f.isBox() { // Three slices and the colour bar fill a 2×2 grid.
		lower := upper - belowFrame - l.heading - l.sides[2]
		corners = append(corners, at(beside+l.gutter, upper), at(first, lower))
		barX = min(beside+l.gutter, beside+second-c.barSpace(l.bar))
		l.bar.to = lower + l.sides[2]
		l.bar.from = l.bar.to - l.barHeight
	}

	for i, slice := range f.Slices {
		plane, baseline := Planes[i], 0.0
		if l.bar.Log {
			baseline = f.Low
		} else if !f.Diverging {
			baseline = slice.mean()
		}
		x := c.sideScale(l.labelled[plane.Across], corners[i].X, l.sides[plane.Across], true)
		y := c.sideScale(l.labelled[plane.Up], corners[i].Y, l.sides[plane.Up], false)
		c.DrawImage(vg.Rectangle{Min: corners[i], Max: at(x.to, y.to)}, slice.image(colours, baseline, c.format == "pdf"))
		var outline vg.Path
		for _, s := range slice.Outline {
			outline = append(outline, polyline(at(x.place(s[0][0]), y.place(s[0][1])), at(x.place(s[1][0]), y.place(s[1][1])))...)
		}
		if outline != nil {
			c.stroke(ink, 0.8, nil, outline)
		}
		c.frame(x, y, nil)
		if slice.Title != "" {
			c.text(slice.Title, smallSize, at((x.from+x.to)/2, y.to+lineSpace/2+1), centre, ink)
		}
	}
	l.bar.setBarTicks(min(maxTicks, int((l.bar.to-l.bar.from)/lineSpace)))
	c.colourBar(l.bar, barX, colours)
	for i, note := range l.notes {
		c.text(c.truncate(note, smallSize, maxTextWidth), smallSize, at(width/2, margin+(vg.Length(len(l.notes)-i)-0.5)*lineSpace), centre, grey)
	}
}
