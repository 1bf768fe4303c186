package main

import (
	"fmt"
	"runtime"
	"strings"
	"unicode"
	"unicode/utf8"
)

// shellPath quotes a path, if necessary, for a command that the user may paste into a shell.
func shellPath(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path // Otherwise it would be read as a flag.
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

// escapedPath quotes a path in the $'...' form of bash and zsh, with octal escapes for unprintable bytes.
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
