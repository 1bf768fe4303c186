package solver

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"slices"
)

// These are the sizes of a checkpoint's records, each with its checksum.
var (
	jobBytes  = int64(binary.Size(jobRecord{}) + crc32.Size)
	meshBytes = int64(binary.Size(meshRecord{}) + crc32.Size)
)

// codec reads or writes a checkpoint through a small buffer. It keeps a checksum of all bytes so far,
// and does nothing after its first error.
type codec struct {
	in     io.Reader
	out    io.Writer
	buffer []byte
	table  *crc32.Table
	sum    uint32
	bytes  int64
	err    error
}

func newCodec(in io.Reader, out io.Writer) *codec {
	return &codec{in: in, out: out, buffer: make([]byte, 32<<10), table: crc32.MakeTable(crc32.Castagnoli)}
}

func (w *codec) write(p []byte) {
	if w.err == nil {
		var n int
		n, w.err = w.out.Write(p)
		w.sum, w.bytes = crc32.Update(w.sum, w.table, p), w.bytes+int64(n)
	}
}

// read returns the next n bytes, which are valid until the next call.
func (w *codec) read(n int) []byte {
	p := w.buffer[:n]
	if w.err == nil {
		_, w.err = io.ReadFull(w.in, p)
		w.sum = crc32.Update(w.sum, w.table, p)
	}
	if errors.Is(w.err, io.EOF) || errors.Is(w.err, io.ErrUnexpectedEOF) {
		w.err = errors.New("it is incomplete")
	}
	return p
}

func (w *codec) writeFloats(values []float64) {
	for part := range slices.Chunk(values, len(w.buffer)/8) {
		for i, v := range part {
			binary.LittleEndian.PutUint64(w.buffer[8*i:], math.Float64bits(v))
		}
		w.write(w.buffer[:8*len(part)])
	}
}

func (w *codec) readFloats(values []float64) error {
	for part := range slices.Chunk(values, len(w.buffer)/8) {
		p := w.read(8 * len(part))
		for i := range part {
			part[i] = math.Float64frombits(binary.LittleEndian.Uint64(p[8*i:]))
		}
	}
	return w.err
}

// writeRecord writes a record, its vectors and the checksum.
func writeRecord[R jobRecord | meshRecord](w *codec, record *R, vectors ...[]float64) {
	p, _ := binary.Append(nil, binary.LittleEndian, record) // Both types have a fixed size.
	w.write(p)
	for _, v := range vectors {
		w.writeFloats(v)
	}
	w.write(binary.LittleEndian.AppendUint32(nil, w.sum))
}

// readRecord undoes writeRecord, but leaves the checksum for the method check to read.
func readRecord[R jobRecord | meshRecord](w *codec, record *R, vectors ...[]float64) {
	_, _ = binary.Decode(w.read(binary.Size(record)), binary.LittleEndian, record) // It has all its bytes.
	for _, v := range vectors {
		_ = w.readFloats(v) // The error stays in w.
	}
}

// check reads a checksum, and returns the first error.
func (w *codec) check() error {
	want := w.sum
	if got := binary.LittleEndian.Uint32(w.read(crc32.Size)); w.err == nil && got != want {
		w.err = errors.New("it fails its checksum")
	}
	return w.err
}
