package job

import (
	"slices"
	"time"
)

// IDColumn is the first column of every table.
const IDColumn = "job_id"

// Type says how a column's values are stored.
type Type uint8

// The types before Label are read and set as numbers, and the remaining types as text.
const (
	Float Type = iota
	// FloatOrNull is NaN in memory where it is null in a file.
	FloatOrNull
	Integer
	// Time counts microseconds since 1970.
	Time
	// Flag is a boolean, read as 0 or 1.
	Flag
	// Label is text that many records share.
	Label
	Text
	// TextOrNull is empty in memory where it is null in a file.
	TextOrNull
	// The remaining types hold several Elements each; see ListColumn.
	NumberList
	NumberMap
	WarningList
)

// Column reads and sets one value in records of type R.
type Column[R any] struct {
	Name string
	Kind Type
	// Symbol, if set, replaces the name in tables and plots.
	Symbol string
	// Stage and Norm are set if the column holds an error, or a difference between meshes. They say which stage of the
	// solution it measures, and in which norm.
	Stage, Norm string

	// A column has either the Number or the Text functions. Its setter is nil if
	// its value follows from the other columns.
	Number    func(*R) float64
	SetNumber func(*R, float64)
	Text      func(*R) string
	SetText   func(*R, string)
	// Elements is set, beside Text, for a list or a map.
	Elements func(*R) []Element
}

// NumberParameter is the column for Job.Numbers[index].
func NumberParameter(name string, index int) Column[Job] {
	return numberColumn(name, Float, func(j *Job) *float64 { return &j.Numbers[index] })
}

// TextParameter is the column for Job.Texts[index].
func TextParameter(name string, index int) Column[Job] {
	return textColumn(name, Label, func(j *Job) *string { return &j.Texts[index] })
}

// FlagColumn is a column of booleans that cannot be set.
func FlagColumn[R any](name string, value func(*R) bool) Column[R] {
	return Column[R]{Name: name, Kind: Flag, Number: func(r *R) float64 {
		if value(r) {
			return 1
		}
		return 0
	}}
}

func numberColumn[R any](name string, kind Type, field func(*R) *float64) Column[R] {
	return Column[R]{Name: name, Kind: kind,
		Number: func(r *R) float64 { return *field(r) }, SetNumber: func(r *R, v float64) { *field(r) = v }}
}

func textColumn[R any](name string, kind Type, field func(*R) *string) Column[R] {
	return Column[R]{Name: name, Kind: kind,
		Text: func(r *R) string { return *field(r) }, SetText: func(r *R, v string) { *field(r) = v }}
}

// OutputColumns returns a column for each of the study's outputs.
func (s *Study) OutputColumns() (columns []Column[Row]) {
	for i, o := range s.Outputs {
		c := numberColumn(o.Name, FloatOrNull, func(r *Row) *float64 { return &r.Outputs[i] })
		c.Stage, c.Norm = o.Stage, o.Norm
		columns = append(columns, c)
	}
	return columns
}

// RunColumns returns the columns of the table runs that follow job_id.
func (s *Study) RunColumns() []Column[Row] {
	columns := append(Within(func(r *Row) *Job { return &r.Job }, s.Parameters), s.OutputColumns()...)
	if s.HasMethods {
		columns = append(columns, textColumn("method", Label, func(r *Row) *string { return &r.Method }))
	}
	columns = append(columns, numberColumn("solve_seconds", Float, func(r *Row) *float64 { return &r.Seconds }))
	return append(columns, Within(func(r *Row) *Origin { return &r.Origin }, originColumns)...)
}

// FailureColumns returns the columns of the table failures that follow job_id.
func (s *Study) FailureColumns() []Column[Failure] {
	return slices.Concat(
		Within(func(f *Failure) *Job { return &f.Job }, s.Parameters),
		[]Column[Failure]{textColumn("reason", Text, func(f *Failure) *string { return &f.Reason })},
		Within(func(f *Failure) *Origin { return &f.Origin }, originColumns))
}

// HasColumn reports whether any table of the study has a column of this name.
func (s *Study) HasColumn(name string) bool {
	inSide := func(side SideTable) bool {
		return slices.ContainsFunc(side.Curves, func(c Curve) bool { return c.Name == name })
	}
	return name == IDColumn || slices.ContainsFunc(s.Sides, inSide) ||
		slices.ContainsFunc(s.RunColumns(), func(c Column[Row]) bool { return c.Name == name }) ||
		slices.ContainsFunc(s.FailureColumns(), func(c Column[Failure]) bool { return c.Name == name })
}

// FieldName returns the name under which a parameter appears in a record that also holds results. If a
// result already has the parameter's name, the parameter gets the prefix "axis_".
func (s *Study) FieldName(parameter string, isResult func(name string) bool) string {
	name := parameter
	for isResult(name) || (name != parameter && (slices.Contains(s.Numbers, name) || slices.Contains(s.Texts, name))) {
		name = "axis_" + name
	}
	return name
}

var originColumns = []Column[Origin]{
	textColumn("worker", Label, func(o *Origin) *string { return &o.Worker }),
	{
		Name: "finished_at", Kind: Time,
		Number:    func(o *Origin) float64 { return float64(o.FinishedAt.UnixMicro()) },
		SetNumber: func(o *Origin, v float64) { o.FinishedAt = time.UnixMicro(int64(v)).UTC() },
	},
	textColumn("version", Label, func(o *Origin) *string { return &o.Version }),
}

// Within turns the columns of a part of a record into columns of the whole record.
func Within[Whole, Part any](part func(*Whole) *Part, columns []Column[Part]) []Column[Whole] {
	lifted := make([]Column[Whole], len(columns))
	for i := range columns {
		c, l := &columns[i], &lifted[i]
		*l = Column[Whole]{Name: c.Name, Kind: c.Kind, Symbol: c.Symbol, Stage: c.Stage, Norm: c.Norm}
		if c.Number != nil {
			l.Number = func(r *Whole) float64 { return c.Number(part(r)) }
		}
		if c.SetNumber != nil {
			l.SetNumber = func(r *Whole, v float64) { c.SetNumber(part(r), v) }
		}
		if c.Text != nil {
			l.Text = func(r *Whole) string { return c.Text(part(r)) }
		}
		if c.Elements != nil {
			l.Elements = func(r *Whole) []Element { return c.Elements(part(r)) }
		}
		if c.SetText != nil {
			l.SetText = func(r *Whole, v string) { c.SetText(part(r), v) }
		}
	}
	return lifted
}
