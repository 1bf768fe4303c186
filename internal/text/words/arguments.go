package words

import "unicode"

// Arguments cuts a command line at the spaces that are outside quotes. A backslash is an ordinary character, as in
// Windows's paths, except before a double quote inside double quotes. It also returns those of the arguments that
// had no quotes, and whether the last quote was closed.
func Arguments(text string) (all, unquoted []string, closed bool) {
	var word []rune
	var quote rune
	inWord, quoted := false, false
	for _, c := range text + " " {
		switch {
		case c == '"' && quote == c && len(word) > 0 && word[len(word)-1] == '\\':
			word[len(word)-1] = c
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote, inWord, quoted = c, true, true
		case quote != 0 || !unicode.IsSpace(c):
			word, inWord = append(word, c), true
		case inWord:
			if !quoted {
				unquoted = append(unquoted, string(word))
			}
			all, word, inWord, quoted = append(all, string(word)), nil, false, false
		}
	}
	return all, unquoted, quote == 0
}
