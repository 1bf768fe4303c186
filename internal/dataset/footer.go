package dataset

import (
	"encoding/binary"
	"io"
	"os"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// dropSizeStatistics rewrites the footer of a finished file without its size statistics. They are optional, and
// pyarrow 19.0.0 refuses a file that has them as the library writes them. The library cannot leave them out.
func dropSizeStatistics(file *os.File, footer *format.FileMetaData) error {
	for _, group := range footer.RowGroups {
		for i := range group.Columns {
			group.Columns[i].MetaData.SizeStatistics = format.SizeStatistics{}
		}
	}
	data, err := thrift.Marshal(new(thrift.CompactProtocol), footer)
	if err != nil {
		return err
	}
	// A file ends with its footer, the footer's length and four magic bytes.
	var tail [8]byte
	end, err := file.Seek(-int64(len(tail)), io.SeekEnd)
	if err != nil {
		return err
	}
	if _, err := file.ReadAt(tail[:], end); err != nil {
		return err
	}
	start := end - int64(binary.LittleEndian.Uint32(tail[:]))
	data = append(binary.LittleEndian.AppendUint32(data, uint32(len(data))), tail[4:]...)
	if _, err := file.WriteAt(data, start); err != nil {
		return err
	}
	return file.Truncate(start + int64(len(data)))
}
