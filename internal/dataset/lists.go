package dataset

import (
	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/internal/job"
)

// listFields returns the Parquet leaves of a column of lists or maps. They share the column's name and node.
func listFields[R any](c job.Column[R]) (fields []field[R]) {
	key := func(e job.Element) parquet.Value { return parquet.ValueOf(e.Key) }
	text := func(e job.Element) parquet.Value { return parquet.ValueOf(e.Text) }
	number := func(e job.Element) parquet.Value { return parquet.DoubleValue(e.Number) }

	node, leaves := parquet.List(nodes[job.Float]), []func(job.Element) parquet.Value{number}
	switch c.Kind {
	case job.NumberMap:
		node, leaves = parquet.Map(nodes[job.Text], nodes[job.Float]), append(leaves[:0], key, number)
	case job.WarningList:
		node, leaves = parquet.List(parquet.Group{"code": nodes[job.Text], "text": nodes[job.Text]}), append(leaves[:0], key, text)
	}
	for _, leaf := range leaves {
		fields = append(fields, field[R]{name: c.Name, node: node, appendLists: func(dst []parquet.Value, records []R) []parquet.Value {
			for i := range records {
				elements := c.Elements(&records[i])
				if len(elements) == 0 {
					dst = append(dst, parquet.NullValue()) // The definition level 0 is an empty list.
				}
				for k, e := range elements {
					dst = append(dst, leaf(e).Level(min(k, 1), 1, 0)) // The repetition level 0 starts a record.
				}
			}
			return dst
		}})
	}
	return fields
}
