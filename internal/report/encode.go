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
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
)

// dialect is how a format spells null and text.
type dialect struct {
	null  string
	quote func(string) string
}

// encoder returns a function that appends a field's value. NaN and empty text are null.
// Most values repeat the one before, and texts are few, so it spells each only once.
func encoder[R any](f job.Column[R], d dialect) func([]byte, *R) []byte {
	switch {
	case f.Kind == job.Flag:
		return func(line []byte, r *R) []byte { return strconv.AppendBool(line, f.Number(r) != 0) }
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

// recordTable is the content of the JSON and CSV formats.
type recordTable[R any] struct {
	fields  []job.Column[R]
	records iter.Seq[*R]
}

func tableOf[R any](fields []job.Column[R], records []R) recordTable[R] {
	return recordTable[R]{fields, func(yield func(*R) bool) {
		for i := 0; i < len(records) && yield(&records[i]); {
			i++
		}
	}}
}

func (t recordTable[R]) write(w io.Writer, format string) error {
	if format == "json" {
		return t.writeJSON(w)
	}
	return t.writeCSV(w)
}

// writeLines writes each record as a line, with a prefix before each field.
func (t recordTable[R]) writeLines(out *bufio.Writer, d dialect, prefixes []string, end, between string) error {
	encoders := make([]func([]byte, *R) []byte, len(t.fields))
	for i, f := range t.fields {
		encoders[i] = encoder(f, d)
	}
	var line []byte
	for r := range t.records {
		for i, encode := range encoders {
			line = encode(append(line, prefixes[i]...), r)
		}
		if _, err := out.Write(append(line, end...)); err != nil {
			return err
		}
		line = append(line[:0], between...)
	}
	return nil
}

const recordBuffer = 64 << 10

func (t recordTable[R]) writeJSON(w io.Writer) error {
	prefixes, opening := make([]string, len(t.fields)), "\n{"
	for i, f := range t.fields {
		prefixes[i], opening = opening+quoteJSON(f.Name)+":", ","
	}
	out := bufio.NewWriterSize(w, recordBuffer)
	fmt.Fprint(out, "[")
	if err := t.writeLines(out, dialect{"null", quoteJSON}, prefixes, "}", ","); err != nil {
		return err
	}
	fmt.Fprint(out, "\n]\n")
	return out.Flush()
}

func (t recordTable[R]) writeCSV(w io.Writer) error {
	out := bufio.NewWriterSize(w, recordBuffer)
	prefixes := slices.Repeat([]string{","}, len(t.fields))
	prefixes[0] = ""
	for i, f := range t.fields {
		fmt.Fprint(out, prefixes[i], quoteCSV(f.Name))
	}
	fmt.Fprintln(out)
	if err := t.writeLines(out, dialect{"", quoteCSV}, prefixes, "\n", ""); err != nil {
		return err
	}
	return out.Flush()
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
