package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

// schemes numbers the schemes, so that the scheme column is like any other.
// Tables follow these numbers, and show those of the highest order first.
var schemes = func() (all []solver.Scheme) {
	for _, name := range equation.Schemes {
		all = append(all, solver.Scheme(name))
	}
	slices.SortStableFunc(all, func(a, b solver.Scheme) int { return cmp.Compare(b.Orders()[0], a.Orders()[0]) })
	return all
}()

// column holds a value for each row, or a single one that all rows share.
type column []float64

func (c column) at(row int) float64 {
	if len(c) == 1 {
		return c[0]
	}
	return c[row]
}

// parameter is a column, other than the steps, on which a solution depends.
type parameter struct {
	name, symbol string
	column
	// varies says that the selected rows do not all share one value.
	varies bool
	// inFull holds the values that would print like another, and so show all their digits.
	inFull map[float64]bool
}

func (p *parameter) variesIn(rows []int) bool {
	return slices.ContainsFunc(rows, func(row int) bool { return cmp.Compare(p.at(row), p.at(rows[0])) != 0 })
}

// tellApart finds the values among the rows that print alike but differ. It may overwrite room.
func (p *parameter) tellApart(rows []int, room []float64) {
	values := room[:0]
	for _, row := range rows {
		if v := p.at(row); len(values) == 0 || v != values[len(values)-1] {
			values = append(values, v)
		}
	}
	slices.Sort(values)
	values, p.inFull = slices.Compact(values), map[float64]bool{}
	for i, v := range values[1:] {
		if below := values[i]; v-below < 1e-10*math.Abs(v) && decimal.Format(below) == decimal.Format(v) {
			p.inFull[below], p.inFull[v] = true, true
		}
	}
}

// value is the parameter's value in a row, for people. It is empty for null.
func (p *parameter) value(row int) string {
	switch v := p.at(row); {
	case p.name == "scheme":
		return string(schemes[int(v)])
	case math.IsNaN(v):
		return ""
	case p.inFull[v]:
		return strconv.FormatFloat(v, 'g', -1, 64)
	case v == math.Pi:
		return "π"
	default:
		return decimal.Format(v)
	}
}

// describe lists parameters, as in "α = 0.5, β = 1.8".
func describe(parameters []*parameter, row int) string {
	var parts []string
	for _, p := range parameters {
		if value := p.value(row); p.name == "scheme" {
			parts = append(parts, value)
		} else if value != "" {
			parts = append(parts, p.symbol+" = "+value)
		}
	}
	return strings.Join(parts, ", ")
}

func compareRows(parameters []*parameter, a, b int) int {
	for _, p := range parameters {
		// Nearly all values are numbers, for which this is faster than cmp.Compare alone.
		switch x, y := p.at(a), p.at(b); {
		case x < y:
			return -1
		case x > y:
			return 1
		case x != y && math.IsNaN(x) != math.IsNaN(y):
			return cmp.Compare(x, y)
		}
	}
	return 0
}

func filter(parameters []*parameter, keep func(*parameter) bool) []*parameter {
	return slices.DeleteFunc(slices.Clone(parameters), func(p *parameter) bool { return !keep(p) })
}

// source is the rows of a results directory that a report is about.
type source struct {
	dir      string
	snapshot *dataset.Snapshot
	study    schema.Study
	tables   *schema.Tables
	columns  map[string]column
	// spare is empty, with room for a column. Most prove constant, and leave theirs here.
	spare []float64
	// grid is the last that was submitted. It is nil if it was not read, or gridFault says why not.
	grid      *schema.Grid
	gridFault error
	observed  *schema.Observations
	// drawnStage is cn or rem2, and drawsLog puts u on a logarithmic axis.
	drawnStage string
	drawsLog   bool

	// parameters are in the order by which rows are sorted, and varying is those
	// of them that vary.
	parameters, varying            []*parameter
	scheme, alpha, beta            *parameter
	kAlpha, kBeta, length, endTime *parameter
	cells, steps                   column
	// typed holds those of the parameters that loadTypedSteps adds.
	typed []*parameter

	where *condition
	// rows lists the selected rows, sorted by their parameters and then their steps.
	rows []int

	census
	examiner *evidence.Examiner
	isBox    bool
	// examined is in the order of rows, and has some or all of problemCount problems.
	examined     []examination
	problemCount int
	// isChecked says that a check will follow, which needs all the evidence.
	isChecked bool
	// spentSeconds is the estimated cost of the jobs that the report has solved.
	spentSeconds float64
}

func open(dir string) (*source, error) {
	snapshot, err := dataset.Read(dir)
	if err != nil {
		return nil, err
	}
	study := snapshot.Manifest.Study
	s := &source{dir: dir, snapshot: snapshot, study: study, tables: study.Tables(), columns: map[string]column{}, observed: study.Observations}
	s.loadGrid()
	return s, nil
}

// column reads a numeric column, or the scheme's number, once.
func (s *source) column(name string) (column, error) {
	if c, ok := s.columns[name]; ok {
		return c, nil
	}
	read := s.snapshot.AppendNumbers
	if name == "scheme" {
		read = s.appendSchemeNumbers
	}
	values, err := read(s.spare, name)
	s.spare = nil
	if err != nil {
		return nil, err
	}
	if len(values) > 1 && !slices.ContainsFunc(values, func(v float64) bool { return cmp.Compare(v, values[0]) != 0 }) {
		s.spare, values = values[:0], []float64{values[0]}
	}
	s.columns[name] = values
	return values, nil
}

func (s *source) appendSchemeNumbers(numbers []float64, name string) ([]float64, error) {
	codes, labels, err := s.snapshot.Labels(name)
	if err != nil {
		return nil, err
	}
	ofCode := make([]float64, len(labels))
	for code, label := range labels {
		if ofCode[code] = schemeNumber(label); ofCode[code] < 0 {
			return nil, fmt.Errorf("%s has rows of the scheme %q, which this release does not know: use a newer one", s.dir, label)
		}
	}
	numbers = slices.Grow(numbers, len(codes))
	for _, code := range codes {
		numbers = append(numbers, ofCode[code])
	}
	return numbers, nil
}

func schemeNumber(name string) float64 { return float64(slices.Index(schemes, solver.Scheme(name))) }

// selectRows loads the parameters, and keeps the rows that where accepts.
func (s *source) selectRows(where string) (err error) {
	if err := s.loadParameters(); err != nil {
		return err
	}
	s.rows = make([]int, s.snapshot.Rows)
	for row := range s.rows {
		s.rows[row] = row
	}
	if where != "" {
		if err := s.narrow(where); err != nil {
			return err
		}
	}
	s.sortRows()
	return nil
}

// sortRows also finds the parameters that vary among the rows.
func (s *source) sortRows() {
	for _, p := range s.parameters {
		if p.varies = p.variesIn(s.rows); p.varies {
			s.spare = slices.Grow(s.spare, len(s.rows))
			p.tellApart(s.rows, s.spare)
		}
	}
	s.varying = filter(s.parameters, func(p *parameter) bool { return p.varies })
	keys := slices.Concat(s.varying, []*parameter{{column: s.cells}, {column: s.steps}})
	slices.SortFunc(s.rows, func(a, b int) int { return cmp.Or(compareRows(keys, a, b), a-b) })
}

// symbol stands for an axis that has no label, and in sentences.
func (s *source) symbol(name string) string {
	for _, c := range s.tables.Parameters {
		if c.Name == name && c.Symbol != "" {
			return c.Symbol
		}
	}
	return name
}

// labelOr is the grid's label for a quantity, or else the given name.
func (s *source) labelOr(quantity, name string) string {
	if s.grid == nil {
		return name
	}
	return cmp.Or(s.grid.Labels[quantity], name)
}

func (s *source) loadParameters() (err error) {
	add := func(name string) *parameter {
		p := &parameter{name: name, symbol: s.labelOr(name, s.symbol(name))}
		if err == nil {
			p.column, err = s.column(name)
		}
		s.parameters = append(s.parameters, p)
		return p
	}
	s.scheme, s.kAlpha, s.kBeta, s.length, s.endTime = add("scheme"), add("k_alpha"), add("k_beta"), add("length"), add("t_end")
	// An axis that the problem does not use, like n in cells = "2^n", acts only
	// through the other columns, and must not split a series.
	for _, name := range s.study.ProblemAxes() {
		add(name)
	}
	// A problem whose formulas use a step is another problem for each size of it.
	if s.study.ProblemUses("h", "cells") {
		add("cells")
	}
	if s.study.ProblemUses("tau", "steps") {
		add("steps")
	}
	s.alpha, s.beta = add("alpha"), add("beta")
	if err != nil {
		return err
	}
	if s.cells, err = s.column("cells"); err != nil {
		return err
	}
	if s.steps, err = s.column("steps"); err != nil {
		return err
	}
	if err := s.loadTypedSteps(); err != nil {
		return err
	}
	return s.dropRefiningAxes()
}

func (s *source) point(row int) convergence.Point {
	return convergence.Point{Cells: int(s.cells.at(row)), Steps: int(s.steps.at(row))}
}

func (s *source) h(row int) float64   { return decimal.Step(s.length.at(row), int(s.cells.at(row))) }
func (s *source) tau(row int) float64 { return decimal.Step(s.endTime.at(row), int(s.steps.at(row))) }

func (s *source) spaceStep(row int) convergence.Step {
	return convergence.Step{Extent: s.length.at(row), Count: s.point(row).Cells}
}

func (s *source) timeStep(row int) convergence.Step {
	return convergence.Step{Extent: s.endTime.at(row), Count: s.point(row).Steps}
}

func (s *source) hName(row int) string   { return s.spaceStep(row).String() }
func (s *source) tauName(row int) string { return s.timeStep(row).String() }
