package dataset

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math/bits"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress/zstd"

	"github.com/fracsweep/sweep/internal/job"
)

const (
	formatKey = "sweep.format_version"
	studyKey  = "sweep.study"

	chunkRecords    = 64      // This many records are turned into columns at a time, so that they fit the L1 cache.
	rowGroupRecords = 1 << 17 // This limits the memory that writing or reading takes.
)

var compression = &zstd.Codec{Level: zstd.SpeedFastest}

// pageBuffers hands out small buffers, because every column of every open file holds at least one.
var pageBuffers = parquet.NewChunkBufferPool(4 << 10)

// studyMark ties a file to its study, so that a stray one is never read as rows.
func studyMark(study *job.Study) string {
	profiles, _ := study.Side(job.Profiles)
	return fmt.Sprintf("%s profile=%t", study.Mark(), profiles != nil)
}

// table writes files of one kind of record, one file at a time.
type table[R any] struct {
	columns []field[R]
	options []parquet.WriterOption

	draft   *draft          // nil between files
	writer  *parquet.Writer //nolint:staticcheck // GenericWriter wants a Go type, and the columns depend on the study
	chunk   []R
	values  []parquet.Value
	digests []digest
	inGroup int
}

func newTable[R any](study *job.Study, columns []field[R]) *table[R] {
	group := orderedGroup{Group: parquet.Group{}}
	for _, c := range columns {
		group.Group[c.name] = c.node
		group.names = append(group.names, c.name)
	}
	group.names = slices.Compact(group.names) // The leaves of a list share its name.
	return &table[R]{columns: columns, options: []parquet.WriterOption{
		parquet.NewSchema("sweep", group),
		parquet.Compression(compression),
		parquet.DataPageVersion(1),
		// zstd needs megabytes of history for a page over 64 KiB, so keep pages below that.
		parquet.PageBufferSize(30 << 10),
		parquet.ColumnPageBuffers(pageBuffers),
		parquet.KeyValueMetadata(formatKey, strconv.Itoa(study.Format)),
		parquet.KeyValueMetadata(studyKey, studyMark(study)),
	}}
}

// writeAll replaces the file at path with one that holds the records.
func (t *table[R]) writeAll(path string, records []R) error {
	if err := t.begin(path); err != nil {
		return err
	}
	defer t.discard()
	for _, r := range records {
		if err := t.add(r); err != nil {
			return err
		}
	}
	return t.publish()
}

func (t *table[R]) begin(path string) error {
	d, err := newDraft(path)
	if err != nil {
		return err
	}
	t.draft, t.writer, t.digests = d, parquet.NewWriter(d.File, t.options...), make([]digest, len(t.columns))
	return nil
}

func (t *table[R]) add(r R) error {
	if t.chunk = append(t.chunk, r); len(t.chunk) < chunkRecords {
		return nil
	}
	return t.writeChunk()
}

func (t *table[R]) writeChunk() error {
	if len(t.chunk) == 0 {
		return nil
	}
	for index, out := range t.writer.ColumnWriters() {
		if c := &t.columns[index]; c.appendLists != nil {
			t.values = c.appendLists(t.values[:0], t.chunk)
		} else {
			t.values = slices.Grow(t.values[:0], len(t.chunk))[:len(t.chunk)]
			c.fill(t.values, t.chunk)
		}
		t.digests[index].add(t.values)
		if _, err := out.WriteRowValues(t.values); err != nil {
			return err
		}
	}
	t.inGroup += len(t.chunk)
	clear(t.chunk)
	t.chunk = t.chunk[:0]
	if t.inGroup < rowGroupRecords {
		return nil
	}
	t.inGroup = 0
	return t.writer.Flush()
}

// publish makes the current file, if there is one, durable and visible.
func (t *table[R]) publish() error {
	if t.draft == nil {
		return nil
	}
	err := t.writeChunk()
	if err == nil {
		for index, c := range t.columns {
			if c.appendLists == nil { // sweep never reads lists back.
				t.writer.SetKeyValueMetadata(digestKey+c.name, t.digests[index].String())
			}
		}
		err = t.writer.Close()
	}
	if err == nil {
		err = dropSizeStatistics(t.draft.File, t.writer.File().Metadata())
	}
	if err != nil {
		t.discard()
		return err
	}
	d := t.draft
	t.draft, t.writer, t.inGroup = nil, nil, 0
	return d.publish()
}

func (t *table[R]) discard() {
	if t.draft != nil {
		t.draft.discard()
	}
	t.draft, t.writer, t.chunk, t.inGroup = nil, nil, nil, 0
}

// orderedGroup keeps columns in the given order; parquet.Group sorts them by name.
type orderedGroup struct {
	parquet.Group
	names []string
}

func (g orderedGroup) Fields() []parquet.Field {
	byName := map[string]parquet.Field{}
	for _, field := range g.Group.Fields() {
		byName[field.Name()] = field
	}
	fields := make([]parquet.Field, len(g.names))
	for i, name := range g.names {
		fields[i] = byName[name]
	}
	return fields
}

// digestKey, followed by a column's name, is the metadata key of that column's digest.
const digestKey = "sweep.digest."

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// digest is a checksum of a column's decoded values. Parquet's own checksums cover the pages, but not
// the headers and footer that say how to decode them, so damage there could give wrong numbers
// unnoticed. The algorithm is part of the file format.
type digest uint64

func (d *digest) add(values []parquet.Value) {
	const odd = 0x9e3779b97f4a7c15
	sum := uint64(*d)
	var lastText []byte
	var lastSum uint32 // The checksum of the empty text is 0.
	for i := range values {
		var word uint64
		switch v := &values[i]; {
		case v.IsNull():
		case v.Kind() == parquet.ByteArray:
			if text := v.ByteArray(); !bytes.Equal(text, lastText) { // Most texts repeat the one before.
				lastText, lastSum = text, crc32.Checksum(text, castagnoli)
			}
			word = uint64(lastSum) + 1
		case v.Kind() == parquet.Double:
			word = v.Uint64() + 2
		default:
			word = v.Uint64() + 3
		}
		sum = bits.RotateLeft64((sum^word)*odd, 29) + 1
	}
	*d = digest(sum)
}

func (d digest) String() string { return strconv.FormatUint(uint64(d), 16) }
