package document

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// The file works both on its own and through \input. It distinguishes the two cases by \@nodocument, which LaTeX sets
// to \relax once a document has begun.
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

const (
	latexRows   = 36 // rows of one table that fit down the page
	latexLines  = 42 // lines that fit down the page, heads included
	latexFloats = 12 // floats between each \clearpage, which prevents "Too many unprocessed floats"
)

// Reference is how a paper refers to the tables. Either text may be empty.
type Reference struct {
	// Caption replaces the tables' own. It is plain text, with LaTeX's mathematics between dollar signs.
	Caption string
	// Label must satisfy IsLabel. Floats after the first add -2, -3 and so on to it.
	Label string
}

var labelPattern = regexp.MustCompile(`^[A-Za-z0-9:._/+-]*$`)

// IsLabel reports whether a text is safe as the key of a \label.
func IsLabel(text string) bool { return labelPattern.MatchString(text) }

// WriteLaTeX writes the tables in booktabs style. It prints warnings, turns paragraphs into comments, and leaves
// out headings, which the captions repeat. It returns the characters that pdflatex cannot print.
func WriteLaTeX(w io.Writer, doc Document, reference Reference) (lacking []rune, err error) {
	l := &latexWriter{output: newOutput(w), reference: reference}
	l.put(latexOpening)
	for block := range doc {
		switch b := block.(type) {
		case Paragraph:
			l.following += "\n% " + Printable(string(b)) + "\n"
		case Warning:
			l.following += "\n{\\raggedright\\textbf{Warning:} " + l.prose(string(b), false) + "\\par}\n"
		case *Table:
			for _, part := range splitForPage(b) {
				for from := 0; from < part.rows(); from += latexRows {
					l.add(part.slice(from, min(from+latexRows, part.rows())))
				}
			}
		}
	}
	l.flush(true)
	l.put(latexClosing)
	return l.lacking, l.Flush()
}

type latexWriter struct {
	output
	latexEscaper
	reference Reference
	// stack holds the tables of the next float, which stand one below the other and fill this many lines.
	stack  []*Table
	lines  int
	floats int
	// following is the text that comes after the stack.
	following string
}

func sameHeads(a, b []Column) bool {
	return slices.EqualFunc(a, b, func(p, q Column) bool { return p.Head == q.Head })
}

func (l *latexWriter) add(t *Table) {
	lines := t.rows() + 3 + len(t.Notes)
	if l.following != "" {
		l.flush(false)
	}
	if len(l.stack) > 0 {
		first := l.stack[0]
		if l.lines+lines > latexLines || t.Context != first.Context || !sameHeads(t.Stub, first.Stub) || tabularWidth(append(l.stack, t), leastPadding) > pageWidth {
			l.flush(false)
		}
	}
	l.stack, l.lines = append(l.stack, t), l.lines+lines
}

// flush writes all that is waiting. isLast says that no table follows.
func (l *latexWriter) flush(isLast bool) {
	if len(l.stack) > 0 {
		l.float(isLast)
	}
	l.put(l.following)
	l.stack, l.lines, l.following = nil, 0, ""
}

// float writes the stacked tables under one caption.
func (l *latexWriter) float(isLast bool) {
	if l.floats++; l.floats%latexFloats == 0 {
		l.put("\n\\clearpage\n")
	}
	first, columns := l.stack[0], 0
	shared, titles := factorTitles(l.stack)
	// If floats have the same caption, only their titles tell them apart.
	if l.reference.Caption != "" && (l.floats > 1 || !isLast) {
		for i, t := range l.stack {
			titles[i] = t.Title
		}
	}
	var notes []Note
	for _, t := range l.stack {
		columns, notes = max(columns, len(t.columns())), append(notes, t.Notes...)
	}
	l.put("\n\\begin{table}[htbp]\n\\centering\\small\n")
	l.caption(shared)
	if padding := paddingFor(l.stack); padding < usualPadding {
		fmt.Fprintf(l, "\\setlength{\\tabcolsep}{%dpt}\n", padding)
	}
	fmt.Fprintf(l, "\\smallskip\n\\begin{tabular}{%s%s}\n\\toprule\n", strings.Repeat("l", len(first.Stub)), strings.Repeat("r", columns-len(first.Stub)))
	for i, t := range l.stack {
		title := ""
		if titles[i] != "" && (i == 0 || titles[i] != titles[i-1]) {
			title = fmt.Sprintf("\\multicolumn{%d}{l}{%s} \\\\\n", columns, l.escape(titles[i]))
		}
		// Column headers that are the same throughout are given once, and the titles then stand below them.
		switch {
		case !sharesHeads(l.stack):
			if i > 0 {
				l.put("\\midrule[\\heavyrulewidth]\n")
			}
			l.put(title)
			l.heads(t)
			title = ""
		case i == 0:
			l.heads(t)
		}
		l.put("\\midrule\n" + title)
		l.body(t)
	}
	l.put("\\bottomrule\n\\end{tabular}\n")
	slices.SortFunc(notes, Note.Compare)
	for _, n := range slices.Compact(notes) {
		fmt.Fprintf(l, "\\par\\smallskip\\parbox{\\linewidth}{\\footnotesize\\textsuperscript{%s}\\,%s}\n", n.Mark, l.escape(n.Text))
	}
	l.put("\\end{table}\n")
}

// factorTitles returns the phrases that all titles have, and the rest of each title.
func factorTitles(stack []*Table) (shared string, rests []string) {
	const comma = ", "
	common := strings.Split(stack[0].Title, comma)
	for _, t := range stack {
		phrases := strings.Split(t.Title, comma)
		common = slices.DeleteFunc(common, func(phrase string) bool { return !slices.Contains(phrases, phrase) })
	}
	for _, t := range stack {
		rest := slices.DeleteFunc(strings.Split(t.Title, comma), func(phrase string) bool { return slices.Contains(common, phrase) })
		rests = append(rests, strings.Join(rest, comma))
	}
	return strings.Join(common, comma), rests
}

func sharesHeads(stack []*Table) bool {
	same := func(g, h Group) bool { return g.Title == h.Title && sameHeads(g.Columns, h.Columns) }
	return !slices.ContainsFunc(stack, func(t *Table) bool { return !slices.EqualFunc(t.Groups, stack[0].Groups, same) })
}

func (l *latexWriter) caption(title string) {
	caption := l.withMath(l.reference.Caption)
	if caption == "" {
		// Non-breaking spaces keep a line from ending inside a relation.
		caption = strings.ReplaceAll(l.escape(strings.TrimSuffix(l.stack[0].Context+": "+title, ": ")), " = ", "~=~") + "."
	}
	l.put("\\caption{" + caption + "}\n")
	if label := l.reference.Label; label != "" {
		if l.floats > 1 {
			label += fmt.Sprintf("-%d", l.floats)
		}
		l.put("\\label{" + label + "}\n")
	}
}

func (l *latexWriter) heads(t *Table) {
	if t.hasGroupTitles() {
		l.put(strings.Repeat("& ", len(t.Stub)-1))
		rules, from := "", len(t.Stub)+1
		for _, g := range t.Groups {
			fmt.Fprintf(l, "& \\multicolumn{%d}{c}{%s} ", len(g.Columns), l.escape(g.Title))
			if g.Title != "" {
				rules += fmt.Sprintf("\\cmidrule(lr){%d-%d}", from, from+len(g.Columns)-1)
			}
			from += len(g.Columns)
		}
		l.put("\\\\\n" + rules + "\n")
	}
	l.row(t.columns(), headRow)
}

func (l *latexWriter) body(t *Table) {
	columns := t.columns()
	for row := range t.rows() {
		switch {
		case row == 0 || !t.startsFooter(row):
		case len(l.stack) == 1:
			l.put("\\midrule\n")
		default: // A rule would look like the start of the next table.
			l.put("\\addlinespace[2pt]\n")
		}
		l.row(columns, row)
	}
}

func (l *latexWriter) row(columns []Column, row int) {
	for i, c := range columns {
		if i > 0 {
			l.put(" & ")
		}
		l.put(l.escape(c.cell(row).Text))
		if mark := c.cell(row).Mark; mark != "" {
			l.put(`\rlap{\textsuperscript{` + mark + "}}")
		}
	}
	l.put(" \\\\\n")
}

// inlineMath matches mathematics between dollar signs. As in Pandoc, no space may follow the first sign or
// precede the second, so "$5 or $6" is text.
var inlineMath = regexp.MustCompile(`\$[^$%#\s]([^$%#]*[^$%#\s\\])?\$`)

// withMath escapes a text, except for its mathematics.
func (l *latexWriter) withMath(text string) (escaped string) {
	text, done := Printable(text), 0
	for _, at := range inlineMath.FindAllStringIndex(text, -1) {
		if math := text[at[0]:at[1]]; strings.Count(math, "{") == strings.Count(math, "}") {
			escaped, done = escaped+l.prose(text[done:at[0]], true)+mathSymbols(math), at[1]
		}
	}
	return escaped + l.prose(text[done:], true)
}

// mathSymbols spells the Greek letters and other symbols in mathematics as pdflatex needs them.
func mathSymbols(math string) string {
	var out strings.Builder
	for _, r := range math {
		if spelling, ok := latexMath[r]; ok && r > '~' {
			out.WriteString(spelling + " ")
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}
