package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/schema"
)

// misfitBlocks ranks the rows of a sweep that does not search.
func (m *modelling) misfitBlocks(most int) (answers, details []document.Block) {
	jobs := m.jobsOf(m.results)
	differing, _ := m.splitAxes(jobs)
	l, settings := m.jobListing("Jobs by their misfit", jobs, most)
	l.value("misfit", func(i int) string { return significant(m.misfit.at(m.results[i]), 3) })
	misfit := m.misfitText(m.misfit.at(m.results[0]))
	if len(differing) == 0 {
		return []document.Block{document.Paragraph("The misfit is " + misfit + ".")}, []document.Block{&l.Table, document.Paragraph("With " + settings + ".")}
	}
	verdict := fmt.Sprintf("The best of %s has %s. Its misfit is %s.", count(len(jobs), "job"), describeJob(differing, &jobs[0]), misfit)
	advice := "These are only the values that were tried. For the best between them, with intervals, write axes as { from, to, fit = true }."
	if edges := m.onEdge(); edges != nil {
		advice = "That is at an end of the range of " + phrases(edges...) + ", so better values may lie beyond. " + advice
	}
	return []document.Block{document.Paragraph(verdict), document.Paragraph(advice)}, []document.Block{&l.Table, document.Paragraph("All have " + settings + ".")}
}

// onEdge names the axes of three or more values whose least or greatest is the best row's.
func (m *modelling) onEdge() (names []string) {
	for _, p := range m.sweptIn(m.results) {
		values := distinct(m.results, p.at)
		if best := p.at(m.results[0]); len(values) > 2 && (best == values[0] || best == values[len(values)-1]) {
			names = append(names, p.symbol)
		}
	}
	return names
}

// sweptIn lists the numeric parameters that differ among rows.
func (m *modelling) sweptIn(rows []int) []*parameter {
	return filter(m.parameters, func(p *parameter) bool { return p != m.scheme && p.variesIn(rows) })
}

// distinct returns the values that some items have, in order.
func distinct(items []int, value func(int) float64) []float64 {
	values := make([]float64, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// observationBlocks lists a few observations in full, and otherwise the peak of each series of them.
func (m *modelling) observationBlocks(most int) (answers, details []document.Block, err error) {
	const mostColumns = 6
	l, settings := m.jobListing("Values at the observed points", m.jobsOf(m.results), most)
	values, err := m.probes(m.results[:len(l.items)], m.drawnStage)
	if err != nil {
		return nil, nil, err
	}
	u, a := m.labelOr("u", "u"), m.arranged()
	if len(m.observed.X) <= mostColumns {
		for k := range m.observed.X {
			l.value(m.describePoint(k, nil), func(i int) string { return significant(values[i][k], 6) })
		}
	} else {
		l.Title = "Peaks" + l.Title[len("Values"):]
		tracks := spread(a.tracks, mostColumns)
		if a.isScattered() {
			tracks = [][]int{indexes(len(m.observed.X))}
		}
		for _, track := range tracks {
			peak := func(i int) int {
				return slices.MaxFunc(track, func(p, q int) int { return cmp.Compare(math.Abs(values[i][p]), math.Abs(values[i][q])) })
			}
			group := document.Group{Columns: []document.Column{
				l.column("peak", func(i int) document.Cell { return document.Cell{Text: significant(values[i][peak(i)], 4)} }),
				l.column("at "+observe.Keys[a.along], func(i int) document.Cell { return document.Cell{Text: setValue(m.coordinate(a.along)[peak(i)])} }),
			}}
			if !a.isScattered() {
				group.Title = m.describePoint(track[0], []int{a.along})
			}
			l.Groups = append(l.Groups, group)
		}
	}
	verdict := fmt.Sprintf("These are values of %s, from %s. The directory's table probes holds them all.", u, count(len(m.results), "job"))
	doubt, err := m.meshDoubt(m.results[:len(l.items)])
	if err != nil {
		return nil, nil, err
	}
	answers, details = []document.Block{document.Paragraph(verdict), doubt}, []document.Block{&l.Table, document.Paragraph("All have " + settings + ".")}
	if a.isScattered() { // There are no curves to show first.
		return append(answers, details...), nil, nil
	}
	return answers, details, nil
}

// meshDoubt says how sure the observed values of some rows are. It takes the row that
// extrapolation changes most for its size.
func (m *modelling) meshDoubt(rows []int) (document.Block, error) {
	const mostShare = 0.1
	if !m.study.Richardson {
		return document.Paragraph("Their error is unknown, as the grid says richardson = false. [refine] finds a mesh for a tolerance."), nil
	}
	coarse, err := m.probes(rows, "cn")
	if err != nil {
		return nil, err
	}
	last, err := m.probes(rows, "rem2")
	if err != nil {
		return nil, err
	}
	var share, change float64
	var row, point int
	for i := range rows {
		size := max(floats.Norm(last[i], math.Inf(1)), floats.Norm(coarse[i], math.Inf(1)))
		for k, v := range last[i] {
			if d := math.Abs(v - coarse[i][k]); d > share*size {
				share, change, row, point = d/size, d, i, k
			}
		}
	}
	if share == 0 {
		return document.Paragraph("Extrapolation did not change them."), nil
	}
	jobs := m.jobsOf(rows)
	differing, _ := m.splitAxes(jobs)
	text := fmt.Sprintf("changed them by up to %s, or %s%% of the job's largest, at %s.", significant(change, 2), significant(100*share, 2),
		phrases(m.describePoint(point, nil), describeJob(differing, &jobs[row])))
	if share > mostShare {
		return document.Warning("the mesh is too coarse for some of these values: extrapolation " + text +
			" Take more cells and steps, or add [refine]. No mesh gives values at a point mass in its first steps."), nil
	}
	return document.Paragraph("Extrapolation " + text + " That is about the error of stage cn; that of rem2 is usually much less."), nil
}

// probes returns a column of the table probes for each row. It is nil where the column is null.
func (m *modelling) probes(rows []int, name string) ([][]float64, error) {
	sides, err := m.snapshot.Sides(rows)
	values := make([][]float64, len(sides))
	for i, side := range sides {
		values[i] = side.MoreCurves["probes."+name]
	}
	return values, err
}

// coordinate returns x, y, z or t of each observation, or nil if they have none.
func (m *modelling) coordinate(quantity int) []float64 {
	return *(*observe.Set)(m.observed).Columns()[quantity]
}

// describePoint is as in "x = 5.08, t = 60", without the omitted quantities.
func (m *modelling) describePoint(k int, omitted []int) string {
	var parts []string
	for q, name := range observe.Keys[:observe.U] {
		if values := m.coordinate(q); values != nil && !slices.Contains(omitted, q) {
			parts = append(parts, name+" = "+setValue(values[k]))
		}
	}
	return phrases(parts...)
}

// arrangement sorts the observations into tracks, in each of which only one
// quantity changes: the times of a station, or the places at one time.
type arrangement struct {
	along  int
	tracks [][]int
	points int
}

// isScattered reports whether the tracks are too short to draw curves through.
func (a arrangement) isScattered() bool { return 3*len(a.tracks) > a.points }

func (m *modelling) arranged() arrangement {
	if m.inTracks.tracks == nil {
		m.inTracks = m.arrange()
	}
	return m.inTracks
}

// arrange takes the quantity that gives the fewest tracks, and time if there is a tie.
func (m *modelling) arrange() (best arrangement) {
	for _, along := range []int{observe.T, observe.X, observe.Y, observe.Z} {
		if m.coordinate(along) == nil {
			continue
		}
		place := func(k int) (p [observe.U]float64) {
			for q := range p {
				if values := m.coordinate(q); values != nil && q != along {
					p[q] = values[k]
				}
			}
			return p
		}
		order := indexes(len(m.observed.X))
		slices.SortStableFunc(order, func(i, k int) int {
			p, q := place(i), place(k)
			return slices.Compare(append(p[:], m.coordinate(along)[i]), append(q[:], m.coordinate(along)[k]))
		})
		a, from := arrangement{along: along, points: len(order)}, 0
		for to := 1; to <= len(order); to++ {
			if to == len(order) || place(order[to]) != place(order[from]) {
				a.tracks, from = append(a.tracks, order[from:to]), to
			}
		}
		if best.tracks == nil || len(a.tracks) < len(best.tracks) {
			best = a
		}
	}
	return best
}

// pointAt returns observation k of a job, whose t_end is the time if it has none.
func (m *modelling) pointAt(k int, job *schema.Job) (p [observe.U]float64) {
	p[observe.T] = job.TEnd
	for q := range p {
		if values := m.coordinate(q); values != nil {
			p[q] = values[k]
		}
	}
	return p
}
