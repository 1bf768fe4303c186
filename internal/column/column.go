// Package column has the types that describe a column of the results. Package
// schema lists the columns, and the codec, the Parquet files and the report
// follow that list. R is the type of the record that a column is part of.
package column

import "strings"

// JobID is the first column of every table.
const JobID = "job_id"

// Kind is how a column's values are stored.
type Kind uint8

// The kinds. Those before Label are read and set as numbers, the others as text.
const (
	Float Kind = iota
	// FloatOrNull is NaN in memory where it is null in a file.
	FloatOrNull
	Integer
	// Time counts microseconds since 1970.
	Time
	// Label is text that many records share.
	Label
	Text
)

// Column is one value of each record.
type Column[R any] struct {
	Name string
	Kind Kind
	// Symbol, if set, stands for the name in tables and plots.
	Symbol string
	// Stage and Norm are set for an error, or a difference between meshes.
	Stage, Norm string

	// The setters are nil for a column that follows from the others.
	Number    func(*R) float64
	SetNumber func(*R, float64)
	Text      func(*R) string
	SetText   func(*R, string)
}

// Within turns the columns of a part of a record into columns of the whole.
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
		if c.SetText != nil {
			l.SetText = func(r *Whole, v string) { c.SetText(part(r), v) }
		}
	}
	return lifted
}

// SideTable is a table beside runs, with many records for each job.
type SideTable[R any] struct {
	// Name is a plural, and names the table's folder.
	Name string
	// Length is the number of records that a job must have.
	Length func(*R) int
	// Axes, unless it is nil, gives the lengths of the first curves. A job's records
	// cover every combination of those, the first varying fastest. Only files repeat
	// their values for each record.
	Axes func(*R) []int
	// Curves are the columns after JobID. The axes and the next are never Optional.
	Curves []Curve[R]
}

// Spread says which of a curve's Count values a record has: record i has value
// i / Stride % Count.
type Spread struct{ Count, Stride int }

// AxisSpreads has an entry for each of the first curves that is an axis.
func (t SideTable[R]) AxisSpreads(r *R) (spreads []Spread) {
	if t.Axes == nil {
		return nil
	}
	stride := 1
	for _, count := range t.Axes(r) {
		spreads = append(spreads, Spread{count, stride})
		stride *= count
	}
	return spreads
}

// Bytes is the most that a job's curves take, in memory or in a message.
func (t SideTable[R]) Bytes(r *R) int {
	axes := t.AxisSpreads(r)
	values := (len(t.Curves) - len(axes)) * t.Length(r)
	for _, axis := range axes {
		values += axis.Count
	}
	return 8 * values
}

// Noun is what the table holds for one job, as in "profile".
func (t SideTable[R]) Noun() string { return strings.TrimSuffix(t.Name, "s") }

// Curve is a column of a side table: a number for each of a job's records.
type Curve[R any] struct {
	Name string
	// Optional says that a job may have no values, which is stored as nulls.
	Optional  bool
	Values    func(*R) []float64
	SetValues func(*R, []float64)
}
