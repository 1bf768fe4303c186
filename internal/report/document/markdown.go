package document

import (
	"io"
	"strings"
)

// markdownEscaper escapes the characters that can start inline markup.
var markdownEscaper = strings.NewReplacer(
	`\`, `\\`, "`", "\\`", "*", `\*`, "_", `\_`, "[", `\[`, "]", `\]`, "|", `\|`, "~", `\~`, "$", `\$`, "#", `\#`,
	"<", "&lt;", ">", "&gt;", "&", "&amp;")

func markdown(text string) string { return markdownEscaper.Replace(Printable(text)) }

const markdownWidth = 110

// WriteMarkdown writes the document as GitHub Flavored Markdown.
func WriteMarkdown(w io.Writer, doc Document) error {
	out := newOutput(w)
	separator := ""
	paragraph := func(text string) {
		out.put(separator + text + "\n")
		separator = "\n"
	}
	for block := range doc {
		switch b := block.(type) {
		case Heading:
			paragraph("## " + markdown(string(b)))
		case Paragraph:
			paragraph(markdown(string(b)))
		case Warning:
			paragraph("> **Warning:** " + markdown(string(b)))
		case *Table:
			for _, part := range b.split(markdownWidth) {
				if part.Title != "" {
					paragraph("**" + markdown(part.Title) + "**")
				}
				paragraph(markdownHead(part))
				writeMarkdownRows(out, part)
				for _, n := range part.Notes {
					paragraph("(" + n.Mark + ") " + markdown(n.Text))
				}
			}
		}
	}
	return out.Flush()
}

// markdownHead returns a table's first two lines. A Markdown cell cannot span columns, so a group's title is put
// in the head of its first column.
func markdownHead(t *Table) string {
	heads, alignments := "|", "|"
	for _, c := range t.Stub {
		heads, alignments = heads+" "+markdown(c.Head)+" |", alignments+" :-- |"
	}
	for _, g := range t.Groups {
		for i, c := range g.Columns {
			head := c.Head
			if i == 0 && g.Title != "" {
				head = g.Title + ": " + head
			}
			heads, alignments = heads+" "+markdown(head)+" |", alignments+" --: |"
		}
	}
	return heads + "\n" + alignments
}

func writeMarkdownRows(out output, t *Table) {
	columns := t.columns()
	for row := range t.rows() {
		for _, c := range columns {
			out.put("| ")
			out.put(markdown(c.Cells[row].Text))
			if mark := c.Cells[row].Mark; mark != "" {
				out.put(" (" + mark + ")")
			}
			out.put(" ")
		}
		out.put("|\n")
	}
}
