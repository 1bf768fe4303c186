// Package textfile decodes text files in the forms in which editors and
// spreadsheets save them.
package textfile

import (
	"errors"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrNotText reports a file with zero bytes that no encoding explains.
var ErrNotText = errors.New("this is not a text file")

// Decode returns the text of a file in UTF-8, UTF-16 or UTF-32. It drops the
// byte-order mark and any padding at the end, and makes every line end "\n", so
// each line keeps its number. Its only error is ErrNotText.
//
// A file does not say which code page it is in, so bytes that are not UTF-8 stay
// as they are. Where a wrong guess would do no harm, use FromWindows1252.
func Decode(data []byte) (string, error) {
	if wide := wideEncoding(data); wide != nil {
		if decoded, err := wide.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	text := strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\x00\x1a")
	if strings.ContainsRune(text, 0) {
		return "", ErrNotText
	}
	return withPlainLineEnds(text), nil
}

// withPlainLineEnds is several times quicker than a strings.Replacer on a large file.
func withPlainLineEnds(text string) string {
	if !strings.Contains(text, "\r") {
		return text
	}
	var out strings.Builder
	out.Grow(len(text))
	for {
		line, rest, found := strings.Cut(text, "\r")
		if out.WriteString(line); !found {
			return out.String()
		}
		if text = rest; strings.HasPrefix(rest, "\r\n") {
			text = rest[1:]
		}
		if !strings.HasPrefix(text, "\n") {
			out.WriteByte('\n')
		}
	}
}

// FromWindows1252 decodes text from the commonest code page.
func FromWindows1252(text string) string {
	decoded, _ := charmap.Windows1252.NewDecoder().String(text) // Every byte has a meaning.
	return decoded
}

// wideEncoding recognises UTF-16 and UTF-32 by the byte-order mark, and UTF-16
// also by the zero bytes of its first characters. It returns nil for neither.
func wideEncoding(data []byte) encoding.Encoding {
	switch head := string(data[:min(len(data), 4)]); {
	case len(head) < 4:
		return nil
	case head == "\xff\xfe\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case head == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case head[:2] == "\xff\xfe", head[0] != 0 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case head[:2] == "\xfe\xff", head[0] == 0 && head[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
