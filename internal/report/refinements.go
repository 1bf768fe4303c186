package report

import (
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

// refinementBlocks lists the mesh on which each job ended, those that fell short first.
func (m *modelling) refinementBlocks(most int) []document.Block {
	reached := slices.DeleteFunc(slices.Clone(m.Refinements), func(r search.Refinement) bool { return !r.Reached() })
	all := append(slices.DeleteFunc(slices.Clone(m.Refinements), search.Refinement.Reached), reached...)
	starts := make([]schema.Job, len(all))
	for i, r := range all {
		starts[i] = r.Start
	}
	place := "the first mesh's nodes at t_end"
	if m.observed != nil {
		place = "the observed points"
	}
	verdict := fmt.Sprintf("%s of %s reached the tolerance. Each error is an estimate of the largest at %s.", grouped(len(reached)), count(len(all), "job"), place)

	l, settings := m.jobListing("The last mesh of each job", starts, most)
	for i, c := range l.Stub {
		if c.Head == "cells" || c.Head == "steps" {
			l.Stub[i].Head = "first " + c.Head
		}
	}
	notes := legend{}
	l.Groups = []document.Group{{Title: "last mesh", Columns: []document.Column{
		l.column("cells", func(i int) document.Cell { return document.Cell{Text: grouped(all[i].Last.Job.Cells)} }),
		l.column("steps", func(i int) document.Cell { return document.Cell{Text: grouped(all[i].Last.Job.Steps)} }),
	}}}
	l.value("halvings", func(i int) string { return grouped(all[i].Halvings) })
	l.value("est. error", func(i int) string { return significant(all[i].ErrorEstimate, 2) })
	if m.isMeasured() {
		l.value("misfit", func(i int) string {
			if all[i].Last.Row == nil {
				return "-"
			}
			return significant(m.misfit.at(m.rowOf[all[i].Last.ID]), 3)
		})
	}
	l.markedValue("reached", func(i int) document.Cell {
		if all[i].Reached() {
			return document.Cell{Text: "yes"}
		}
		return document.Cell{Text: "no", Mark: notes.mark(&l.Table, "it stopped because "+all[i].Reason())}
	})
	blocks := []document.Block{document.Paragraph(verdict), &l.Table, document.Paragraph("All start from: " + settings + ".")}
	// A refinement that reached its tolerance has shown that its mesh will do.
	for _, r := range all[:len(all)-len(reached)] {
		if notice := m.examiner.Peclet(r.Last.Job).Notice(" at " + m.study.Describe(r.Last.Job)); notice != "" {
			return append(blocks, document.Paragraph(notice))
		}
	}
	return blocks
}
