package main

import (
	"fmt"
	"runtime"
	"strings"
	"unicode"
	"unicode/utf8"
)

// shellPath writes a path as an argument of a command that the reader may copy.
func shellPath(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path // It would pass for a flag.
	}
	isSpecial := func(r rune) bool {
		isSeparator := r == '\\' && runtime.GOOS == "windows"
		return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) && !strings.ContainsRune("_-./:", r) && !isSeparator
	}
	switch {
	case !strings.ContainsFunc(path, isSpecial):
		return path
	case runtime.GOOS == "windows":
		return `"` + path + `"`
	case !utf8.ValidString(path) || strings.ContainsFunc(path, unicode.IsControl):
		return escapedPath(path)
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}

// escapedPath spells bytes that a terminal would not show, as bash and zsh read them.
func escapedPath(path string) string {
	var out strings.Builder
	for _, b := range []byte(path) {
		if b < ' ' || b > '~' || b == '\'' || b == '\\' {
			fmt.Fprintf(&out, `\%03o`, b)
		} else {
			out.WriteByte(b)
		}
	}
	return "$'" + out.String() + "'"
}
