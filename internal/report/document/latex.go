package document

import (
	"fmt"
	"io"
	"strings"
	"unicode"
)

// \@nodocument is \relax once a document has begun, so the same file serves
// alone and as \input.
const (
	latexOpening = `% Compile this file with pdflatex, or \input it into a document that uses booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\sweepend{}
\else
  \documentclass{article}
  \usepackage{booktabs}
  \def\sweepend{\end{document}}
  \begin{document}
\fi
`
	latexClosing = "\n\\sweepend\n"
)

// What fits the text block of the article class.
const (
	latexWidth = 78
	latexRows  = 36
	// latexFloats is well within the number of tables that LaTeX can hold back.
	latexFloats = 12
)

// WriteLaTeX writes the tables in booktabs style. Each caption says all that the
// headings would, and other prose becomes comments, except for warnings.
func WriteLaTeX(w io.Writer, doc Document) error {
	out := newOutput(w)
	out.put(latexOpening)
	tables := 0
	for block := range doc {
		switch b := block.(type) {
		case Paragraph:
			fmt.Fprintf(out, "\n%% %s\n", Printable(string(b)))
		case Warning:
			fmt.Fprintf(out, "\n{\\raggedright\\textbf{Warning:} %s\\par}\n", latex(string(b)))
		case *Table:
			for _, part := range b.split(latexWidth) {
				for from := 0; from < part.rows(); from += latexRows {
					if tables++; tables%latexFloats == 0 {
						out.put("\n\\clearpage\n")
					}
					writeLaTeXTable(out, part.slice(from, min(from+latexRows, part.rows())))
				}
			}
		}
	}
	out.put(latexClosing)
	return out.Flush()
}

func writeLaTeXTable(out output, t *Table) {
	columns := t.columns()
	caption := t.Context
	if t.Title != "" {
		caption += ": " + t.Title
	}
	fmt.Fprintf(out, "\n\\begin{table}[htbp]\n\\centering\\small\n\\caption{%s.}\n\\smallskip\n\\begin{tabular}{%s%s}\n\\toprule\n",
		latex(caption), strings.Repeat("l", len(t.Stub)), strings.Repeat("r", len(columns)-len(t.Stub)))
	if t.hasGroupTitles() {
		out.put(strings.Repeat("& ", len(t.Stub)-1))
		rules, from := "", len(t.Stub)+1
		for _, g := range t.Groups {
			fmt.Fprintf(out, "& \\multicolumn{%d}{c}{%s} ", len(g.Columns), latex(g.Title))
			rules += fmt.Sprintf("\\cmidrule(lr){%d-%d}", from, from+len(g.Columns)-1)
			from += len(g.Columns)
		}
		out.put("\\\\\n" + rules + "\n")
	}
	writeRow := func(cell func(Column) Cell) {
		for i, c := range columns {
			if i > 0 {
				out.put(" & ")
			}
			out.put(latex(cell(c).Text))
			if mark := cell(c).Mark; mark != "" {
				out.put(`\rlap{\textsuperscript{` + mark + "}}")
			}
		}
		out.put(" \\\\\n")
	}
	writeRow(func(c Column) Cell { return Cell{Text: c.Head} })
	for row := range t.rows() {
		if row == 0 || t.startsFooter(row) {
			out.put("\\midrule\n")
		}
		writeRow(func(c Column) Cell { return c.Cells[row] })
	}
	out.put("\\bottomrule\n\\end{tabular}\n")
	for _, n := range t.Notes {
		fmt.Fprintf(out, "\\par\\smallskip\\parbox{\\linewidth}{\\footnotesize\\textsuperscript{%s}\\,%s}\n", n.Mark, latex(n.Text))
	}
	out.put("\\end{table}\n")
}

// latexWords are symbols that are set as mathematics when they stand alone.
var latexWords = map[string]string{
	"h": "$h$", "t": "$t$", "T": "$T$", "L": "$L$", "Kα": `$K_\alpha$`, "Kβ": `$K_\beta$`,
}

// latexRunes spells what the default font encoding would reject or misprint.
var latexRunes = map[rune]string{
	'\\': `\textbackslash{}`, '{': `\{`, '}': `\}`, '$': `\$`, '&': `\&`, '#': `\#`, '%': `\%`, '_': `\_`,
	'^': `\^{}`, '~': `\~{}`, '<': "$<$", '>': "$>$", '|': "$|$", '"': "''", '`': "{`}", '[': "{[}", ']': "{]}", '*': "{*}",
	'α': `$\alpha$`, 'β': `$\beta$`, 'τ': `$\tau$`, 'π': `$\pi$`, '≈': `$\approx$`, '²': "$^2$", '³': "$^3$", '⁴': "$^4$",
}

// latex escapes text. A character that pdflatex may lack becomes its code point.
func latex(text string) string {
	if text == "-" {
		return "--"
	}
	if strings.Trim(text, "0123456789./E+-") == "" {
		if size, isNegative := strings.CutPrefix(text, "-"); isNegative {
			return "$-$" + size
		}
		return text
	}
	var out strings.Builder
	isWordPart := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' }
	for text = Printable(text); text != ""; {
		word := text[:len(text)-len(strings.TrimLeftFunc(text, isWordPart))]
		if word == "" {
			word = strings.SplitN(text, "", 2)[0]
		}
		text = text[len(word):]
		if rest, isPower := strings.CutPrefix(text, "^"); isPower && word == "h" {
			if power := strings.TrimRight(rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789."))], "."); power != "" {
				out.WriteString("$h^{" + power + "}$")
				text = rest[len(power):]
				continue
			}
		}
		out.WriteString(latexWord(word))
	}
	return out.String()
}

func latexWord(word string) string {
	if symbol, ok := latexWords[word]; ok {
		return symbol
	}
	var out strings.Builder
	for _, r := range word {
		switch spelling, ok := latexRunes[r]; {
		case ok:
			out.WriteString(spelling)
		case r < unicode.MaxASCII || strings.ContainsRune(accentedLetters, r):
			out.WriteRune(r)
		default:
			fmt.Fprintf(&out, "(%U)", r)
		}
	}
	return out.String()
}

// accentedLetters are those that LaTeX builds without a package.
const accentedLetters = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ"
