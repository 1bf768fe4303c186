package dataset

import (
	"bytes"
	"hash/crc32"
	"math/bits"
	"strconv"

	"github.com/parquet-go/parquet-go"
)

// digestKey, followed by a column's name, is the metadata key of that column's digest.
const digestKey = "sweep.digest."

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// digest is a checksum of a column's decoded values. Parquet's own checksums cover the pages, but not
// the headers and footer that say how to decode them, so damage there could give wrong numbers
// unnoticed. The recipe is part of the file format.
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
