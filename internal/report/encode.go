package report

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"math"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
)

// dialect is how a format spells null and text, and punctuates a table.
type dialect struct {
	null  string
	quote func(string) string
	// nests says that a list is written as it is, and not as text.
	nests bool
	// opening and closing surround all records, start and end surround each, and between separates two.
	opening, closing, start, end, between string
}

var dialects = map[string]dialect{
	"json": {null: "null", quote: quoteJSON, nests: true, opening: "[", closing: "\n]\n", start: "\n{", end: "}", between: ","},
	"csv":  {quote: quoteCSV, opening: "\n", end: "\n"},
}

// encoder returns a function that appends a field's value. NaN and empty text are null.
// Most values repeat the one before, and texts are few, so it spells each only once.
func encoder[R any](f job.Column[R], d dialect) func([]byte, *R) []byte {
	switch {
	case f.Kind == job.Flag:
		return func(line []byte, r *R) []byte { return strconv.AppendBool(line, f.Number(r) != 0) }
	case f.Elements != nil && d.nests:
		return func(line []byte, r *R) []byte { return append(line, f.Text(r)...) }
	case f.Text != nil:
		spelt := map[string]string{"": d.null}
		last, spelling := "", d.null
		return func(line []byte, r *R) []byte {
			if text := f.Text(r); text != last {
				if _, ok := spelt[text]; !ok {
					spelt[text] = d.quote(text)
				}
				last, spelling = text, spelt[text]
			}
			return append(line, spelling...)
		}
	}
	last, spelling := math.NaN(), []byte(nil)
	return func(line []byte, r *R) []byte {
		switch v := f.Number(r); {
		case v == last:
		case math.IsNaN(v) || math.IsInf(v, 0):
			return append(line, d.null...)
		case v == math.Trunc(v) && math.Abs(v) < 1e15:
			last, spelling = v, strconv.AppendInt(spelling[:0], int64(v), 10)
		default:
			last, spelling = v, strconv.AppendFloat(spelling[:0], v, 'g', -1, 64)
		}
		return append(line, spelling...)
	}
}

// writeTable writes records as CSV, or as a JSON array of objects. Either way each record takes one line.
func writeTable[R any](w io.Writer, format string, fields []job.Column[R], records iter.Seq[*R]) error {
	d := dialects[format]
	header, prefixes := "", make([]string, len(fields))
	encoders := make([]func([]byte, *R) []byte, len(fields))
	for i, f := range fields {
		if encoders[i] = encoder(f, d); i > 0 {
			prefixes[i] = ","
		}
		if format == "json" {
			prefixes[i] += d.quote(f.Name) + ":"
		} else {
			header += prefixes[i] + d.quote(f.Name)
		}
	}
	out := bufio.NewWriterSize(w, 64<<10)
	fmt.Fprint(out, header, d.opening)
	var line []byte
	for r := range records {
		line = append(line, d.start...)
		for i, encode := range encoders {
			line = encode(append(line, prefixes[i]...), r)
		}
		if _, err := out.Write(append(line, d.end...)); err != nil {
			return err
		}
		line = append(line[:0], d.between...)
	}
	fmt.Fprint(out, d.closing)
	return out.Flush()
}

// pointers yields the address of each record.
func pointers[R any](records []R) iter.Seq[*R] {
	return func(yield func(*R) bool) {
		for i := 0; i < len(records) && yield(&records[i]); {
			i++
		}
	}
}

func quoteJSON(text string) string {
	quoted, _ := json.Marshal(text) // every string has an encoding
	return string(quoted)
}

// quoteCSV also keeps a spreadsheet from running the text as a formula.
func quoteCSV(text string) string {
	if strings.IndexAny(text, "=+-@\t\r") == 0 {
		text = "'" + text
	}
	var quoted bytes.Buffer
	_ = csv.NewWriter(&quoted).WriteAll([][]string{{text}}) // a buffer cannot fail
	return strings.TrimSuffix(quoted.String(), "\n")
}
