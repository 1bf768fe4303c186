package tomlfile

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/fracsweep/sweep/internal/text/textfile"
)

// decode converts a file, in any encoding that an editor may have saved it in, to
// UTF-8 with Unix line ends. Every line keeps its number.
func (f *File) decode(data []byte) error {
	text, err := textfile.Decode(data)
	if err != nil {
		return f.Refuse(Nowhere, err.Error(), "save the grid as plain text, in UTF-8")
	}
	var out strings.Builder
	for line := range strings.Lines(text) {
		if !utf8.ValidString(line) {
			// Windows-1252 is only a guess. A wrong guess is harmless in a comment, but not in a name.
			code, comment := cutComment(line)
			if !utf8.ValidString(code) {
				code = textfile.FromWindows1252(code)
				if strings.ContainsFunc(code, dependsOnCodePage) {
					f.text = out.String() + code
					return f.Refuse(out.Len(), "this line is not in UTF-8, and its letters depend on the code page", "save the file as UTF-8")
				}
			}
			line = code + textfile.FromWindows1252(comment)
		}
		out.WriteString(line)
	}
	f.text = tidy(norm.NFC.String(out.String()))
	return nil
}

// typography lists the characters that a word processor puts in place of quotes,
// spaces and operators.
const typography = "“”„‘’«»\u00a0–×·²³÷"

func dependsOnCodePage(r rune) bool {
	return r >= utf8.RuneSelf && !strings.ContainsRune(typography, r)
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

// tidy accepts two things that TOML forbids but whose meaning is clear. It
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
			size = keyLength(text)
			piece = text[:size]
			rest := strings.TrimLeftFunc(text[size:], isBlank)
			isKey := rest != "" && strings.Contains("=.]", rest[:1])
			isASCII := utf8.RuneCountInString(piece) == size
			if isKey && !isASCII {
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

// keyLength returns the length of the unquoted key that text starts with. A zero-width
// joiner before a non-ASCII letter is part of the key, because Persian spelling needs it.
func keyLength(text string) int {
	for i, r := range text {
		next, _ := utf8.DecodeRuneInString(text[min(i+utf8.RuneLen(r), len(text)):])
		joins := unicode.Is(unicode.Join_Control, r) && next >= utf8.RuneSelf && unicode.IsLetter(next)
		if !isKeyRune(r) && !unicode.IsMark(r) && !joins {
			return i
		}
	}
	return len(text)
}

func isBlank(r rune) bool { return r != '\n' && unicode.IsSpace(r) }

// stringLength returns the length of the TOML string that text starts with, even
// if the string is never closed.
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
