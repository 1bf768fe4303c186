package datafile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"strconv"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// readParquet reads the columns that hold one value in each row, and leaves out lists and structures.
func readParquet(data []byte) (t *Table, err error) {
	damaged := func(cause string) *Error {
		return &Error{Cause: "the Parquet file cannot be read (" + cause + ")", Remedy: "write it again, or save it as CSV"}
	}
	defer func() {
		// The library indexes by numbers that it read from the file, so damage can make it panic.
		if cause := recover(); cause != nil {
			t, err = nil, damaged(fmt.Sprint(cause))
		}
	}()
	f, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, damaged(err.Error())
	}
	t = &Table{Rows: int(f.NumRows()), header: &header{}}
	for _, leaf := range f.Root().Columns() {
		if !leaf.Leaf() || leaf.Repeated() {
			continue
		}
		c, err := readLeaf(f, leaf)
		if err != nil {
			return nil, damaged(err.Error())
		}
		if len(c.Numbers)+len(c.Texts) != t.Rows {
			return nil, damaged("the column " + quote(c.Name) + " has the wrong length")
		}
		t.Columns = append(t.Columns, c)
		t.header.names, t.header.spellings = append(t.header.names, c.Name), append(t.header.spellings, spellingsOf(c.Name))
	}
	return t, nil
}

func readLeaf(f *parquet.File, leaf *parquet.Column) (Column, error) {
	c, number := Column{Name: leaf.Name()}, numberReader(leaf.Type())
	if number == nil {
		c.NotNumbers = &Error{Cause: "the column " + quote(c.Name) + " does not hold numbers", Remedy: "choose another, or store it as floating-point numbers"}
	}
	buffer := make([]parquet.Value, 1024)
	for _, group := range f.RowGroups() {
		reader := parquet.NewColumnChunkValueReader(group.ColumnChunks()[leaf.Index()])
		var err error
		for n := 0; err == nil; {
			n, err = reader.ReadValues(buffer)
			for _, v := range buffer[:n] {
				switch {
				case number == nil && v.IsNull():
					c.Texts = append(c.Texts, "")
				case number == nil:
					c.Texts = append(c.Texts, v.String())
				case v.IsNull() || math.IsInf(number(v), 0):
					c.Numbers = append(c.Numbers, math.NaN())
				default:
					c.Numbers = append(c.Numbers, number(v))
				}
			}
		}
		if _ = reader.Close(); !errors.Is(err, io.EOF) {
			return c, err
		}
	}
	return c, nil
}

// numberReader returns the conversion for a type's values, or nil if they are not numbers.
func numberReader(t parquet.Type) func(parquet.Value) float64 {
	parse := func(text string) float64 {
		v, _ := strconv.ParseFloat(text, 64) // The text was printed from a number.
		return v
	}
	if logical := t.LogicalType(); logical != nil {
		if decimal, ok := logical.Value.(*format.DecimalType); ok {
			return func(v parquet.Value) float64 { return parse(fmt.Sprintf("%de%d", unscaled(v), -decimal.Scale)) }
		}
	}
	switch t.Kind() {
	case parquet.Double:
		return parquet.Value.Double
	case parquet.Float: // The shortest spelling turns a step of 0.1 back into 0.1.
		return func(v parquet.Value) float64 { return parse(strconv.FormatFloat(float64(v.Float()), 'g', -1, 32)) }
	case parquet.Int32:
		return func(v parquet.Value) float64 { return float64(v.Int32()) }
	case parquet.Int64:
		return func(v parquet.Value) float64 { return float64(v.Int64()) }
	}
	return nil
}

// unscaled returns the digits of a decimal, which is stored as an integer or as bytes in two's complement.
func unscaled(v parquet.Value) *big.Int {
	switch v.Kind() {
	case parquet.Int32:
		return big.NewInt(int64(v.Int32()))
	case parquet.Int64:
		return big.NewInt(v.Int64())
	}
	stored := v.ByteArray()
	n := new(big.Int).SetBytes(stored)
	if len(stored) > 0 && stored[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(stored))))
	}
	return n
}
