package process

import (
	"strings"
	"unicode/utf8"
)

// MaxLog is the number of bytes that are kept of a log.
const MaxLog = 64 << 10

// tail keeps the end of what is written to it.
type tail struct{ data []byte }

func (t *tail) write(data []byte) {
	data = data[max(0, len(data)-MaxLog):]
	if len(t.data)+len(data) > 2*MaxLog {
		t.data = t.data[:copy(t.data, t.data[len(t.data)-MaxLog:])]
	}
	t.data = append(t.data, data...)
}

func (t *tail) take() string {
	text := string(t.data)
	t.data = t.data[:0]
	return Tail(text, MaxLog)
}

// Tail returns the end of a text, as valid UTF-8 of at most the given number of bytes.
func Tail(text string, most int) string {
	text = strings.ToValidUTF8(text, string(utf8.RuneError))
	start := max(0, len(text)-most)
	for start < len(text) && !utf8.RuneStart(text[start]) {
		start++
	}
	return text[start:]
}
