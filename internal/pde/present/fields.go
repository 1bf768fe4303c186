package present

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/report/figure"
	"github.com/fracsweep/sweep/internal/text/words"
)

// These limits keep the colour maps on a page below 4 MB, even if their values do not compress.
const (
	mostFields    = 9
	rectangleBins = 384
	sliceBins     = 220
)

// quantity is what a colour map shows: a column of the table profiles. If the field minus is set, the column that it
// names is subtracted.
type quantity struct {
	name, subject string
	curve, minus  string
}

// quantities returns the solution, and also its error if the profiles allow that to be computed.
func (pr *presenter) quantities() []quantity {
	stage := pr.drawnStage
	all := []quantity{{name: "u(" + strings.Join(coordinates[:pr.study.Dimensions()], ", ") + ", T)", subject: "The solution", curve: stage}}
	switch {
	case pr.hasExact:
		all = append(all, quantity{"exact − computed", "The error", "exact", stage})
	case pr.study.Richardson && stage == "cn":
		all = append(all, quantity{"extrapolated − computed", "The estimated error", "rem2", "cn"})
	}
	return all
}

// scan collects one quantity of one row piece by piece, since a whole profile may not fit in memory.
type scan struct {
	quantity
	row   int
	nodes [3]int
	figure.Field
	// peak is the node of the largest magnitude, through which a box is sliced.
	peak      [3]int
	peakValue float64
	// leastPositive is infinite if no value is above 0.
	leastPositive float64
}

// fieldMaps draws the solutions of rows in two or three dimensions, and their errors.
func (pr *presenter) fieldMaps(all []int) (solutions, errors []report.Picture, err error) {
	rows, quantities, dimensions := report.Spread(all, mostFields), pr.quantities(), pr.study.Dimensions()
	fields := make([][]scan, len(rows))
	for i, row := range rows {
		for _, q := range quantities {
			fields[i] = append(fields[i], scan{quantity: q, row: row})
		}
	}
	curves := []string{quantities[0].curve}
	if len(quantities) > 1 {
		curves = append(curves, quantities[1].curve)
	}
	// Where to slice a box is known only after a first pass.
	err = pr.Snapshot.ScanSide(job.Profiles, slices.Concat(curves, coordinates[:dimensions]), rows, func(i int, piece dataset.Piece) {
		for k := range fields[i] {
			f := &fields[i][k]
			if f.measure(piece, piece.Curves[len(curves):]); dimensions == 2 {
				f.gather(piece)
			}
		}
	})
	if err == nil && dimensions == 3 {
		err = pr.Snapshot.ScanSide(job.Profiles, curves, rows, func(i int, piece dataset.Piece) {
			for k := range fields[i] {
				fields[i][k].gather(piece)
			}
		})
	}
	if err != nil {
		return nil, nil, err
	}
	remark := pr.Selection(len(rows), len(all), "profile")
	for i := range fields {
		solutions = append(solutions, pr.fieldMap(&fields[i][0], remark))
		if len(quantities) > 1 {
			errors = append(errors, pr.fieldMap(&fields[i][1], remark))
		}
	}
	return solutions, errors, nil
}

// each visits the nodes of a piece whose first curve is the solution. For an
// error, the second is the curve that it is compared with.
func (f *scan) each(piece dataset.Piece, visit func(node [3]int, value float64)) {
	node := [3]int{piece.First % f.nodes[0], piece.First / f.nodes[0] % f.nodes[1], piece.First / f.nodes[0] / f.nodes[1]}
	for i, value := range piece.Curves[0] {
		if f.minus != "" {
			value = piece.Curves[1][i] - value
		}
		if node[2] < f.nodes[2] && !math.IsNaN(value) { // A damaged file is refused only after its last piece.
			visit(node, value)
		}
		if node[0]++; node[0] == f.nodes[0] {
			if node[0], node[1] = 0, node[1]+1; node[1] == f.nodes[1] {
				node[1], node[2] = 0, node[2]+1
			}
		}
	}
}

// measure finds the field's sides and extremes.
func (f *scan) measure(piece dataset.Piece, places [][]float64) {
	if piece.First == 0 {
		f.nodes = [3]int{1, 1, 1}
		f.Low, f.High, f.peakValue, f.leastPositive = math.Inf(1), math.Inf(-1), -1, math.Inf(1)
		for d, axis := range piece.Axes {
			f.nodes[d], f.Sides = axis.Count, append(f.Sides, figure.Side{Name: coordinates[d], From: places[d][0]})
		}
	}
	for d := range f.Sides {
		f.Sides[d].To = places[d][len(places[d])-1]
	}
	f.each(piece, func(node [3]int, value float64) {
		f.Low, f.High = min(f.Low, value), max(f.High, value)
		if value > 0 {
			f.leastPositive = min(f.leastPositive, value)
		}
		if size := math.Abs(value); size > f.peakValue || (size == f.peakValue && f.offCentre(node) < f.offCentre(f.peak)) {
			f.peak, f.peakValue = node, size
		}
	})
}

func (f *scan) offCentre(node [3]int) (distance float64) {
	for d, i := range node {
		distance += math.Abs((float64(i)+0.5)/float64(f.nodes[d]) - 0.5)
	}
	return distance
}

// gather fills the slices from a piece. A rectangle is treated as a box that is one node deep.
func (f *scan) gather(piece dataset.Piece) {
	planes, bins := figure.Planes[:], sliceBins
	if len(f.Sides) == 2 {
		planes, bins = planes[:1], rectangleBins
	}
	for _, p := range planes[len(f.Slices):] {
		f.Slices = append(f.Slices, figure.Slice{Raster: figure.NewRaster(f.nodes[p.Across], f.nodes[p.Up], bins)})
	}
	f.each(piece, func(node [3]int, value float64) {
		for i, p := range planes {
			if d := normal(i); node[d] == f.peak[d] {
				f.Slices[i].Set(node[p.Across], node[p.Up], value)
			}
		}
	})
}

// normal returns the direction that is perpendicular to one of figure.Planes.
func normal(plane int) int { return 3 - figure.Planes[plane].Across - figure.Planes[plane].Up }

func (pr *presenter) fieldMap(f *scan, remark string) report.Picture {
	var cells []string
	for _, nodes := range f.nodes[:len(f.Sides)] {
		cells = append(cells, strconv.Itoa(nodes-1))
	}
	named := pr.Parameters.Filter(func(p *report.Parameter) bool {
		return p.Varies || p == pr.alpha || p == pr.beta || p == pr.endTime || slices.Contains(pr.own, p)
	})
	f.Title = words.Phrases(named.Describe(f.row), pr.TitleSuffix, strings.Join(cells, " × ")+" cells", pr.timeStep(f.row))
	// Use colours that show the sign only if the values of the rarer sign are large enough to see.
	const visible = 0.01
	f.ValueLabel, f.ValueName, f.Diverging = f.name, f.name, f.minus != "" || min(-f.Low, f.High) > visible*f.peakValue
	if f.minus == "" {
		f.ValueLabel = pr.Label("u", f.name)
		if pr.Options.Log && f.High > 0 {
			f.Floor = max(f.leastPositive, figure.LogDepth*f.High)
		}
	}
	for d := range f.Sides {
		f.Sides[d].Label = pr.Label(coordinates[d], coordinates[d])
	}
	pr.addOutlines(f)
	caption := fmt.Sprintf("%s %s, %s.", f.subject, stageWords[cmp.Or(f.minus, f.curve)], f.Title)
	if len(f.Sides) == 3 {
		caption += " The slices meet where it is largest in magnitude, and the colour bar spans the whole box."
		for i := range f.Slices {
			d := normal(i)
			f.Slices[i].Title = coordinates[d] + " = " + f.Sides[d].Place(f.peak[d], f.nodes[d])
		}
	}
	if slices.ContainsFunc(f.Slices, func(s figure.Slice) bool { return s.IsReduced() }) {
		caption += " Where nodes share a pixel, it shows the most extreme."
	}
	return report.Picture{Caption: caption + remark, Figure: &f.Field}
}
