package tomlfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// A repair corrects one common mistake in a line that is not valid TOML. The
// corrected line is only suggested to the user, never used, because it is a guess.
type repair struct {
	cause string
	fix   func(line string) string
}

func replacing(pattern, with string) func(string) string {
	re := regexp.MustCompile(pattern)
	return func(line string) string { return re.ReplaceAllString(line, with) }
}

const (
	keyPart    = `^(\s*[^\s=]+\s*=\s*)`
	numberPart = `(-?[\d.]+)`
)

var (
	commaInNumber = regexp.MustCompile(`(\d),(\d)`)
	commaChain    = regexp.MustCompile(`\d,\d+,\d|\.\d+,\d|\d,\d+\.`)
	thousands     = regexp.MustCompile(`\b[1-9]\d{0,2}(,\d{3})+\b`)
	// bareValue is a string, or what stands between two pieces of punctuation.
	bareValue = regexp.MustCompile(`"[^"]*"|'[^']*'|[^\s=,\[\]{}"'][^=,\[\]{}"']*=?`)
)

// repairs are applied in turn, each to the outcome of those before it.
var repairs = []repair{
	{"curly quotes are not quotes to TOML", strings.NewReplacer("“", `"`, "”", `"`, "„", `"`, "‘", `"`, "’", `"`, "«", `"`, "»", `"`, "`", `"`).Replace},
	{"a comment starts with #", replacing(`(^\s*|\s)(//|%|;)(\s*[^\d\s.].*)`, "$1#$3")},
	{"a key is followed by =, not by a colon", replacing(`(^\s*|[{,]\s*)("?[\pL_]\w*"?)\s*:\s*`, "$1$2 = ")},
	{"a line ends without a semicolon or a comma", replacing(keyPart+`(.*?)\s*[;,]$`, "$1$2")},
	{"a switch is true or false, in lower case", func(line string) string {
		return replacing(`(?i)=\s*(false|no|off)$`, "= false")(replacing(`(?i)=\s*(true|yes|on)$`, "= true")(line))
	}},
	{"a minus sign is typed as a hyphen", strings.NewReplacer("−", "-", "–", "-").Replace},
	{"a number has no comma in it, neither a decimal comma nor one between thousands", fixCommas},
	{"a number needs a digit on both sides of its point", func(line string) string {
		return replacing(`(\d)\.([^\d*/^]|$)`, "${1}.0$2")(replacing(`(^|[^\w.)])\.(\d)`, "${1}0.$2")(line))
	}},
	{"a number does not start with a needless 0", replacing(`(^|[\s=\[,-])0+(\d)`, "$1$2")},
	{"a range is written with from, to and step", replacing(keyPart+`\[?`+numberPart+`\s*:\s*`+numberPart+`\s*:\s*`+numberPart+`\]?$`, "$1{ from = $2, to = $4, step = $3 }")},
	{"values are separated by commas", replacing(`\s*;\s*`, ", ")},
	{"values are separated by commas", func(line string) string {
		once := replacing(`([\d"])\s+(-?\d|")`, "$1, $2")
		return once(once(line))
	}},
	{"a list stands in square brackets", replacing(keyPart+`[({]?([^\[\](){}=]+,[^\[\](){}=]+)[)}]?$`, "$1[$2]")},
	{"a quote is not closed", replacing(keyPart+`(?:"([^"]+)|([^"\[{]+)")$`, `$1"$2$3"`)},
	{"a formula, a fraction or a name needs quotes", replacing(keyPart+`([^\s"\[{][^"]*)$`, `$1"$2"`)},
	{"a formula, a fraction or a name needs quotes", quoteValues},
}

func fixCommas(line string) string {
	line = thousands.ReplaceAllStringFunc(line, func(digits string) string {
		if strings.Count(digits, ",") > 1 || strings.HasSuffix(digits, ",000") {
			return strings.ReplaceAll(digits, ",", "")
		}
		return digits
	})
	if commaChain.MatchString(line) {
		return line // It is a list without spaces.
	}
	return commaInNumber.ReplaceAllString(line, "$1.$2")
}

// quoteValues quotes each value in a line that is not TOML without quotes.
func quoteValues(line string) string {
	return bareValue.ReplaceAllStringFunc(line, func(piece string) string {
		value := strings.TrimSpace(piece)
		if isTOML("v = "+value) || strings.HasSuffix(piece, "=") {
			return piece
		}
		return `"` + value + `"` + piece[len(value):]
	})
}

func isTOML(text string) bool {
	var parser unstable.Parser
	parser.Reset([]byte(text))
	for parser.NextExpression() {
	}
	return parser.Error() == nil
}

// explainSyntax turns the parser's message into an error for the user. If the repairs
// can make the line valid, the error shows the corrected line.
func (f *File) explainSyntax(offset int, message string) error {
	end := len(strings.TrimRight(f.text, " \t\n"))
	atEnd := offset >= end
	offset = min(offset, max(end-1, 0))
	from, to := f.lineAround(offset)
	line := f.text[from:to]
	if open := unclosedBracket(f.text[:from]); open != Nowhere {
		startsAfresh := atEnd || startsStatement.MatchString(line)
		continuesRange := f.text[open] == '{' && rangeKeyLine.MatchString(line)
		if startsAfresh && !continuesRange {
			return f.refuseUnclosed(open)
		}
	}
	if causes, fixed := fixLine(line); fixed != "" {
		return f.Refuse(offset, strings.Join(causes, ", and "), "write "+fixed)
	}
	if open := unclosedBracket(f.text[:to]); open != Nowhere && atEnd {
		return f.refuseUnclosed(open)
	}
	return f.Refuse(offset, "this is not valid TOML: "+Shorten(message),
		`a line is key = value, a [table] or a # comment; a value is a number such as 0.5, "text", a [list] or a { range }`)
}

var (
	startsStatement = regexp.MustCompile(`^\s*([^\s=]+\s*=|\[\s*\pL+\s*\])`)
	rangeKeyLine    = regexp.MustCompile(`^\s*(from|to|step|factor|count)\b`)
)

func (f *File) refuseUnclosed(open int) error {
	closing := map[byte]string{'[': "]", '{': "}"}[f.text[open]]
	return f.Refuse(open, "this "+f.text[open:open+1]+" is never closed", "add the "+closing+" after its last value")
}

// unclosedBracket returns the offset of the outermost bracket left open.
func unclosedBracket(text string) int {
	open, depth := Nowhere, 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '#':
			comment, _, _ := strings.Cut(text[i:], "\n")
			i += len(comment)
		case '"', '\'':
			i += stringLength(text[i:]) - 1
		case '[', '{':
			if depth++; depth == 1 {
				open = i
			}
		case ']', '}':
			if depth--; depth == 0 {
				open = Nowhere
			}
		}
	}
	return open
}

// fixLine returns the mistakes in a line, and the corrected line. Both are empty if
// the repairs do not make the line valid.
func fixLine(line string) (causes []string, fixed string) {
	if len(line) > 1000 {
		return nil, ""
	}
	line, _ = cutComment(line)
	line = strings.TrimSpace(line)
	for _, r := range repairs {
		next := r.fix(line)
		if next == line {
			continue
		}
		line = next
		if !slices.Contains(causes, r.cause) {
			causes = append(causes, r.cause)
		}
		if acceptable(line) {
			return causes, line
		}
	}
	return nil, ""
}

// acceptable reports whether a line is TOML, alone or as part of a long list.
func acceptable(line string) bool {
	if isTOML(line) {
		return true
	}
	return strings.ContainsAny(line, "=0123456789") && slices.ContainsFunc([]string{line + "\n]", "v = [" + line + "\n]", "v = [" + line}, isTOML)
}
