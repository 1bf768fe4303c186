package textfile

import (
	"errors"
	"testing"
)

func TestDecode(t *testing.T) {
	for name, c := range map[string]struct{ data, want string }{
		"empty":                   {"", ""},
		"mixed line ends":         {"a\r\nb\rc\r\r\nd\n\ne", "a\nb\nc\nd\n\ne"},
		"a mark and padding":      {"\xef\xbb\xbfβ\n\x1a\x00", "β\n"},
		"UTF-16LE":                {"\xff\xfe\xb2\x03\r\x00\n\x00", "β\n"},
		"UTF-16BE without a mark": {"\x00a\x03\xb2", "aβ"},
		"UTF-32LE":                {"\xff\xfe\x00\x00\xb2\x03\x00\x00", "β"},
		"UTF-32BE":                {"\x00\x00\xfe\xff\x00\x00\x03\xb2", "β"},
		"a code page":             {"\xb5g/L\r\n", "\xb5g/L\n"},
	} {
		if got, err := Decode([]byte(c.data)); got != c.want || err != nil {
			t.Errorf("%s: got %q and %v, want %q", name, got, err, c.want)
		}
	}
	if _, err := Decode([]byte("PK\x03\x04\x00\x00junk")); !errors.Is(err, ErrNotText) {
		t.Errorf("a zip file gives %v", err)
	}
	if got := FromWindows1252("\xb5g \x96"); got != "µg –" {
		t.Errorf("Windows-1252 gives %q", got)
	}
}
