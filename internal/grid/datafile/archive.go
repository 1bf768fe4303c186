package datafile

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"path"
	"strings"
)

// maxUnpackedBytes limits the size of all parts of an .xlsx file together.
const maxUnpackedBytes = 1 << 30

func isZip(data []byte) bool { return bytes.HasPrefix(data, []byte("PK\x03\x04")) }

// An archive is an .xlsx file seen as a zip file. It checks the limits before any cell is parsed, which is slow.
type archive struct {
	*zip.Reader
	// rows counts the filled rows in each part, by the part's name.
	rows map[string]int
}

// openArchive refuses a file that unpacks to too much, by the sizes that it states: package
// zip never unpacks more than those. It also verifies the checksums, which excelize ignores.
func openArchive(data []byte) (*archive, error) {
	reader, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	var size uint64
	for _, part := range reader.File {
		if size += min(part.UncompressedSize64, maxUnpackedBytes+1); size > maxUnpackedBytes {
			return nil, &Error{Cause: fmt.Sprintf("the file unpacks to more than the limit of %d GiB", maxUnpackedBytes>>30), Remedy: keepLess}
		}
	}
	a := &archive{reader, map[string]int{}}
	for _, part := range reader.File {
		var counter filledRowCounter
		contents, err := part.Open()
		if err == nil {
			_, err = io.Copy(&counter, contents)
		}
		if err != nil {
			return nil, err
		}
		a.rows[part.Name] = counter.rows
	}
	return a, nil
}

// filledRows returns a lower bound of the number of filled rows in the named sheet, or in the first sheet
// if the name is empty. The bound is 0 for a workbook that is laid out in an unusual way.
func (a *archive) filledRows(name string) int {
	var workbook struct {
		Sheets []struct {
			Name string `xml:"name,attr"`
			ID   string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
		Parts []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	for _, index := range []string{"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} {
		if contents, err := a.Open(index); err != nil || xml.NewDecoder(contents).Decode(&workbook) != nil {
			return 0
		}
	}
	for _, sheet := range workbook.Sheets {
		for _, part := range workbook.Parts {
			if part.ID == sheet.ID && (name == "" || strings.EqualFold(sheet.Name, name)) {
				return a.rows[path.Join("xl", strings.TrimPrefix(part.Target, "/xl/"))]
			}
		}
	}
	return 0
}

// A filledRowCounter reads the XML of a sheet, and counts the rows whose last cell holds a value.
type filledRowCounter struct {
	rows int
	// tail is the end of the text so far, where the mark of a row's end may have begun.
	tail []byte
}

func (c *filledRowCounter) Write(chunk []byte) (int, error) {
	// A cell holds a value in <v>, or a text in <is>. The marks are equally long, so none fits in the tail.
	const afterValue, afterText = "</v></c></row>", "/is></c></row>"
	text := append(c.tail, chunk...)
	c.rows += bytes.Count(text, []byte(afterValue)) + bytes.Count(text, []byte(afterText))
	c.tail = append(text[:0], text[max(0, len(text)-len(afterValue)+1):]...)
	return len(chunk), nil
}
