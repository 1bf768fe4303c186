package figure

import (
	"image"
	"image/color"
	"math"
	"slices"
)

// Raster collects the values on a rectangle's evenly spaced nodes. If there are too many nodes to draw,
// neighbouring ones share a bin, which keeps their minimum and maximum.
type Raster struct {
	nodes, bins [2]int
	low, high   []float64
}

// NewRaster returns a raster for across × up nodes, at least 2 each way, with at most maxBins bins along each
// side.
func NewRaster(across, up, maxBins int) *Raster {
	r := &Raster{nodes: [2]int{across, up}, bins: [2]int{min(across, maxBins), min(up, maxBins)}}
	r.low = slices.Repeat([]float64{math.Inf(1)}, r.bins[0]*r.bins[1])
	r.high = slices.Repeat([]float64{math.Inf(-1)}, len(r.low))
	return r
}

// Set gives a node its value. A node without one is left blank.
func (r *Raster) Set(across, up int, value float64) {
	bin := r.bin(1, up)*r.bins[0] + r.bin(0, across)
	r.low[bin], r.high[bin] = min(r.low[bin], value), max(r.high[bin], value)
}

// IsReduced reports whether some nodes share a bin.
func (r *Raster) IsReduced() bool { return r.bins != r.nodes }

func (r *Raster) bin(side, node int) int {
	if r.bins[side] == r.nodes[side] {
		return node
	}
	return int(int64(node) * int64(r.bins[side]) / int64(r.nodes[side]))
}

func (r *Raster) mean() (mean float64) {
	filled := r.filled()
	for bin := range r.low {
		if !r.isBlank(bin) {
			mean += (r.low[bin]/2 + r.high[bin]/2) / float64(filled)
		}
	}
	return mean
}

func (r *Raster) isBlank(bin int) bool { return r.low[bin] > r.high[bin] }

// filled counts the bins that are not blank.
func (r *Raster) filled() (count int) {
	for bin := range r.low {
		if !r.isBlank(bin) {
			count++
		}
	}
	return count
}

// pixels returns the bin that each pixel along a side shows. Viewers blur an image when they enlarge it, so a
// coarse mesh gets many pixels for each node. The two boundary nodes get half as many.
func (r *Raster) pixels(side int) (bins []int) {
	const sharp = 300
	n, repeat := r.bins[side], 1
	if n == r.nodes[side] && n < sharp {
		repeat = 2 * ceilDiv(sharp, n)
	}
	for pixel := repeat / 2; pixel < n*repeat-repeat/2; pixel++ {
		bins = append(bins, pixel/repeat)
	}
	return bins
}

// image draws each bin's minimum or maximum, whichever is farther from baseline, so that a spike at a single node
// stays visible. bottomFirst puts the bottom row first, as gonum's PDF canvas expects.
func (r *Raster) image(s colourScale, baseline float64, bottomFirst bool) image.Image {
	columns, rows := r.pixels(0), r.pixels(1)
	if !bottomFirst {
		slices.Reverse(rows)
	}
	picture := image.NewPaletted(image.Rect(0, 0, len(columns), len(rows)), s.colours)
	var firstColour uint8
	if r.filled() < len(r.low) { // The palette may be full, so white takes the place of its first colour.
		picture.Palette, firstColour = append(color.Palette{color.White}, s.colours[1:]...), 1
	}
	for y, row := range rows {
		for x, column := range columns {
			bin := row*r.bins[0] + column
			value := r.high[bin]
			if baseline-r.low[bin] > value-baseline {
				value = r.low[bin]
			}
			if !r.isBlank(bin) {
				picture.SetColorIndex(x, y, max(s.index(value), firstColour))
			}
		}
	}
	return picture
}
