package document

import (
	"strings"
	"unicode"
)

// Lengths are in points, for small type in the article class at 10 points.
const (
	// pageWidth is a little below that class's text width of 345, since larger type grows faster than its page.
	pageWidth = 332
	// A column has this much padding on each side.
	usualPadding, leastPadding = 6, 3
)

// textWidth estimates the width of a text in Computer Modern.
func textWidth(text string) int {
	tenths := 0
	for _, r := range text {
		switch {
		case strings.ContainsRune(" .,:;-()'fijlrst", r):
			tenths += 31
		case unicode.IsUpper(r) || strings.ContainsRune("mw=+%≈", r):
			tenths += 70
		case unicode.IsDigit(r) || r == '/':
			tenths += 46
		default:
			tenths += 48
		}
	}
	return (tenths + 9) / 10
}

// columnWidths returns the widths of some columns under a title, with their padding.
func columnWidths(g Group, padding int) (widths []int, total int) {
	for _, c := range g.Columns {
		width := textWidth(c.Head)
		for _, cell := range c.Cells {
			width = max(width, textWidth(cell.Text))
		}
		widths, total = append(widths, width+2*padding), total+width+2*padding
	}
	if excess := textWidth(g.Title) + 2*padding - total; excess > 0 { // LaTeX widens the last column.
		widths[len(widths)-1], total = widths[len(widths)-1]+excess, total+excess
	}
	return widths, total
}

// tabularWidth is the width of tables that stand one below the other and share their columns.
func tabularWidth(stack []*Table, padding int) (total int) {
	var widest []int
	for _, t := range stack {
		widths, _ := columnWidths(Group{Columns: t.Stub}, padding)
		for _, g := range t.Groups {
			more, _ := columnWidths(g, padding)
			widths = append(widths, more...)
		}
		for i, width := range widths {
			if i == len(widest) {
				widest = append(widest, 0)
			}
			total, widest[i] = total+max(0, width-widest[i]), max(widest[i], width)
		}
	}
	return total
}

// paddingFor returns the most padding, up to the usual, at which tables fit across the page.
func paddingFor(stack []*Table) int {
	padding := usualPadding
	for padding > leastPadding && tabularWidth(stack, padding) > pageWidth {
		padding--
	}
	return padding
}

// splitForPage divides a table into parts that fit across the page. If no part has two titled groups, the groups'
// titles become those of the parts, which can then share their column headers.
func splitForPage(t *Table) []*Table {
	width := func(g Group) int {
		_, total := columnWidths(g, leastPadding)
		return total
	}
	parts := t.splitBy(pageWidth-width(Group{Columns: t.Stub}), width)
	if len(parts) > 1 && len(parts) == len(t.Groups) {
		for i, part := range parts {
			part.Title = strings.Trim(t.Title+", "+t.Groups[i].Title, ", ")
			part.Groups = []Group{{Columns: t.Groups[i].Columns}}
		}
	}
	return parts
}
