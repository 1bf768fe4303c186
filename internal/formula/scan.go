package formula

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The parser that we use is for a general language, in which 7//2 is 7 followed by a comment. So a
// formula is first split into the tokens of arithmetic, and their order is checked here. That is
// also where common mistakes get an error that says what to write instead.

type tokenKind uint8

const (
	tokenNumber tokenKind = iota
	tokenName
	tokenQuoted
	tokenOperator
	tokenOpen
	tokenClose
	tokenStray
)

type token struct {
	kind tokenKind
	text string
	// from and to are byte offsets in the formula.
	from, to int
}

var (
	numberPattern = regexp.MustCompile(`^(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	// Many scripts spell words with combining marks, and some with zero-width joiners between letters.
	namePattern = regexp.MustCompile(`^[\pL_]([\pL\pM\p{Nd}_]|[\x{200c}\x{200d}]\pL)*`)
	// A column of a data file may be named by its number, or by any text in backquotes.
	columnPattern = regexp.MustCompile("^(\\$\\d+|`[^`]+`)")
	quotedPattern = regexp.MustCompile(`^("[^"]*"|'[^']*')`)
)

// symbols lists the operators, longest first, each with its usual spelling.
var symbols = [][2]string{
	{"**", "^"}, {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"&&", "and"}, {"||", "or"},
	{"+", "+"}, {"-", "-"}, {"*", "*"}, {"/", "/"}, {"^", "^"}, {"<", "<"}, {">", ">"}, {"!", "not"},
	{"?", "?"}, {":", ":"}, {",", ","},
	{"−", "-"}, {"–", "-"}, {"×", "*"}, {"·", "*"}, {"⋅", "*"}, {"≤", "<="}, {"≥", ">="}, {"≠", "!="},
}

// foreign lists the notation of other languages with its equivalent here.
var foreign = [][2]string{
	{".*", "*"}, {"./", "/"}, {".^", "^"}, {"~=", "!="}, {"<>", "!="}, {"=>", ">="}, {"=<", "<="}, {"//", "/"},
	{"=", "=="}, {"&", " and "}, {"|", " or "}, {"~", " not "}, {"²", "^2"}, {"³", "^3"}, {"÷", "/"},
	{"[", "("}, {"]", ")"}, {"{", "("}, {"}", ")"}, {"np.", ""}, {"numpy.", ""}, {"math.", ""}, {`\`, ""},
}

func isWordOperator(word string) bool { return word == "and" || word == "or" || word == "not" }

func scan(text string) []token {
	var tokens []token
	for at := 0; at < len(text); {
		if r, size := utf8.DecodeRuneInString(text[at:]); unicode.IsSpace(r) {
			at += size
			continue
		}
		kind, spelling, size := nextToken(text[at:])
		tokens = append(tokens, token{kind, spelling, at, at + size})
		at += size
	}
	return tokens
}

func nextToken(rest string) (kind tokenKind, spelling string, size int) {
	first, firstSize := utf8.DecodeRuneInString(rest)
	for _, f := range foreign {
		if rest[0] == f[0][0] && strings.HasPrefix(rest, f[0]) && !slices.Contains([]string{"==", "&&", "||"}, rest[:min(2, len(rest))]) {
			return tokenStray, f[0], len(f[0])
		}
	}
	for _, s := range symbols {
		if rest[0] == s[0][0] && strings.HasPrefix(rest, s[0]) {
			return tokenOperator, s[1], len(s[0])
		}
	}
	switch first {
	case '(':
		return tokenOpen, "(", 1
	case ')':
		return tokenClose, ")", 1
	}
	// Match only the start of the text, to keep the patterns cheap in a long formula.
	head := rest[:min(len(rest), 400)]
	if quoted := quotedPattern.FindString(head); quoted != "" {
		return tokenQuoted, quoteWord(quoted[1 : len(quoted)-1]), len(quoted)
	}
	if column := columnPattern.FindString(head); column != "" {
		return tokenName, column, len(column)
	}
	if end := strings.IndexAny(head, "*/^() "); end > 0 {
		head = head[:end]
	}
	if number := numberPattern.FindString(head); number != "" {
		return tokenNumber, number, len(number)
	}
	if name := namePattern.FindString(head); name != "" {
		if lower := strings.ToLower(name); isWordOperator(lower) {
			return tokenOperator, lower, len(name)
		}
		return tokenName, name, len(name)
	}
	return tokenStray, string(first), firstSize
}

// quoteWord returns the text of the token for a quoted word: lower case, in double quotes.
func quoteWord(word string) string { return `"` + strings.ToLower(word) + `"` }

var errTooDeep = fmt.Errorf("the formula is nested deeper than the limit of %d levels; simplify it", MaxLevels)

func isCall(tokens []token, i int) bool {
	return tokens[i].kind == tokenName && i+1 < len(tokens) && tokens[i+1].kind == tokenOpen
}

// checkOrder verifies that operands and operators alternate and brackets match.
func (g *Graph) checkOrder(text string, tokens []token) error {
	if len(tokens) == 0 {
		return errors.New("the formula is empty; give a number or a formula")
	}
	for i, t := range tokens[1:] {
		if isIn(tokens[i]) && t.text == "[" {
			return errors.New("only a where condition may test a list with in; here write a == 1 or a == 2")
		}
	}
	if i := slices.IndexFunc(tokens, func(t token) bool { return t.kind == tokenStray }); i >= 0 {
		return strayError(text, tokens, i)
	}
	var inCall []bool // for each open bracket
	wantOperand := true
	for i, t := range tokens {
		prefix := t.text == "-" || t.text == "+" || t.text == "not"
		switch {
		case t.kind == tokenOperator && t.text == "not" && !wantOperand:
			return fmt.Errorf("%s cannot follow a value in %s; for a factorial write gamma(n + 1)", text[t.from:t.to], quoteNear(text, t))
		case t.kind == tokenOperator && wantOperand && !prefix, t.kind == tokenClose && wantOperand:
			return fmt.Errorf("a value is missing before %s in %s", text[t.from:t.to], quoteNear(text, t))
		case t.text == "^" && tokens[i-1].kind == tokenName && isFunction(strings.ToLower(tokens[i-1].text)):
			return fmt.Errorf("%s is a function; put a power after its argument, as in %[1]s(x)^2", tokens[i-1].text)
		case t.text == "," && (len(inCall) == 0 || !inCall[len(inCall)-1]):
			return commaError(text, t)
		case t.kind == tokenOperator:
			wantOperand = true
		case t.kind == tokenClose && len(inCall) == 0:
			return fmt.Errorf("the ) in %s closes nothing; remove it or add a (", quoteNear(text, t))
		case t.kind == tokenClose:
			inCall = inCall[:len(inCall)-1]
		case !wantOperand:
			return g.missingOperatorError(text, tokens, i)
		case t.kind == tokenOpen:
			inCall = append(inCall, i > 0 && isCall(tokens, i-1))
		default:
			wantOperand = isCall(tokens, i) && !g.isValue(t.text)
		}
	}
	switch last := tokens[len(tokens)-1]; {
	case wantOperand:
		return fmt.Errorf("a value is missing at the end of %s", quoteNear(text, last))
	case len(inCall) > 0:
		return errors.New("a ( is never closed; add the missing )")
	}
	return nil
}

// quoteNear quotes the part of a formula near a token.
func quoteNear(text string, t token) string {
	from, to := max(t.from-24, 0), min(t.to+24, len(text))
	part := strings.Join(strings.Fields(strings.ToValidUTF8(text[from:to], "")), " ")
	if from > 0 {
		part = "…" + part
	}
	if to < len(text) {
		part += "…"
	}
	return fmt.Sprintf("%q", part)
}

// rewrite applies replace to each token, and quotes the part of the result around token i.
func rewrite(text string, tokens []token, i int, replace func(j int, typed string) string) string {
	var out strings.Builder
	var mark token
	end := 0
	for j, t := range tokens {
		out.WriteString(text[end:t.from])
		if j == i {
			mark = token{from: out.Len(), to: out.Len()}
		}
		out.WriteString(replace(j, text[t.from:t.to]))
		end = t.to
	}
	if out.Len() <= 80 {
		mark = token{to: out.Len()}
	}
	return quoteNear(out.String(), mark)
}

func strayError(text string, tokens []token, i int) error {
	equivalent := func(typed string) (string, bool) {
		k := slices.IndexFunc(foreign, func(f [2]string) bool { return f[0] == typed })
		if k < 0 {
			return typed, false
		}
		return foreign[k][1], true
	}
	t := tokens[i]
	switch _, known := equivalent(t.text); {
	case t.text == "%":
		return fmt.Errorf("%% is not an operator in %s; write mod(a, b) for a remainder, or 0.05 for 5%%", quoteNear(text, t))
	case t.text == "|":
		return fmt.Errorf("| is not an operator in %s; write abs(a) for |a|, and the word or between conditions", quoteNear(text, t))
	case t.text == "//":
		return fmt.Errorf("// is not an operator in %s; write a/b, or floor(a/b) to round down", quoteNear(text, t))
	case !known:
		return fmt.Errorf("%q has no meaning in %s; remove it", t.text, quoteNear(text, t))
	}
	corrected := rewrite(text, tokens, i, func(_ int, typed string) string {
		typed, _ = equivalent(typed)
		return typed
	})
	if t.text[0] == '.' {
		return fmt.Errorf("%s is MATLAB's notation, and every operator here works on each point already; write %s", t.text, corrected)
	}
	return fmt.Errorf("%s is not part of a formula; write %s", t.text, corrected)
}

var decimalComma = regexp.MustCompile(`(\d),(\d)`)

func commaError(text string, t token) error {
	if t.from > 0 && decimalComma.MatchString(text[t.from-1:min(t.to+1, len(text))]) {
		return fmt.Errorf("a decimal comma is not allowed; write %s", quoteNear(decimalComma.ReplaceAllString(text, "$1.$2"), t))
	}
	return fmt.Errorf(`the comma in %s is outside a function's brackets; join conditions with the word and, or list values as ["a", "b"]`, quoteNear(text, t))
}

func (g *Graph) missingOperatorError(text string, tokens []token, i int) error {
	before, after := tokens[i-1], tokens[i]
	switch {
	case before.kind == tokenName && !g.isValue(before.text) && isFunction(strings.ToLower(before.text)):
		return fmt.Errorf("%s is a function; put its argument in brackets, as in %[1]s(x)", before.text)
	case after.text == "if":
		return errors.New("there is no if; write condition ? a : b")
	case before.kind == tokenNumber && after.kind == tokenNumber:
		return fmt.Errorf(`two numbers follow each other in %s; write one number without separators, or a list as [1, 2]`, quoteNear(text, after))
	}
	corrected := rewrite(text, tokens, i, func(j int, typed string) string {
		if j+1 == len(tokens) || tokens[j+1].kind == tokenOperator || tokens[j+1].kind == tokenClose {
			return typed
		}
		if t := tokens[j]; t.kind != tokenNumber && t.kind != tokenClose && (t.kind != tokenName || !g.isValue(t.text)) {
			return typed
		}
		if tokens[j+1].from > tokens[j].to {
			return typed + " *"
		}
		return typed + "*"
	})
	return fmt.Errorf("an operator is missing between %s and %s; for a product write %s", excerpt(before.text), excerpt(after.text), corrected)
}
