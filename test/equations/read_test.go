package equations

import (
	"encoding/csv"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/parquet-go/parquet-go"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readText(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

func readCSV(t *testing.T, path string) [][]string {
	t.Helper()
	file, err := os.Open(path)
	check(t, err)
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	check(t, err)
	return records
}

// record holds the values of a stored row as text, by column. A null is empty.
type record map[string]string

func (r record) number(t *testing.T, column string) float64 {
	t.Helper()
	v, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		t.Fatalf("column %s: %v", column, err)
	}
	return v
}

// readTable reads a table of a results directory without sweep's own reader.
func readTable(t *testing.T, dir, table string) (columns []string, records []record) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, table, "*.parquet"))
	check(t, err)
	for _, path := range paths {
		file, err := os.Open(path)
		check(t, err)
		reader := parquet.NewReader(file)
		columns = nil
		for _, field := range reader.Schema().Fields() {
			columns = append(columns, field.Name())
		}
		for rows := make([]parquet.Row, 1); ; {
			n, err := reader.ReadRows(rows)
			if n == 0 && errors.Is(err, io.EOF) {
				break
			} else if n == 0 {
				t.Fatal(err)
			}
			r := record{}
			for i, v := range rows[0] {
				if v.Kind() == parquet.Double {
					r[columns[i]] = strconv.FormatFloat(v.Double(), 'g', -1, 64)
				} else if !v.IsNull() {
					r[columns[i]] = v.String()
				}
			}
			records = append(records, r)
		}
		check(t, file.Close())
	}
	return columns, records
}
