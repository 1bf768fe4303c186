package document

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// The LaTeX in this file needs no package or custom macro, so that a table can be pasted into any paper.

// latexWords are the symbols that are typeset in math mode when they stand alone as a word.
var latexWords = map[string]string{
	"h": "$h$", "t": "$t$", "T": "$T$", "L": "$L$", "Kα": `$K_\alpha$`, "Kβ": `$K_\beta$`,
}

// latexRunes has the LaTeX for characters that the default font encoding would reject or misprint.
var latexRunes = map[rune]string{
	'\\': `\textbackslash{}`, '{': `\{`, '}': `\}`, '$': `\$`, '&': `\&`, '#': `\#`, '%': `\%`, '_': `\_`,
	'^': `\^{}`, '~': `\~{}`, '"': "''", '`': "{`}", '[': "{[}", ']': "{]}", '*': "{*}",
	'–': "--", '—': "---", '‘': "{`}", '’': "'", '“': "{``}", '”': "''", '…': `\dots{}`, '\u00a0': "~",
	'Æ': `\AE{}`, 'æ': `\ae{}`, 'Œ': `\OE{}`, 'œ': `\oe{}`, 'Ø': `\O{}`, 'ø': `\o{}`, 'ß': `\ss{}`, 'Ł': `\L{}`, 'ł': `\l{}`, 'ı': `\i{}`,
	'Ð': inT1(`\DH`), 'ð': inT1(`\dh`), 'Đ': inT1(`\DJ`), 'đ': inT1(`\dj`), 'Þ': inT1(`\TH`), 'þ': inT1(`\th`), 'Ŋ': inT1(`\NG`), 'ŋ': inT1(`\ng`),
	'ħ': `\makebox[0pt][l]{\={}}h`, 'Ħ': `\makebox[0pt][l]{\kern.1em\raisebox{.6ex}{--}}H`,
}

// inT1 typesets text in the T1 font encoding, which is available even if the document does not select it.
func inT1(text string) string { return `{\fontencoding{T1}\selectfont` + text + "}" }

// latexMath has the LaTeX for characters that need math mode.
var latexMath = map[rune]string{
	'α': `\alpha`, 'β': `\beta`, 'γ': `\gamma`, 'δ': `\delta`, 'ε': `\varepsilon`, 'ζ': `\zeta`, 'η': `\eta`, 'θ': `\theta`,
	'ι': `\iota`, 'κ': `\kappa`, 'λ': `\lambda`, 'μ': `\mu`, 'ν': `\nu`, 'ξ': `\xi`, 'ο': "o", 'π': `\pi`, 'ρ': `\rho`, 'σ': `\sigma`,
	'ς': `\varsigma`, 'τ': `\tau`, 'υ': `\upsilon`, 'φ': `\varphi`, 'χ': `\chi`, 'ψ': `\psi`, 'ω': `\omega`,
	'ϵ': `\epsilon`, 'ϑ': `\vartheta`, 'ϖ': `\varpi`, 'ϱ': `\varrho`, 'ϕ': `\phi`,
	'Γ': `\Gamma`, 'Δ': `\Delta`, 'Θ': `\Theta`, 'Λ': `\Lambda`, 'Ξ': `\Xi`, 'Π': `\Pi`, 'Σ': `\Sigma`, 'Υ': `\Upsilon`,
	'Φ': `\Phi`, 'Ψ': `\Psi`, 'Ω': `\Omega`,
	'Α': `\mathrm{A}`, 'Β': `\mathrm{B}`, 'Ε': `\mathrm{E}`, 'Ζ': `\mathrm{Z}`, 'Η': `\mathrm{H}`, 'Ι': `\mathrm{I}`, 'Κ': `\mathrm{K}`,
	'Μ': `\mathrm{M}`, 'Ν': `\mathrm{N}`, 'Ο': `\mathrm{O}`, 'Ρ': `\mathrm{P}`, 'Τ': `\mathrm{T}`, 'Χ': `\mathrm{X}`,
	'<': "<", '>': ">", '|': "|", '≈': `\approx`, '≤': `\leq`, '≥': `\geq`, '≠': `\neq`, '−': "-", '±': `\pm`, '×': `\times`,
	'·': `\cdot`, '⋅': `\cdot`, '°': `^\circ`, '∞': `\infty`, '∂': `\partial`, 'ℓ': `\ell`, 'ℏ': `\hbar`,
	'⁰': "^0", '¹': "^1", '²': "^2", '³': "^3", '⁴': "^4", '⁵': "^5", '⁶': "^6", '⁷': "^7", '⁸': "^8", '⁹': "^9", '⁻': "^-",
	'₀': "_0", '₁': "_1", '₂': "_2", '₃': "_3", '₄': "_4", '₅': "_5", '₆': "_6", '₇': "_7", '₈': "_8", '₉': "_9",
}

// accent has the Printf formats that put a combining mark on a letter, in text mode and in math mode. math is
// empty if math mode has no such accent.
type accent struct {
	text, math string
	isAbove    bool
}

// LaTeX has no commands for these two Vietnamese marks, so latexAccents imitates them with apostrophes.
const hook, horn = '\u0309', '\u031b'

var latexAccents = map[rune]accent{
	'\u0300': {"\\`{%s}", `\grave{%s}`, true},
	'\u0301': {`\'{%s}`, `\acute{%s}`, true},
	'\u0302': {`\^{%s}`, `\hat{%s}`, true},
	'\u0303': {`\~{%s}`, `\tilde{%s}`, true},
	'\u0304': {`\={%s}`, `\bar{%s}`, true},
	'\u0306': {`\u{%s}`, `\breve{%s}`, true},
	'\u0307': {`\.{%s}`, `\dot{%s}`, true},
	'\u0308': {`\"{%s}`, `\ddot{%s}`, true},
	hook:     {`\makebox[0pt][l]{\kern.15em\raisebox{.1ex}{'}}%s`, "", true},
	'\u030a': {`\r{%s}`, `\mathring{%s}`, true},
	'\u030b': {`\H{%s}`, "", true},
	'\u030c': {`\v{%s}`, `\check{%s}`, true},
	horn:     {`%s\makebox[0pt][l]{\kern-.15em\raisebox{-.3ex}{'}}`, "", false},
	'\u0323': {`\d{%s}`, "", false},
	'\u0326': {`\textcommabelow{%s}`, "", false},
	'\u0327': {`\c{%s}`, "", false},
	'\u0328': {inT1(`\k{%s}`), "", false},
	'\u0331': {`\b{%s}`, "", false},
}

// latexEscaper converts plain text to LaTeX, and collects in lacking the characters that pdflatex cannot print.
type latexEscaper struct {
	lacking []rune
	// cache holds recent conversions, because the same heads and notes recur in every table.
	cache map[string]string
}

const maxCacheEntries = 1 << 10

// escape converts text to LaTeX. A character that pdflatex cannot print becomes its code point, as in (U+4E2D).
func (l *latexEscaper) escape(text string) string {
	if text == "-" {
		return "--"
	}
	isNumber := func(text string) bool { return strings.Trim(text, "0123456789./Ee+-") == "" }
	if low, high, _ := strings.Cut(text, " to "); high != "" && isNumber(low) && isNumber(high) {
		return l.escape(low) + " to " + l.escape(high)
	}
	if isNumber(text) {
		if size, isNegative := strings.CutPrefix(text, "-"); isNegative {
			return "$-$" + size
		}
		return text
	}
	spelling, ok := l.cache[text]
	if !ok {
		if l.cache == nil || len(l.cache) == maxCacheEntries {
			l.cache = map[string]string{}
		}
		spelling = l.prose(text, true)
		l.cache[text] = spelling
	}
	return spelling
}

// prose converts words. With findsVariables it sets single letters that stand for a quantity as mathematics,
// which would be wrong in a text that quotes a grid file.
func (l *latexEscaper) prose(text string, findsVariables bool) string {
	var out strings.Builder
	isWordPart := func(r rune) bool { return unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) || r == '_' }
	for text = Printable(text); text != ""; {
		word := text[:len(text)-len(strings.TrimLeftFunc(text, isWordPart))]
		if word == "" {
			_, size := utf8.DecodeRuneInString(text)
			word = text[:size]
		}
		text = text[len(word):]
		if rest, isPower := strings.CutPrefix(text, "^"); isPower && word == "h" {
			if power := strings.TrimRight(rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789."))], "."); power != "" {
				out.WriteString("$h^{" + power + "}$")
				text = rest[len(power):]
				continue
			}
		}
		// Keep units upright, such as the h of "time (h)" and the L of "(mg/L)".
		if before := out.String(); len(word) == 1 && latexWords[word] != "" && strings.HasPrefix(text, ")") && strings.TrimRight(before, "(/") != before {
			out.WriteString(word)
			continue
		}
		// A single letter is a variable if it is given a value, or if it ends a step such as 1/n.
		if findsVariables && len(word) == 1 && unicode.IsLetter(rune(word[0])) && (strings.HasPrefix(text, " = ") || (text == "" && out.String() == "1/")) {
			out.WriteString("$" + word + "$")
			continue
		}
		out.WriteString(l.word(word))
	}
	return out.String()
}

func (l *latexEscaper) word(word string) string {
	if symbol, ok := latexWords[word]; ok {
		return symbol
	}
	var out strings.Builder
	for word != "" {
		_, size := utf8.DecodeRuneInString(word)
		rest := strings.TrimLeftFunc(word[size:], unicode.IsMark)
		out.WriteString(l.character(word[:len(word)-len(rest)]))
		word = rest
	}
	return out.String()
}

// character converts one character together with the combining marks that follow it.
func (l *latexEscaper) character(character string) string {
	// Try each Unicode normal form in turn. NFKD turns the micro sign into Greek μ, and the ligature ﬁ into fi.
	for _, form := range []norm.Form{norm.NFC, norm.NFD, norm.NFKD} {
		parts := []rune(form.String(character))
		if spelling, ok := withAccents(parts[0], parts[1:]); ok {
			return spelling
		}
		if !slices.ContainsFunc(parts, func(r rune) bool { return r >= utf8.RuneSelf || !unicode.IsLetter(r) }) {
			return string(parts)
		}
	}
	var out strings.Builder
	for _, r := range character {
		if !slices.Contains(l.lacking, r) {
			l.lacking = append(l.lacking, r)
		}
		fmt.Fprintf(&out, "(%U)", r)
	}
	return out.String()
}

func withAccents(base rune, marks []rune) (spelling string, ok bool) {
	if spelling, ok = latexMath[base]; ok {
		for _, mark := range marks {
			if latexAccents[mark].math == "" {
				return "", false
			}
			spelling = fmt.Sprintf(latexAccents[mark].math, spelling)
		}
		return "$" + spelling + "$", true
	}
	if spelling, ok = latexRunes[base]; !ok {
		if base >= unicode.MaxASCII {
			return "", false
		}
		spelling = string(base)
	}
	// LaTeX can put an accent only above a bare letter. So apply the first upper accent before any lower mark, and
	// raise further upper accents over it in boxes.
	var below []accent
	for i, mark := range marks {
		a, known := latexAccents[mark]
		switch {
		case !known:
			return "", false
		case !a.isAbove:
			below = append(below, a)
		case i > len(below) || mark == hook && unicode.IsUpper(base):
			spelling = `\makebox[0pt][l]{\raisebox{.5ex}{` + fmt.Sprintf(a.text, "") + "}}" + spelling
		case base == 'i' || base == 'j':
			spelling = fmt.Sprintf(a.text, `\`+spelling+"{}") // \i and \j are the dotless letters.
		default:
			spelling = fmt.Sprintf(a.text, spelling)
		}
	}
	for _, a := range below {
		spelling = fmt.Sprintf(a.text, spelling)
	}
	return spelling, true
}
