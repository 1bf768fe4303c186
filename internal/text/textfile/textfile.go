// Package textfile decodes grid and data files, whichever encoding and line endings an editor or a spreadsheet
// saved them with. Start with Decode.
package textfile

import (
	"errors"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrNotText reports a file that contains zero bytes but is not UTF-16 or UTF-32.
var ErrNotText = errors.New("this is not a text file")

// Decode converts a file in UTF-8, UTF-16 or UTF-32 to a string. It drops the byte-order mark and any trailing NUL
// or Ctrl-Z padding, and converts line endings to "\n" without changing line numbers. Its only error is
// ErrNotText.
//
// Bytes that are not valid UTF-8 are left unchanged, because a file does not name its code page. A caller for
// which a wrong guess is harmless can pass the result to FromWindows1252.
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
	return normaliseLineEnds(text), nil
}

// normaliseLineEnds replaces "\r\r\n", "\r\n" and "\r" with "\n". On a large file it is several times faster than
// a strings.Replacer.
func normaliseLineEnds(text string) string {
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

// FromWindows1252 decodes text from Windows-1252, the most common legacy code page.
func FromWindows1252(text string) string {
	decoded, _ := charmap.Windows1252.NewDecoder().String(text) // This decoder accepts every byte.
	return decoded
}

// wideEncoding detects UTF-16 and UTF-32 by the byte-order mark, and UTF-16 also by a zero byte in the first
// character. It returns nil for any other file.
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
