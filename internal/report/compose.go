package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/words"
)

// limits says how much a document shows.
type limits struct {
	// summaryAbove is the number of series above which a section opens with a summary.
	summaryAbove int
	// mostWorst is the number of series that the summary lists.
	mostWorst int
	// mostCells limits the tables of series. Past it only the worst series have
	// tables, or none if worstTables is false.
	mostCells   int
	worstTables bool
	// mostUnplaced limits the list of rows that are in no series.
	mostUnplaced int
	// mostJobs limits a list of misfits or of observations.
	mostJobs int
}

var (
	overviewLimits = limits{summaryAbove: 18, mostWorst: 3, mostCells: 120, mostUnplaced: 30, mostJobs: 5}
	textLimits     = limits{summaryAbove: 60, mostWorst: 5, mostCells: 600, worstTables: true, mostUnplaced: 100, mostJobs: 12}
	pageLimits     = limits{summaryAbove: 60, mostWorst: 10, mostCells: 5000, worstTables: true, mostUnplaced: 500, mostJobs: 12}
	paperLimits    = limits{summaryAbove: 60, mostWorst: 10, mostCells: math.MaxInt, mostUnplaced: math.MaxInt, mostJobs: 12}
	noLimits       = limits{summaryAbove: 60, mostWorst: 10, mostCells: math.MaxInt, mostUnplaced: math.MaxInt, mostJobs: math.MaxInt32 / 4}
)

// mostOverviewRows keeps the end of a huge sweep quick and small in memory.
const mostOverviewRows = 250_000

// defaultWidth is for text that does not go to a terminal.
const defaultWidth = 100

// Commands are what the reader of an overview can run to see more.
type Commands struct {
	// Report prints the whole report, Page writes it with its plots, and Figures writes the plots alone.
	Report, Page, Figures string
}

// Overview writes the short report that ends a sweep. It leaves failed and missing
// jobs to its caller. Of the options, set only Width, Presenters and Names.
func Overview(w io.Writer, dir string, o Options, commands Commands) error {
	rows, err := open(dir, o)
	if err != nil || rows.Snapshot.Rows == 0 {
		return err
	}
	write := func(doc document.Document) error { return document.WriteText(w, doc, cmp.Or(o.Width, defaultWidth)) }
	if rows.Snapshot.Rows > mostOverviewRows {
		purpose := fmt.Sprintf("%s: %s. For errors and orders", rows.Study.Name, words.Count(rows.Snapshot.Rows, "row"))
		return write(slices.Values([]document.Block{document.Command{Line: commands.Report, Purpose: purpose}}))
	}
	rows.IsOverview = true
	r, err := prepare(rows, io.Discard)
	if err != nil {
		return err
	}
	// In a sweep with measured data the misfits matter most, so the overview leaves the orders to the full report.
	omitsOrders := r.showsOrders && r.IsMeasured()
	r.showsOrders = r.showsOrders && !omitsOrders
	d, err := r.draft(overviewLimits)
	if err != nil {
		return err
	}
	if len(d.sections) > 1 && len(d.sections[0].series) == 0 && d.isAbridged() {
		d.sections = d.sections[:1] // A second list of some rows would add little.
	}
	closing := warningBlocks(r.faults)
	if omitsOrders || d.isAbridged() {
		closing = append(closing, document.Command{Purpose: "For more", Line: commands.Report})
	}
	if r.Observes() {
		closing = append(closing, document.Command{Purpose: "For the plots", Line: commands.Page})
	} else if r.Pictures != "" {
		closing = append(closing, document.Command{Purpose: "To plot the " + r.Pictures, Line: commands.Figures})
	}
	return write(d.document(nil, closing))
}

// draft is a document that lacks only its warnings and closing advice.
type draft struct {
	title string
	// answers and details are the two parts of the section on observations, fits or refinements. Warnings go between
	// them.
	answers, details []document.Block
	omitsJobs        bool
	sections         []*orderSection
}

// draft lays out the report.
func (r *report) draft(l limits) (d draft, err error) {
	if r.model != nil {
		if d.answers, d.details, err = r.model.blocks(l.mostJobs); err != nil {
			return d, err
		}
		d.title, d.omitsJobs = r.model.heading(), r.model.isAbridged
	}
	if !r.showsOrders {
		return d, nil
	}
	notes := legend{}
	for _, a := range r.analyses {
		if last := len(d.sections) - 1; last >= 0 && d.sections[last].join(a) {
			continue
		}
		s := &orderSection{analysis: a, measures: []*analysis{a}, limits: l, notes: notes}
		s.statesEquation = r.Equation != "" && r.model == nil && len(d.sections) == 0
		if len(a.unplaced) > 0 {
			for _, name := range a.Listed {
				s.listed = append(s.listed, r.Parameter(name, &err))
			}
			r.spare = nil
		}
		d.sections = append(d.sections, s)
	}
	d.title = cmp.Or(d.title, d.sections[0].heading())
	return d, err
}

func (d draft) isAbridged() bool {
	return d.omitsJobs || slices.ContainsFunc(d.sections, (*orderSection).isAbridged)
}

// document adds warnings after the answers, and closing blocks at the end.
func (d draft) document(warnings, closing []document.Block) document.Document {
	parts := []document.Document{slices.Values(slices.Concat(d.answers, warnings, d.details))}
	for _, s := range d.sections {
		parts = append(parts, s.blocks)
	}
	parts = append(parts, slices.Values(closing))
	return func(yield func(document.Block) bool) {
		for _, part := range parts {
			for block := range part {
				if !yield(block) {
					return
				}
			}
		}
	}
}

func (r *report) writeDocument(out, notices io.Writer) error {
	o := r.Options
	l := cmp.Or(map[string]limits{"text": textLimits, "html": pageLimits}[o.Format], paperLimits)
	if o.All {
		l = noLimits
	}
	r.wordForPaper(o.Format == "latex")
	d, err := r.draft(l)
	if err != nil {
		return err
	}
	var closing []document.Block
	warnings := warningBlocks(r.warnings())
	if o.Format == "text" { // In a terminal it is the end that stays in view.
		warnings, closing = nil, warnings
	}
	if d.isAbridged() {
		noun, example := "job", ""
		if r.model == nil {
			noun, example = "row", fmt.Sprintf(", as in %s '%s'", o.Names.Where, d.sections[0].exampleCondition())
		}
		closing = append(closing, document.Paragraph(fmt.Sprintf("Not every %s is shown: select some with %s%s, or add %s.", noun, o.Names.Where, example, o.Names.All)))
	}
	doc := d.document(warnings, closing)
	switch o.Format {
	case "markdown":
		return document.WriteMarkdown(out, doc)
	case "latex":
		lacking, err := document.WriteLaTeX(out, doc, o.Reference)
		warnOfLacking(notices, "pdflatex", lacking, "edit the output, or use Latin or Greek letters")
		return err
	case "html":
		return document.WriteHTML(out, d.title, doc)
	}
	return document.WriteText(out, doc, cmp.Or(o.Width, defaultWidth))
}

func warningBlocks(warnings []string) (blocks []document.Block) {
	for _, warning := range warnings {
		blocks = append(blocks, document.Warning(warning))
	}
	return blocks
}

// warnOfLacking names the characters that pdflatex or a plot's font cannot print, if there are any.
func warnOfLacking(notices io.Writer, printer string, lacking []rune, remedy string) {
	if len(lacking) > 0 {
		fmt.Fprintf(notices, "Warning: %s cannot print the characters %q, so code points such as (%U) stand in for them; %s.\n",
			printer, words.Shorten(string(lacking), 40), lacking[0], remedy)
	}
}
