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
	name string
	node parquet.Node
	// fill sets dst to the records' values, with their definition levels. The
	// writer of one column has no use for their column index.
	fill func(dst []parquet.Value, records []R)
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

// numberField looks at the kind once for a chunk, and not for each value.
func numberField[R record](name string, kind column.Kind, number func(*R) float64) field[R] {
	return field[R]{name, nodes[kind], func(dst []parquet.Value, records []R) {
		var numbers [chunkRecords]float64
		for i := range records {
			numbers[i] = number(&records[i])
		}
		setNumbers(dst, kind, numbers[:len(records)])
	}}
}

func setNumbers(dst []parquet.Value, kind column.Kind, numbers []float64) {
	switch kind {
	case column.Float:
		for i, v := range numbers {
			dst[i] = parquet.DoubleValue(v)
		}
	case column.FloatOrNull:
		for i, v := range numbers {
			if math.IsNaN(v) {
				dst[i] = parquet.NullValue()
			} else {
				dst[i] = parquet.DoubleValue(v).Level(0, 1, 0)
			}
		}
	default:
		for i, v := range numbers {
			dst[i] = parquet.Int64Value(int64(v))
		}
	}
}

// textField makes a value only where it differs from the one before, since that is slow.
func textField[R record](name string, kind column.Kind, text func(*R) string) field[R] {
	return field[R]{name, nodes[kind], func(dst []parquet.Value, records []R) {
		var value parquet.Value
		var last string
		for i := range records {
			if v := text(&records[i]); i == 0 || v != last {
				value, last = parquet.ValueOf(v), v
			}
			dst[i] = value
		}
	}}
}

func idField[R record](kind column.Kind, id func(*R) *hexID) field[R] {
	return field[R]{column.JobID, nodes[kind], func(dst []parquet.Value, records []R) {
		for i := range records {
			dst[i] = parquet.ByteArrayValue(id(&records[i])[:])
		}
	}}
}

// newFields returns the Parquet columns of a table: job_id, and then the others.
func newFields[R run | Failure](id field[R], columns []column.Column[R]) []field[R] {
	fields := []field[R]{id}
	for _, c := range columns {
		if c.Kind < column.Label {
			fields = append(fields, numberField(c.Name, c.Kind, c.Number))
		} else {
			fields = append(fields, textField(c.Name, c.Kind, c.Text))
		}
	}
	return fields
}

func runFields(study schema.Study) []field[run] {
	inRow := study.Tables().Runs()
	columns := column.Within(func(r *run) *schema.Row { return &r.Row }, inRow)
	for i := range columns {
		number := inRow[i].Number // This spares each value one of Within's calls.
		columns[i].Number = func(r *run) float64 { return number(&r.Row) }
	}
	return newFields(idField(column.Text, func(r *run) *hexID { return &r.id }), columns)
}

func failureFields(study schema.Study) []field[Failure] {
	return newFields(textField(column.JobID, column.Text, func(f *Failure) string { return f.JobID }),
		column.Within(func(f *Failure) *schema.Failure { return &f.Failure }, study.Tables().Failures()))
}

func sideFields(side column.SideTable[schema.Row]) []field[point] {
	fields := []field[point]{idField(column.Label, func(p *point) *hexID { return p.id })}
	for i, curve := range side.Curves {
		fields = append(fields, numberField(curve.Name, column.FloatOrNull, func(p *point) float64 {
			if p.curves[i] == nil {
				return math.NaN()
			}
			index := p.index
			if i < len(p.axes) {
				index = index / p.axes[i].Stride % p.axes[i].Count
			}
			return p.curves[i][index]
		}))
	}
	return fields
}
