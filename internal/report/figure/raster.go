package figure

import (
	"image"
	"math"
	"slices"
)

// Raster gathers values on a rectangle's evenly spaced nodes. Where there are
// too many, neighbours share a bin that keeps their least and greatest value.
type Raster struct {
	nodes, bins [2]int
	low, high   []float64
}

// NewRaster has at most mostBins along each side, which has two nodes or more.
func NewRaster(across, up, mostBins int) *Raster {
	r := &Raster{nodes: [2]int{across, up}, bins: [2]int{min(across, mostBins), min(up, mostBins)}}
	r.low = slices.Repeat([]float64{math.Inf(1)}, r.bins[0]*r.bins[1])
	r.high = slices.Repeat([]float64{math.Inf(-1)}, len(r.low))
	return r
}

// Set gives a node its value.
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
	for bin := range r.low {
		mean += (r.low[bin]/2 + r.high[bin]/2) / float64(len(r.low))
	}
	return mean
}

// pixels lists the bin of each pixel along a side. Viewers blur an image that
// they enlarge, so few nodes get many pixels each, and the two ends half as many.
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

// image shows in each bin the value that is farthest from the usual one, so
// that a spike of one node stays in view.
func (r *Raster) image(s shades, usual float64, bottomFirst bool) image.Image {
	columns, rows := r.pixels(0), r.pixels(1)
	if !bottomFirst {
		slices.Reverse(rows)
	}
	picture := image.NewPaletted(image.Rect(0, 0, len(columns), len(rows)), s.colours)
	for y, row := range rows {
		for x, column := range columns {
			bin := row*r.bins[0] + column
			value := r.high[bin]
			if usual-r.low[bin] > value-usual {
				value = r.low[bin]
			}
			picture.SetColorIndex(x, y, s.index(value))
		}
	}
	return picture
}
