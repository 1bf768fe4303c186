package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

// series is rows that differ only in step size, from coarse to fine.
type series struct {
	convergence.Summary
	rule  *convergence.Rule
	rows  []int
	cells []convergence.Verdict
}

// row is any of the series' rows, for the parameters that they share.
func (s *series) row() int { return s.rows[0] }

// shortfall is how far the fitted order is from the expected one. No order at
// all is the farthest.
func (s *series) shortfall() float64 {
	if math.IsNaN(s.Fit) {
		return math.Inf(1)
	}
	return math.Abs(s.Fit - s.Expected)
}

// explain puts a note on one of the series' cells in words.
func (s *series) explain(note convergence.Note) string { return note.Text(s.rule.By, s.Expected) }

// fitNote is the warning on the fitted order, if there is one.
func (s *series) fitNote() string {
	if s.Unsettled {
		return convergence.UnsettledText
	}
	return ""
}

// finestNote is the last note along the series. With inFit, it is the last on a
// cell that the fit uses.
func (s *series) finestNote(inFit bool) convergence.Note {
	for _, cell := range slices.Backward(s.cells) {
		if cell.Note != convergence.NoNote && (!inFit || !cell.Note.Spoils()) {
			return cell.Note
		}
	}
	return convergence.NoNote
}

// warning is the one remark that best explains the series' fit, or its lack of one.
func (s *series) warning() string {
	return cmp.Or(s.explain(s.finestNote(!math.IsNaN(s.Fit))), s.fitNote(), s.explain(s.finestNote(false)))
}

func (s *series) hasWarning() bool { return s.Unsettled || s.finestNote(false) != convergence.NoNote }

// finestUsable is the finest cell that the fit uses. The series must have a fit.
func (s *series) finestUsable() convergence.Verdict {
	i := len(s.cells) - 1
	for s.cells[i].Note.Spoils() {
		i--
	}
	return s.cells[i]
}

// analysis is one measure of the selected rows, arranged in series.
type analysis struct {
	*source
	measure
	// by is the direction that was asked for, if any.
	by     convergence.Direction
	series []*series
	// loose lists the rows that are in no series. They are assessed on demand.
	loose []int
	// isolated holds a row for each set of parameters that has no series at all.
	isolated []int
	samples  []convergence.Sample
	// options holds what the study sets for all of its jobs.
	options solver.Options
}

// group is rows that differ only in their steps.
type group struct {
	rows   []int
	points []convergence.Point
}

// rowsAt returns the rows at rising indexes. It shares the group's memory if they are neighbours.
func (g group) rowsAt(indexes []int) []int {
	if from, to := indexes[0], indexes[len(indexes)-1]+1; to-from == len(indexes) {
		return g.rows[from:to:to]
	}
	rows := make([]int, len(indexes))
	for k, i := range indexes {
		rows[k] = g.rows[i]
	}
	return rows
}

func analyse(s *source, m measure, by convergence.Direction) (*analysis, error) {
	a := &analysis{source: s, measure: m, by: by, options: s.study.Options(schema.Job{}, solver.Auto)}
	if m.basis == fromNothing {
		a.loose = s.rows
		return a, nil
	}
	groups, err := a.group()
	if err != nil {
		return nil, err
	}
	points := make([][]convergence.Point, len(groups))
	for i, g := range groups {
		points[i] = g.points
	}
	rules := map[ruleKey]*convergence.Rule{}
	a.series = make([]*series, 0, len(groups))
	for i, ladders := range convergence.Arrange(points, by) {
		a.addGroup(groups[i], ladders, rules)
	}
	slices.SortStableFunc(a.loose, func(p, q int) int { return compareRows(a.varying, p, q) })
	slices.SortStableFunc(a.isolated, func(p, q int) int { return compareRows(a.varying, p, q) })
	return a, nil
}

// group returns the groups of two or more rows. Rows that are alone are loose,
// and so are those that repeat a point, as two jobs do that differ only in an
// axis which the problem does not use.
func (a *analysis) group() (groups []group, err error) {
	// Lists of a million that grow by steps would leave several times their size in garbage.
	var alone, others int
	for rows := range a.problems {
		if len(rows) == 1 {
			alone++
		} else {
			others++
		}
	}
	a.loose, a.isolated, groups = make([]int, 0, alone), make([]int, 0, alone), make([]group, 0, others)
	hasRepeats := false
	for rows := range a.problems {
		if len(rows) == 1 {
			a.loose, a.isolated = append(a.loose, rows[0]), append(a.isolated, rows[0])
			continue
		}
		if last := len(groups) - 1; last >= 0 && slices.EqualFunc(rows, groups[last].points, func(row int, p convergence.Point) bool { return a.point(row) == p }) {
			groups = append(groups, group{rows, groups[last].points}) // Most groups have the same points.
			continue
		}
		g := group{make([]int, 0, len(rows)), make([]convergence.Point, 0, len(rows))}
		for _, row := range rows {
			if p := a.point(row); len(g.points) > 0 && p == g.points[len(g.points)-1] {
				a.loose, hasRepeats = append(a.loose, row), true
			} else {
				g.rows, g.points = append(g.rows, row), append(g.points, p)
			}
		}
		if len(g.rows) == len(rows) {
			g.rows = rows // Series may keep them, and then need no copy.
		}
		groups = append(groups, g)
	}
	if hasRepeats {
		err = a.refuseCopies()
	}
	return groups, err
}

// refuseCopies names a file that repeats the rows of another.
func (s *source) refuseCopies() error {
	seen := make(map[schema.JobID]struct{}, s.snapshot.Rows)
	return s.snapshot.EachID(func(id schema.JobID) bool {
		_, repeated := seen[id]
		seen[id] = struct{}{}
		return !repeated
	})
}

// ruleKey finds a rule's name again: groups of one shape share their ladders.
type ruleKey struct {
	ladder       *convergence.Ladder
	length, tEnd float64
}

func (a *analysis) addGroup(g group, ladders []convergence.Ladder, rules map[ruleKey]*convergence.Rule) {
	if len(ladders) == 0 {
		a.isolated = append(a.isolated, g.rows[0])
	}
	setting := a.setting(g.rows[0])
	inSeries := make([]bool, len(g.rows))
	for i, ladder := range ladders {
		key := ruleKey{&ladders[i], a.length.at(g.rows[0]), a.endTime.at(g.rows[0])}
		if rules[key] == nil {
			rules[key] = new(ladder.Rule(g.points, key.length, key.tEnd))
		}
		s := &series{rule: rules[key], rows: g.rowsAt(ladder.Members), cells: make([]convergence.Verdict, len(ladder.Members))}
		a.samples = a.samples[:0]
		for k, member := range ladder.Members {
			inSeries[member] = true
			a.samples = append(a.samples, a.sample(a.source, s.rows[k]))
		}
		setting.Finer = func(i, factor int) (float64, float64) { return a.withFinerFixedStep(s.rows[i], ladder.By, factor) }
		s.Summary = convergence.Assess(setting, ladder, a.samples, s.cells)
		a.series = append(a.series, s)
	}
	for i, row := range g.rows {
		if !inSeries[i] {
			a.loose = append(a.loose, row)
		}
	}
}

var noRule = &convergence.Rule{}

// alone assesses a loose row as a series of one.
func (a *analysis) alone(row int) *series {
	s := &series{rule: noRule, rows: []int{row}, cells: make([]convergence.Verdict, 1)}
	a.samples = append(a.samples[:0], a.sample(a.source, row))
	s.Summary = convergence.Assess(a.setting(row), convergence.Ladder{}, a.samples, s.cells)
	return s
}

// label tells a series from the others.
func (a *analysis) label(s *series) string {
	return phrases(describe(a.varying, s.row()), s.rule.Name)
}
