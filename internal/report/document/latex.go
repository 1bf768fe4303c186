package document

import (
	"fmt"
	"io"
	"strings"
)

// The file works both on its own and through \input. It tells the two apart by \@nodocument,
// which LaTeX sets to \relax once a document has begun.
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
	latexWidth  = 78 // characters that fit across a page of the article class
	latexRows   = 36 // table rows that fit down the page
	latexFloats = 12 // tables between each \clearpage, which prevents "Too many unprocessed floats"
)

// WriteLaTeX writes the tables in booktabs style. It prints warnings, turns paragraphs into comments, and leaves
// out headings, which the captions repeat. It returns the characters that pdflatex cannot print.
func WriteLaTeX(w io.Writer, doc Document) (lacking []rune, err error) {
	out, l := newOutput(w), &latexEscaper{}
	out.put(latexOpening)
	tables := 0
	for block := range doc {
		switch b := block.(type) {
		case Paragraph:
			fmt.Fprintf(out, "\n%% %s\n", Printable(string(b)))
		case Warning:
			fmt.Fprintf(out, "\n{\\raggedright\\textbf{Warning:} %s\\par}\n", l.escape(string(b)))
		case *Table:
			for _, part := range b.split(latexWidth) {
				for from := 0; from < part.rows(); from += latexRows {
					if tables++; tables%latexFloats == 0 {
						out.put("\n\\clearpage\n")
					}
					writeLaTeXTable(out, l, part.slice(from, min(from+latexRows, part.rows())))
				}
			}
		}
	}
	out.put(latexClosing)
	return l.lacking, out.Flush()
}

func writeLaTeXTable(out output, l *latexEscaper, t *Table) {
	columns := t.columns()
	caption := t.Context
	if t.Title != "" {
		caption += ": " + t.Title
	}
	fmt.Fprintf(out, "\n\\begin{table}[htbp]\n\\centering\\small\n\\caption{%s.}\n\\smallskip\n\\begin{tabular}{%s%s}\n\\toprule\n",
		l.escape(caption), strings.Repeat("l", len(t.Stub)), strings.Repeat("r", len(columns)-len(t.Stub)))
	if t.hasGroupTitles() {
		out.put(strings.Repeat("& ", len(t.Stub)-1))
		rules, from := "", len(t.Stub)+1
		for _, g := range t.Groups {
			fmt.Fprintf(out, "& \\multicolumn{%d}{c}{%s} ", len(g.Columns), l.escape(g.Title))
			if g.Title != "" {
				rules += fmt.Sprintf("\\cmidrule(lr){%d-%d}", from, from+len(g.Columns)-1)
			}
			from += len(g.Columns)
		}
		out.put("\\\\\n" + rules + "\n")
	}
	for row := headRow; row < t.rows(); row++ {
		if row == 0 || t.startsFooter(row) {
			out.put("\\midrule\n")
		}
		for i, c := range columns {
			if i > 0 {
				out.put(" & ")
			}
			out.put(l.escape(c.cell(row).Text))
			if mark := c.cell(row).Mark; mark != "" {
				out.put(`\rlap{\textsuperscript{` + mark + "}}")
			}
		}
		out.put(" \\\\\n")
	}
	out.put("\\bottomrule\n\\end{tabular}\n")
	for _, n := range t.Notes {
		fmt.Fprintf(out, "\\par\\smallskip\\parbox{\\linewidth}{\\footnotesize\\textsuperscript{%s}\\,%s}\n", n.Mark, l.escape(n.Text))
	}
	out.put("\\end{table}\n")
}
