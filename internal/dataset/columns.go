package dataset

import (
	"encoding/hex"
	"math"
	"slices"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/internal/job"
)

// field is one Parquet column of a table whose records have type R.
type field[R any] struct {
	name string
	node parquet.Node
	// fill sets dst to this column's values in the records, with Parquet's definition levels (0 for null).
	fill func(dst []parquet.Value, records []R)
	// appendLists replaces fill in a leaf of a list or a map, which has any number of values for a record.
	appendLists func(dst []parquet.Value, records []R) []parquet.Value
}

// run is a record of the table runs: a job's id and its row.
type run struct {
	id hexID
	job.Row
}

// point is a record of a side table.
type point struct {
	id     *hexID
	curves [][]float64
	axes   []job.Spread
	index  int
}

// Failure is a record of failures.parquet.
type Failure struct {
	ID job.ID
	job.Failure
}

type hexID [2 * len(job.ID{})]byte

func toHex(id job.ID) (text hexID) {
	hex.Encode(text[:], id[:])
	return text
}

// nodes gives each column type its Parquet type. It uses only the plain and dictionary encodings,
// which every reader supports.
var nodes = map[job.Type]parquet.Node{
	job.Float:       parquet.Leaf(parquet.DoubleType),
	job.FloatOrNull: parquet.Optional(parquet.Leaf(parquet.DoubleType)),
	job.Integer:     parquet.Encoded(parquet.Int(64), &parquet.Plain),
	job.Time:        parquet.Encoded(parquet.Timestamp(parquet.Microsecond), &parquet.Plain),
	job.Flag:        parquet.Leaf(parquet.BooleanType),
	job.TextOrNull:  parquet.Optional(parquet.Encoded(parquet.String(), &parquet.Plain)),
	job.Label:       parquet.Encoded(parquet.String(), &parquet.RLEDictionary),
	job.Text:        parquet.Encoded(parquet.String(), &parquet.Plain),
}

// numberField returns a numeric column. For speed, it converts a whole chunk of records at once.
func numberField[R any](name string, kind job.Type, number func(*R) float64) field[R] {
	return field[R]{name: name, node: nodes[kind], fill: func(dst []parquet.Value, records []R) {
		var numbers [chunkRecords]float64
		for i := range records {
			numbers[i] = number(&records[i])
		}
		setNumbers(dst, kind, numbers[:len(records)])
	}}
}

func setNumbers(dst []parquet.Value, kind job.Type, numbers []float64) {
	switch kind {
	case job.Float:
		for i, v := range numbers {
			dst[i] = parquet.DoubleValue(v)
		}
	case job.FloatOrNull:
		for i, v := range numbers {
			if math.IsNaN(v) {
				dst[i] = parquet.NullValue()
			} else {
				dst[i] = parquet.DoubleValue(v).Level(0, 1, 0)
			}
		}
	case job.Flag:
		for i, v := range numbers {
			dst[i] = parquet.BooleanValue(v != 0)
		}
	default:
		for i, v := range numbers {
			dst[i] = parquet.Int64Value(int64(v))
		}
	}
}

// textField returns a text column. Making a parquet.Value is slow, so it reuses the last one while the
// text repeats.
func textField[R any](name string, kind job.Type, text func(*R) string) field[R] {
	return field[R]{name: name, node: nodes[kind], fill: func(dst []parquet.Value, records []R) {
		var value parquet.Value
		var last string
		for i := range records {
			if v := text(&records[i]); i == 0 || v != last {
				value, last = textValue(v, kind), v
			}
			dst[i] = value
		}
	}}
}

func textValue(text string, kind job.Type) parquet.Value {
	switch {
	case kind != job.TextOrNull:
		return parquet.ValueOf(text)
	case text == "":
		return parquet.NullValue()
	}
	return parquet.ValueOf(text).Level(0, 1, 0)
}

func idField[R any](kind job.Type, id func(*R) *hexID) field[R] {
	return field[R]{name: job.IDColumn, node: nodes[kind], fill: func(dst []parquet.Value, records []R) {
		for i := range records {
			dst[i] = parquet.ByteArrayValue(id(&records[i])[:])
		}
	}}
}

func newFields[R any](columns []job.Column[R]) (fields []field[R]) {
	for _, c := range columns {
		switch {
		case c.Elements != nil:
			fields = append(fields, listFields(c)...)
		case c.Kind < job.Label:
			fields = append(fields, numberField(c.Name, c.Kind, c.Number))
		default:
			fields = append(fields, textField(c.Name, c.Kind, c.Text))
		}
	}
	return fields
}

func runFields(study *job.Study) []field[run] {
	inRow := study.RunColumns()
	columns := job.Within(func(r *run) *job.Row { return &r.Row }, inRow)
	for i := range columns {
		number := inRow[i].Number // This saves one call through Within for each value.
		columns[i].Number = func(r *run) float64 { return number(&r.Row) }
	}
	return slices.Insert(newFields(columns), 0, idField(job.Text, func(r *run) *hexID { return &r.id }))
}

func failureFields(study *job.Study) []field[Failure] {
	id := job.Column[Failure]{Name: job.IDColumn, Kind: job.Text, Text: func(f *Failure) string { return f.ID.String() }}
	return newFields(slices.Insert(job.Within(func(f *Failure) *job.Failure { return &f.Failure }, study.FailureColumns()), 0, id))
}

func sideFields(side job.SideTable) []field[point] {
	fields := []field[point]{idField(job.Label, func(p *point) *hexID { return p.id })}
	for i, curve := range side.Curves {
		fields = append(fields, numberField(curve.Name, job.FloatOrNull, func(p *point) float64 {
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
