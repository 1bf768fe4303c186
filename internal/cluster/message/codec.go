// Package message encodes what the coordinator and workers send each other.
//
// A message is a four-byte type, a two-byte format version, a body, and a CRC-32C
// of all that. Numbers are little-endian, and floats travel as their bits so that no
// digit changes. The first six bytes keep this meaning in every format.
//
// A message always has the format of its study, whichever release writes it. That
// lets an older coordinator read a newer worker's answer.
package message

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"

	"github.com/fracsweep/sweep/internal/job"
)

// ErrNewerFormat marks a message that only a later release can read.
var ErrNewerFormat = errors.New("the message has a newer format")

var (
	errShort   = errors.New("the message ends early")
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

const headerBytes, checksumBytes = 6, 4

type encoder struct {
	format     int
	data       []byte
	lastOrigin job.Origin
}

func newEncoder(messageType string, format, sizeHint int) *encoder {
	data := append(make([]byte, 0, sizeHint), messageType...)
	return &encoder{format: format, data: binary.LittleEndian.AppendUint16(data, uint16(format))}
}

func (e *encoder) finish() []byte {
	return binary.LittleEndian.AppendUint32(e.data, crc32.Checksum(e.data, castagnoli))
}

func (e *encoder) count(n int)     { e.data = binary.AppendUvarint(e.data, uint64(n)) }
func (e *encoder) bits(v uint64)   { e.data = binary.LittleEndian.AppendUint64(e.data, v) }
func (e *encoder) float(v float64) { e.bits(math.Float64bits(v)) }

func (e *encoder) flag(v bool) {
	if v {
		e.count(1)
	} else {
		e.count(0)
	}
}

func (e *encoder) text(s string) {
	e.count(len(s))
	e.data = append(e.data, s...)
}

func (e *encoder) floats(values []float64) {
	e.count(len(values))
	for _, v := range values {
		e.float(v)
	}
}

// decoder keeps its first error and returns zeros after it.
type decoder struct {
	format int
	data   []byte
	err    error

	// These hold the text values and the origin that were read last, so that later jobs of the message can share them.
	lastTexts  []string
	lastOrigin job.Origin
}

// newDecoder checks a message's frame, and refuses a format above newest.
func newDecoder(messageType string, data []byte, newest int) (*decoder, error) {
	if len(data) < headerBytes || string(data[:len(messageType)]) != messageType {
		return nil, errors.New("not a sweep message of the expected kind")
	}
	format := int(binary.LittleEndian.Uint16(data[len(messageType):]))
	if format > newest {
		return nil, fmt.Errorf("%w (%d; this sweep reads up to %d)", ErrNewerFormat, format, newest)
	}
	end := len(data) - checksumBytes
	if end < headerBytes || crc32.Checksum(data[:end], castagnoli) != binary.LittleEndian.Uint32(data[end:]) {
		return nil, errors.New("the message fails its checksum")
	}
	return &decoder{format: format, data: data[headerBytes:end]}, nil
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
	d.data = nil
}

func (d *decoder) finish() error {
	if len(d.data) > 0 {
		d.fail(errors.New("the message has bytes after its end"))
	}
	return d.err
}

func (d *decoder) count() int {
	v, n := binary.Uvarint(d.data)
	if n <= 0 || v > math.MaxInt32 {
		d.fail(errors.New("the message has a bad count"))
		return 0
	}
	d.data = d.data[n:]
	return int(v)
}

// length reads a count of items that the rest of the message must have room
// for, so that a bad one cannot cause a huge allocation.
func (d *decoder) length(itemBytes int) int {
	n := d.count()
	if n > len(d.data)/itemBytes {
		d.fail(errShort)
		return 0
	}
	return n
}

func (d *decoder) flag() bool { return d.count() != 0 }

func (d *decoder) bits() uint64 {
	if len(d.data) < 8 {
		d.fail(errShort)
		return 0
	}
	v := binary.LittleEndian.Uint64(d.data)
	d.data = d.data[8:]
	return v
}

func (d *decoder) float() float64 { return math.Float64frombits(d.bits()) }

func (d *decoder) text() string { return d.textLike("") }

// textLike reads a string that often repeats an earlier one. If it does, the earlier string is reused, which saves an
// allocation.
func (d *decoder) textLike(previous string) string {
	n := d.length(1)
	raw := d.data[:n]
	d.data = d.data[n:]
	if string(raw) == previous {
		return previous
	}
	return string(raw)
}

func (d *decoder) floats() (values []float64) {
	if n := d.length(8); n > 0 {
		values = make([]float64, n)
	}
	d.fill(values)
	return values
}

// fill reads as many floats as values has room for.
func (d *decoder) fill(values []float64) {
	for i := range values {
		values[i] = d.float()
	}
}
