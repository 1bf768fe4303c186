package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/text/words"
)

// analysis is one measure of the selected rows, arranged in series.
type analysis struct {
	*Rows
	*Measure
	series []*series
	// unplaced lists the rows that are in no series. They are assessed on demand.
	unplaced []int
	// isolated holds a row for each set of parameters that has no series at all.
	isolated []int
	// noRule stands in for the refinement rule of the rows that are in no series.
	noRule *rule
	// extrapolated has the extrapolated value of each row, or NaN. It is nil unless the measure is of values that tend
	// to an unknown limit.
	extrapolated []float64
	// timeOf gives a row's solve time. It is set only with Options.Seconds.
	timeOf func(row int) float64
	// hasShortTimes says that some time is below a millisecond, so that all are written with exponents.
	hasShortTimes bool
	// pictures is nil unless the report draws some.
	pictures []Picture
	// samples is a buffer for the series that is being assessed.
	samples []convergence.Sample
}

// group is rows that differ only in their steps.
type group struct {
	rows   []int
	points []convergence.Point
}

// rowsAt returns the group's rows at the given increasing indexes. It copies nothing if they are consecutive.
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

func analyse(r *Rows, m *Measure) (*analysis, error) {
	a := &analysis{Rows: r, Measure: m, noRule: &rule{cause: m.Cause}}
	if r.Options.Seconds {
		var err error
		if a.timeOf, err = a.seconds(); err != nil {
			return nil, err
		}
		a.hasShortTimes = slices.ContainsFunc(r.Selected, func(row int) bool { return a.timeOf(row) < 1e-3 })
	}
	if m.Absent != "" {
		a.unplaced = r.Selected
		return a, nil
	}
	if m.HasLimit {
		a.extrapolated = slices.Repeat([]float64{math.NaN()}, r.Snapshot.Rows)
	}
	groups, err := a.group()
	if err != nil {
		return nil, err
	}
	points := make([][]convergence.Point, len(groups))
	for i, g := range groups {
		points[i] = g.points
	}
	rules := map[ruleKey]*rule{}
	by := convergence.ByStep
	if len(r.Steps) == 2 {
		by = map[string]convergence.Direction{"h": convergence.ByH, "tau": convergence.ByTau, "both": convergence.ByBoth}[r.Options.By]
	}
	arranged, err := a.arrange(points, by)
	if err != nil {
		return nil, err
	}
	a.series = make([]*series, 0, len(groups))
	for i, found := range arranged {
		a.addGroup(groups[i], found, rules)
	}
	slices.SortStableFunc(a.unplaced, a.Varying.Compare)
	slices.SortStableFunc(a.isolated, a.Varying.Compare)
	return a, nil
}

// arrange finds the series of each group. For the error of one step alone, it takes the series that refine
// only that step, or if a group has none, those that refine both.
func (a *analysis) arrange(points [][]convergence.Point, by convergence.Direction) ([][]convergence.Series, error) {
	switch {
	case a.Only == convergence.Unrefined, by == a.Only, by == convergence.ByBoth, by == convergence.ByStep:
		return convergence.Arrange(points, by), nil
	case by != convergence.Unrefined:
		return nil, Usagef("the errors in %s are estimated by halving %s alone, so they have no order in %s: use %s %[2]s, or submit the grid without halve to another directory",
			a.Dir, a.Only, by, a.Options.Names.By)
	}
	arranged, joint := convergence.Arrange(points, a.Only), convergence.Arrange(points, convergence.ByBoth)
	for i, found := range arranged {
		if len(found) == 0 {
			arranged[i] = joint[i]
		}
	}
	return arranged, nil
}

// group returns the groups of two or more rows, and records all other rows as being in no series. A row that repeats
// the steps of another in its group is in no series either. That happens when two jobs differ only in an axis which the
// problem does not use.
func (a *analysis) group() (groups []group, err error) {
	// Count first: growing a list to a million entries leaves several times its size in garbage.
	var alone, others int
	for rows := range a.Varying.Groups(a.Selected) {
		if len(rows) == 1 {
			alone++
		} else {
			others++
		}
	}
	a.unplaced, a.isolated, groups = make([]int, 0, alone), make([]int, 0, alone), make([]group, 0, others)
	hasRepeats := false
	for rows := range a.Varying.Groups(a.Selected) {
		if len(rows) == 1 {
			a.unplaced, a.isolated = append(a.unplaced, rows[0]), append(a.isolated, rows[0])
			continue
		}
		if last := len(groups) - 1; last >= 0 && slices.EqualFunc(rows, groups[last].points, func(row int, p convergence.Point) bool { return a.point(row) == p }) {
			groups = append(groups, group{rows, groups[last].points}) // Most groups have the same points.
			continue
		}
		g := group{make([]int, 0, len(rows)), make([]convergence.Point, 0, len(rows))}
		for _, row := range rows {
			if p := a.point(row); len(g.points) > 0 && p == g.points[len(g.points)-1] {
				a.unplaced, hasRepeats = append(a.unplaced, row), true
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
		_, err = a.RowsByID() // It fails if the cause is a copy of a file.
	}
	return groups, err
}

// ruleKey identifies a rule, so that it is named only once. Groups with the same
// points share their convergence.Series.
type ruleKey struct {
	shape   *convergence.Series
	extents [2]float64
}

func (a *analysis) addGroup(g group, found []convergence.Series, rules map[ruleKey]*rule) {
	if len(found) == 0 {
		a.isolated = append(a.isolated, g.rows[0])
	}
	var key ruleKey
	for i, step := range a.Steps {
		key.extents[i] = step.Extent.At(g.rows[0])
	}
	inSeries := make([]bool, len(g.rows))
	for i, shape := range found {
		if key.shape = &found[i]; rules[key] == nil {
			rules[key] = &rule{shape.Rule(g.points, key.extents[0], key.extents[1]), a.Cause}
		}
		s := &series{rule: rules[key], rows: g.rowsAt(shape.Members)}
		for _, member := range shape.Members {
			inSeries[member] = true
		}
		setting := a.Setting(s.rows[len(s.rows)-1])
		setting.Finer = func(i, factor int) (float64, float64) {
			return a.withFinerFixedStep(s.rows[i], shape.By, float64(factor))
		}
		a.assess(s, setting, shape)
		a.series = append(a.series, s)
	}
	for i, row := range g.rows {
		if !inSeries[i] {
			a.unplaced = append(a.unplaced, row)
		}
	}
}

// assess gives a series its cells and its summary.
func (a *analysis) assess(s *series, setting convergence.Setting, shape convergence.Series) {
	if a.HasLimit {
		a.extrapolate(s, setting.Order)
		return
	}
	a.samples = a.samples[:0]
	for _, row := range s.rows {
		sample := a.Sample(row)
		sample.Point, sample.Measure = a.point(row), a.Values.At(row)
		a.samples = append(a.samples, sample)
	}
	setting.Estimated, s.cells = a.Estimated, make([]convergence.Verdict, len(s.rows))
	s.Summary = convergence.Assess(setting, shape, a.samples, s.cells)
}

// alone assesses a row that is in no series, as if it were a series of one row.
func (a *analysis) alone(row int) *series {
	s := &series{rule: a.noRule, rows: []int{row}}
	a.assess(s, a.Setting(row), convergence.Series{})
	return s
}

// withFinerFixedStep returns the measure of a row's job with the fixed step divided
// by at least factor, and the actual divisor. It takes a stored row if there is one,
// and otherwise asks the presenter to solve the job.
func (a *analysis) withFinerFixedStep(row int, by convergence.Direction, factor float64) (measure, divisor float64) {
	here := a.point(row)
	finer := convergence.Point{Cells: here.Cells * factor, Steps: here.Steps}
	if by == convergence.ByH {
		finer = convergence.Point{Cells: here.Cells, Steps: here.Steps * factor}
	}
	for wanted := finer; ; {
		i, _ := slices.BinarySearchFunc(a.Selected, wanted, func(other int, p convergence.Point) int {
			return cmp.Or(a.Varying.Compare(other, row), a.point(other).Compare(p))
		})
		if i == len(a.Selected) || a.Varying.Compare(a.Selected[i], row) != 0 {
			return a.Solve(row, finer), factor
		}
		switch found := a.point(a.Selected[i]); {
		case by == convergence.ByH && found.Cells == here.Cells:
			return a.Values.At(a.Selected[i]), found.Steps / here.Steps
		case by == convergence.ByH:
			return a.Solve(row, finer), factor
		case found.Steps == here.Steps:
			return a.Values.At(a.Selected[i]), found.Cells / here.Cells
		default:
			wanted.Cells = max(found.Cells, wanted.Cells+1)
		}
	}
}

// label returns the text that distinguishes a series from the other series.
func (a *analysis) label(s *series) string {
	return cmp.Or(words.Phrases(a.Varying.Describe(s.row()), s.rule.Name), a.Name)
}

// heads returns the headers of a table's two columns.
func (a *analysis) heads() (errorHead, orderHead string) {
	switch {
	case a.HasLimit, a.Estimated && a.ForPaper: // The shorter head lets three series fit across a page.
		return "est. error", "order"
	case a.Estimated:
		return "est. error", "est. order"
	}
	return "error", "order"
}
