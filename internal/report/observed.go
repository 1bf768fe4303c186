package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// misfitBlocks ranks the rows of a sweep that does not search.
func (m *modelSection) misfitBlocks(most int) (answers, details []document.Block) {
	jobs := m.jobsOf(m.results)
	differing, _ := m.splitAxes(jobs)
	l, settings := m.jobListing("Jobs by their misfit", jobs, most)
	l.value("misfit", func(i int) string { return decimal.Significant(m.misfit.At(m.results[i]), 3) })
	misfit := m.misfitText(m.misfit.At(m.results[0]))
	if len(differing) == 0 {
		return []document.Block{document.Paragraph("The misfit is " + misfit + ".")}, append([]document.Block{&l.Table}, settingsParagraph("With", settings)...)
	}
	verdict := fmt.Sprintf("The best of %s has %s. Its misfit is %s.", words.Count(len(jobs), "job"), describeJob(differing, &jobs[0]), misfit)
	advice := "These are only the values that were tried. For the best between them, with intervals, write axes as { from, to, fit = true }."
	if edges := m.onEdge(); edges != nil {
		advice = "That is at an end of the range of " + words.Phrases(edges...) + ", so better values may lie beyond. " + advice
	}
	return []document.Block{document.Paragraph(verdict), document.Paragraph(advice)}, append([]document.Block{&l.Table}, settingsParagraph("All have", settings)...)
}

// onEdge names the axes on which the best row has the lowest or highest of three or more values.
func (m *modelSection) onEdge() (names []string) {
	for _, p := range m.sweptIn(m.results) {
		values := distinct(m.results, p.At)
		if best := p.At(m.results[0]); len(values) > 2 && (best == values[0] || best == values[len(values)-1]) {
			names = append(names, p.Symbol)
		}
	}
	return names
}

// sweptIn lists the numeric parameters that differ among rows.
func (m *modelSection) sweptIn(rows []int) Parameters {
	return m.Parameters.Filter(func(p *Parameter) bool { return !p.isText() && p.variesIn(rows) })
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

// observationBlocks tabulates the values at the observations. If there are many, it gives only the peak of each track.
func (m *modelSection) observationBlocks(most int) (answers, details []document.Block, err error) {
	const mostColumns = 6
	l, settings := m.jobListing("Values at the observed points", m.jobsOf(m.results), most)
	rows, values, err := m.probes(m.results[:len(l.items)])
	if err != nil {
		return nil, nil, err
	}
	u, a := m.observedLabel(), m.arranged()
	if m.Study.Observed.Count <= mostColumns {
		for k := range m.Study.Observed.Count {
			l.value(m.describePoint(k, nil), func(i int) string { return decimal.Significant(values[i][k], 6) })
		}
	} else {
		l.Title = "Peaks" + l.Title[len("Values"):]
		tracks := Spread(a.tracks, mostColumns)
		if a.isScattered() {
			tracks = [][]int{indexes(m.Study.Observed.Count)}
		}
		for _, track := range tracks {
			peak := func(i int) int {
				return slices.MaxFunc(track, func(p, q int) int { return cmp.Compare(math.Abs(values[i][p]), math.Abs(values[i][q])) })
			}
			group := document.Group{Columns: []document.Column{
				l.column("peak", func(i int) document.Cell { return document.Cell{Text: decimal.Significant(values[i][peak(i)], 4)} }),
				l.column("at "+observe.Keys[a.along], func(i int) document.Cell { return document.Cell{Text: decimal.Short(m.coordinate(a.along)[peak(i)])} }),
			}}
			if !a.isScattered() {
				group.Title = m.describePoint(track[0], []int{a.along})
			}
			l.Groups = append(l.Groups, group)
		}
	}
	verdict := fmt.Sprintf("These are values of %s, from %s. The directory's table probes holds them all.", u, words.Count(len(m.results), "job"))
	answers, details = []document.Block{document.Paragraph(verdict)}, append([]document.Block{&l.Table}, settingsParagraph("All have", settings)...)
	if critic, ok := m.presenter.(MeshCritic); ok {
		jobs := m.jobsOf(m.results[:len(rows)])
		differing, _ := m.splitAxes(jobs)
		answers = append(answers, critic.ProbeAccuracy(rows, func(row, k int) string {
			return words.Phrases(m.describePoint(k, nil), describeJob(differing, &jobs[row]))
		}))
	}
	if a.isScattered() { // There are no curves to show first.
		return append(answers, details...), nil, nil
	}
	return answers, details, nil
}

// observedLabel names the quantity that is observed.
func (m *modelSection) observedLabel() string { return m.Label("u", cmp.Or(m.Observed, "u")) }

// probes reads some rows with their side tables, and picks the values to show at the observations.
func (m *modelSection) probes(positions []int) (rows []*job.Row, values [][]float64, err error) {
	rows, err = m.Snapshot.Sides(positions)
	for _, row := range rows {
		if m.Curve == "" {
			values = append(values, m.Study.Predicted(row))
		} else {
			values = append(values, m.Study.Curve(row, job.Probes, m.Curve))
		}
	}
	return rows, values, err
}

// coordinate returns x, y, z or t of each observation, or nil if they have none.
func (m *modelSection) coordinate(quantity int) Column {
	return *m.Study.Observations.Columns()[quantity]
}

// describePoint returns a text such as "x = 5.08, t = 60", without the omitted quantities.
func (m *modelSection) describePoint(k int, omitted []int) string {
	var parts []string
	for q, name := range observe.Keys[:observe.U] {
		if values := m.coordinate(q); values != nil && !slices.Contains(omitted, q) {
			parts = append(parts, name+" = "+decimal.Short(values[k]))
		}
	}
	return words.Phrases(parts...)
}

// arrangement sorts the observations into tracks. Along a track only one coordinate changes, as for the
// times at one station, or the places at one time.
type arrangement struct {
	along  int
	tracks [][]int
	points int
}

// isScattered reports whether the tracks are too short to draw curves through.
func (a arrangement) isScattered() bool { return 3*len(a.tracks) > a.points }

func (m *modelSection) arranged() arrangement {
	if m.inTracks.tracks == nil {
		along, tracks := m.Study.Observations.Tracks()
		m.inTracks = arrangement{along, tracks, m.Study.Observed.Count}
	}
	return m.inTracks
}
