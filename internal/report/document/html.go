package document

import (
	"bytes"
	_ "embed"
	"fmt"
	"html"
	"io"
	"strings"

	"github.com/fracsweep/sweep/internal/report/figure"
)

//go:embed page.css
var styleSheet string

const htmlWidth = 130

func escape(text string) string { return html.EscapeString(Printable(text)) }

// WriteHTML writes a self-contained page without scripts.
func WriteHTML(w io.Writer, title string, doc Document) error {
	out := newOutput(w)
	fmt.Fprintf(out, `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s</title>
<style>
%s</style>
</head>
<body>
`, escape(title), styleSheet)
	for block := range doc {
		switch b := block.(type) {
		case Heading:
			fmt.Fprintf(out, "<h1>%s</h1>\n", escape(string(b)))
		case Paragraph:
			fmt.Fprintf(out, "<p>%s</p>\n", escape(string(b)))
		case Warning:
			fmt.Fprintf(out, "<p class=\"warning\"><strong>Warning:</strong> %s</p>\n", escape(string(b)))
		case Picture:
			svg, _, err := figure.Render(b.Figure, "svg")
			if err != nil {
				return err
			}
			element := svg[max(0, bytes.Index(svg, []byte("<svg"))):]
			fmt.Fprintf(out, "<figure>\n%s<figcaption>%s</figcaption>\n</figure>\n", element, escape(strings.TrimSpace(b.Caption+" "+b.Hint)))
		case *Table:
			for _, part := range b.split(htmlWidth) {
				writeHTMLTable(out, part)
			}
		}
	}
	out.put("</body>\n</html>\n")
	return out.Flush()
}

func writeHTMLTable(out output, t *Table) {
	columns := t.columns()
	fmt.Fprintf(out, "<section>\n<table>\n<caption>%s</caption>\n<thead>\n", escape(t.Title))
	if t.hasGroupTitles() {
		fmt.Fprintf(out, `<tr><td colspan="%d"></td>`, len(t.Stub))
		for _, g := range t.Groups {
			fmt.Fprintf(out, `<th scope="colgroup" colspan="%d">%s</th>`, len(g.Columns), escape(g.Title))
		}
		out.put("</tr>\n")
	}
	out.put("<tr>")
	for i, c := range columns {
		class := ""
		if i < len(t.Stub) {
			class = ` class="stub"`
		}
		fmt.Fprintf(out, `<th scope="col"%s>%s</th>`, class, escape(c.Head))
	}
	out.put("</tr>\n</thead>\n<tbody>\n")
	for row := range t.rows() {
		if t.startsFooter(row) {
			out.put("</tbody>\n<tbody>\n")
		}
		out.put("<tr>")
		for i, c := range columns {
			switch cell := c.Cells[row]; {
			case i < len(t.Stub):
				fmt.Fprintf(out, "<th>%s</th>", escape(cell.Text))
			case cell.Mark != "":
				fmt.Fprintf(out, `<td class="noted">%s<sup>%s</sup></td>`, escape(cell.Text), cell.Mark)
			default:
				fmt.Fprintf(out, "<td>%s</td>", escape(cell.Text))
			}
		}
		out.put("</tr>\n")
	}
	out.put("</tbody>\n</table>\n")
	for _, n := range t.Notes {
		fmt.Fprintf(out, "<p class=\"note\"><sup>%s</sup> %s</p>\n", n.Mark, escape(n.Text))
	}
	out.put("</section>\n")
}
