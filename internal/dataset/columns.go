package dataset

import (
	"encoding/hex"
	"math"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/internal/column"
	"github.com/fracsweep/sweep/schema"
)

// field is one Parquet column of a table whose records have type R.
type field[R record] struct {
	name  string
	node  parquet.Node
	value func(*R) parquet.Value
}

type record interface {
	run | point | Failure
}

// run is a record of runs.
type run struct {
	id hexID
	schema.Row
}

// point is a record of a side table.
type point struct {
	id     *hexID
	curves [][]float64
	axes   []column.Spread
	index  int
}

// Failure is a record of failures.parquet.
type Failure struct {
	JobID string
	schema.Failure
}

type hexID [2 * len(schema.JobID{})]byte

func toHex(id schema.JobID) (text hexID) {
	hex.Encode(text[:], id[:])
	return text
}

// Plain and dictionary encodings are the ones that every reader knows.
var nodes = map[column.Kind]parquet.Node{
	column.Float:       parquet.Leaf(parquet.DoubleType),
	column.FloatOrNull: parquet.Optional(parquet.Leaf(parquet.DoubleType)),
	column.Integer:     parquet.Encoded(parquet.Int(64), &parquet.Plain),
	column.Time:        parquet.Encoded(parquet.Timestamp(parquet.Microsecond), &parquet.Plain),
	column.Label:       parquet.Encoded(parquet.String(), &parquet.RLEDictionary),
	column.Text:        parquet.Encoded(parquet.String(), &parquet.Plain),
}

func nullIfNaN(v float64) parquet.Value {
	if math.IsNaN(v) {
		return parquet.NullValue()
	}
	return parquet.DoubleValue(v)
}

// newFields returns the Parquet columns of a table: job_id, and then the others.
func newFields[R run | Failure, Part schema.Row | schema.Failure](id func(*R) parquet.Value, part func(*R) *Part, columns []column.Column[Part]) []field[R] {
	fields := []field[R]{{column.JobID, nodes[column.Text], id}}
	for _, c := range columns {
		f, number, text := field[R]{name: c.Name, node: nodes[c.Kind]}, c.Number, c.Text
		switch c.Kind {
		case column.Float:
			f.value = func(r *R) parquet.Value { return parquet.DoubleValue(number(part(r))) }
		case column.FloatOrNull:
			f.value = func(r *R) parquet.Value { return nullIfNaN(number(part(r))) }
		case column.Integer, column.Time:
			f.value = func(r *R) parquet.Value { return parquet.Int64Value(int64(number(part(r)))) }
		case column.Label, column.Text:
			f.value = func(r *R) parquet.Value { return parquet.ValueOf(text(part(r))) }
		}
		fields = append(fields, f)
	}
	return fields
}

func runFields(study schema.Study) []field[run] {
	return newFields(func(r *run) parquet.Value { return parquet.ByteArrayValue(r.id[:]) },
		func(r *run) *schema.Row { return &r.Row }, study.Tables().Runs())
}

func failureFields(study schema.Study) []field[Failure] {
	return newFields(func(f *Failure) parquet.Value { return parquet.ValueOf(f.JobID) },
		func(f *Failure) *schema.Failure { return &f.Failure }, study.Tables().Failures())
}

func sideFields(side column.SideTable[schema.Row]) []field[point] {
	fields := []field[point]{{column.JobID, nodes[column.Label], func(p *point) parquet.Value { return parquet.ByteArrayValue(p.id[:]) }}}
	for i, curve := range side.Curves {
		fields = append(fields, field[point]{curve.Name, nodes[column.FloatOrNull], func(p *point) parquet.Value {
			if p.curves[i] == nil {
				return parquet.NullValue()
			}
			index := p.index
			if i < len(p.axes) {
				index = index / p.axes[i].Stride % p.axes[i].Count
			}
			return nullIfNaN(p.curves[i][index])
		}})
	}
	return fields
}
