package dataset

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/fracsweep/sweep/internal/job"
)

// file is an open Parquet file that belongs to the study.
type file struct{ *parquet.File }

var errNotOurs = errors.New("sweep did not write it")

// openParquet opens a Parquet file for the duration of use.
func openParquet(path string, use func(*parquet.File) error) (err error) {
	source, err := os.Open(path)
	if err != nil {
		return err
	}
	defer source.Close()
	defer func() {
		// The library indexes by numbers that it read from the file, so damage can make it panic.
		if cause := recover(); cause != nil {
			err = &FileError{Path: path, Err: fmt.Errorf("it is damaged (%v)", cause)}
		}
	}()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	opened, err := parquet.OpenFile(source, info.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return &FileError{Path: path, Err: fmt.Errorf("it is damaged or not Parquet (%w)", err)}
	}
	return use(opened)
}

// inspect opens one of the study's files for the duration of use. Every error names the file.
func inspect(path string, study *job.Study, use func(file) error) error {
	err := openParquet(path, func(opened *parquet.File) error {
		versionText, _ := opened.Lookup(formatKey)
		version, err := strconv.Atoi(versionText)
		mark, _ := opened.Lookup(studyKey)
		switch {
		case err != nil:
			err = errNotOurs
		case version > job.FormatVersion:
			return &NewerFormatError{path, version}
		case version != study.Format || mark != studyMark(study):
			err = errors.New("it belongs to another study")
		case !hasSoundFooter(opened.Metadata()):
			err = errors.New("it is damaged (its footer is not as sweep writes it)")
		default:
			if err = use(file{opened}); err == nil {
				return nil
			}
			err = fmt.Errorf("it is damaged (%w)", err)
		}
		return &FileError{Path: path, Err: err}
	})
	dir, name := filepath.Split(path)
	if fileErr, ok := errors.AsType[*FileError](err); ok && slices.Contains(ownDirs(study)[1:], filepath.Base(dir)) {
		fileErr.RunsFile = filepath.Join(dir, "..", runsDir, name)
	}
	return err
}

// hasSoundFooter checks the parts of a footer that are dangerous when damaged: the row count sets the
// size of buffers, and the wrong decompressor can allocate without limit.
func hasSoundFooter(footer *format.FileMetaData) bool {
	var rows int64
	for _, group := range footer.RowGroups {
		rows += group.NumRows
		for i := range group.Columns {
			if group.Columns[i].MetaData.Codec != compression.CompressionCodec() {
				return false
			}
		}
	}
	return rows == footer.NumRows
}

// scanner reads one column, a row group at a time.
type scanner struct {
	file   file
	name   string
	index  int
	buffer []parquet.Value
	seen   int64
	sum    digest
}

func (f file) newScanner(name string) (*scanner, error) {
	leaf, ok := f.Schema().Lookup(name)
	if !ok {
		return nil, fmt.Errorf("no column %q", name)
	}
	return &scanner{file: f, name: name, index: leaf.ColumnIndex, buffer: make([]parquet.Value, min(f.NumRows()+1, 1024))}, nil
}

func (s *scanner) scanGroup(group parquet.RowGroup, visit func([]parquet.Value) error) error {
	if err := scanChunk(group.ColumnChunks()[s.index], s.buffer, func(values []parquet.Value) error {
		s.seen += int64(len(values))
		s.sum.add(values)
		return visit(values)
	}); err != nil {
		return fmt.Errorf("column %s: %w", s.name, err)
	}
	return nil
}

// verify compares the column with its stored length and digest. Call it after reading all row groups.
func (s *scanner) verify() error {
	if s.seen != s.file.NumRows() {
		return fmt.Errorf("column %s has %d values for %d rows", s.name, s.seen, s.file.NumRows())
	}
	if written, _ := s.file.Lookup(digestKey + s.name); written != s.sum.String() {
		return fmt.Errorf("column %s does not hold the values that were written", s.name)
	}
	return nil
}

// scan passes a column's values to visit, in order. They are valid during the call only.
func (f file) scan(name string, visit func([]parquet.Value) error) error {
	s, err := f.newScanner(name)
	if err != nil {
		return err
	}
	for _, group := range f.RowGroups() {
		if err := s.scanGroup(group, visit); err != nil {
			return err
		}
	}
	return s.verify()
}

func scanChunk(chunk parquet.ColumnChunk, buffer []parquet.Value, visit func([]parquet.Value) error) error {
	reader := parquet.NewColumnChunkValueReader(chunk)
	defer reader.Close()
	for {
		n, readErr := reader.ReadValues(buffer)
		if err := visit(buffer[:n]); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			return nil
		}
		if readErr != nil {
			return readErr
		}
	}
}

// appendNumbers appends a numeric column to dst, with NaN for null.
func (f file) appendNumbers(dst []float64, name string) ([]float64, error) {
	err := f.scan(name, appendingTo(&dst))
	return dst, err
}

func appendingTo(numbers *[]float64) func([]parquet.Value) error {
	return func(values []parquet.Value) error {
		dst := *numbers
		for i := range values {
			switch v := &values[i]; v.Kind() {
			case parquet.Double:
				dst = append(dst, v.Double())
			case parquet.Int64:
				dst = append(dst, float64(v.Int64()))
			default:
				if !v.IsNull() {
					return errors.New("not a number")
				}
				dst = append(dst, math.NaN())
			}
		}
		*numbers = dst
		return nil
	}
}

func (f file) eachText(name string, visit func([]byte) error) error {
	return f.scan(name, func(values []parquet.Value) error {
		for i := range values {
			if err := visit(values[i].ByteArray()); err != nil {
				return err
			}
		}
		return nil
	})
}

func (f file) eachID(visit func(job.ID) error) error {
	return f.eachText(job.IDColumn, func(text []byte) error {
		id, err := job.ParseID(text)
		if err != nil {
			return err
		}
		return visit(id)
	})
}

// parquetFiles lists the files that DuckDB's *.parquet would match, by name.
func parquetFiles(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var paths []string
	for _, entry := range entries {
		// On other systems' disks, macOS puts a metadata file named "._NAME" beside each file.
		if strings.HasSuffix(entry.Name(), ".parquet") && !strings.HasPrefix(entry.Name(), "._") {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths, err
}
