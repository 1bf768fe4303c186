package schema

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

// decode sets the text to a file, as any editor may have saved it, in UTF-8 with
// plain line ends. Every line keeps its number.
func (t *gridText) decode(data []byte) error {
	if wide := wideEncoding(data); wide != nil {
		if decoded, err := wide.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	text := strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\x00\x1a")
	text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	if strings.ContainsRune(text, 0) {
		return t.refuse(nowhere, "this is not a text file", "save the grid as plain text, in UTF-8")
	}
	var out strings.Builder
	for line := range strings.Lines(text) {
		if !utf8.ValidString(line) {
			// The code page is a guess. It may spoil a comment, but not a name.
			code, comment := cutComment(line)
			if !utf8.ValidString(code) {
				if code = fromWindows1252(code); strings.ContainsFunc(code, func(r rune) bool { return r >= utf8.RuneSelf && !strings.ContainsRune(typography, r) }) {
					t.text = out.String() + code
					return t.refuse(out.Len(), "this line is not in UTF-8, and its letters depend on the code page", "save the file as UTF-8")
				}
			}
			line = code + fromWindows1252(comment)
		}
		out.WriteString(line)
	}
	t.text = tidy(norm.NFC.String(out.String()))
	return nil
}

// typography is what a word processor makes of quotes, spaces and operators.
const typography = "“”„‘’«»\u00a0–×·²³÷"

func fromWindows1252(text string) string {
	decoded, _ := charmap.Windows1252.NewDecoder().String(text) // every byte has a meaning
	return decoded
}

// cutComment splits a line before its comment.
func cutComment(line string) (code, comment string) {
	for i := 0; i < len(line); i++ {
		switch line[i] {
		case '#':
			return line[:i], line[i:]
		case '"', '\'':
			i += stringLength(line[i:]) - 1
		}
	}
	return line, ""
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
		return textunicode.UTF16(textunicode.LittleEndian, textunicode.IgnoreBOM)
	case head[:2] == "\xfe\xff", head[0] == 0 && head[1] != 0:
		return textunicode.UTF16(textunicode.BigEndian, textunicode.IgnoreBOM)
	}
	return nil
}

// tidy makes TOML of two things that TOML forbids and people mean plainly: it
// quotes keys such as α, and drops the invisible characters and Markdown fences
// that come with text pasted from a page. Strings and comments stay as they are.
func tidy(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf || r == '`' }) {
		return text
	}
	var out strings.Builder
	out.Grow(len(text))
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		piece := text[:size]
		switch {
		case r == '#':
			piece, _, _ = strings.Cut(text, "\n")
			size = len(piece)
		case r == '`' && fence.MatchString(text):
			piece, size = "", len(strings.TrimSuffix(fence.FindString(text), "\n"))
		case r == '"' || r == '\'':
			size = stringLength(text)
			piece = text[:size]
		case isKeyRune(r):
			rest := strings.TrimLeftFunc(text, isKeyRune)
			size = len(text) - len(rest)
			piece = text[:size]
			if rest = strings.TrimLeftFunc(rest, isBlank); utf8.RuneCountInString(piece) < size && rest != "" && strings.Contains("=.]", rest[:1]) {
				piece = `"` + piece + `"`
			}
		case r < utf8.RuneSelf:
		case unicode.IsSpace(r):
			piece = " "
		case unicode.Is(unicode.Cf, r):
			piece = ""
		}
		out.WriteString(piece)
		text = text[size:]
	}
	return out.String()
}

var fence = regexp.MustCompile("^```[a-zA-Z]*[ \t]*(\n|$)")

func isKeyRune(r rune) bool { return r == '_' || r == '-' || unicode.IsLetter(r) || unicode.IsDigit(r) }

func isBlank(r rune) bool { return r != '\n' && unicode.IsSpace(r) }

// stringLength measures the TOML string that text starts with, closed or not.
func stringLength(text string) int {
	quote := text[:1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(text, triple) {
		quote = triple
	}
	for i := len(quote); i < len(text); i++ {
		switch {
		case strings.HasPrefix(text[i:], quote):
			return i + len(quote)
		case text[i] == '\n' && len(quote) == 1:
			return i
		case text[i] == '\\' && quote[0] == '"':
			i++
		}
	}
	return len(text)
}
