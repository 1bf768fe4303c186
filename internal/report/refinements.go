package report

import (
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// refinementBlocks lists the mesh on which each refinement ended. Those that missed the tolerance come first.
func (m *modelSection) refinementBlocks(most int) []document.Block {
	reached := slices.DeleteFunc(slices.Clone(m.Refinements), func(r search.Refinement) bool { return !r.Reached() })
	all := append(slices.DeleteFunc(slices.Clone(m.Refinements), search.Refinement.Reached), reached...)
	starts := make([]job.Job, len(all))
	for i, r := range all {
		starts[i] = r.Start
	}
	place := m.ComparedAt
	if m.Observes() {
		place = "the observed points"
	}
	verdict := fmt.Sprintf("%s of %s reached the tolerance. Each error is an estimate of the largest at %s.", words.Grouped(len(reached)), words.Count(len(all), "job"), place)

	l, settings := m.jobListing("The last mesh of each job", starts, most)
	for i, c := range l.Stub {
		if slices.Contains(m.StepAxes, c.Head) {
			l.Stub[i].Head = "first " + c.Head
		}
	}
	notes := legend{}
	if len(m.StepAxes) > 0 {
		last := document.Group{Title: "last mesh"}
		for _, name := range m.StepAxes {
			last.Columns = append(last.Columns, l.column(name, func(i int) document.Cell { return document.Cell{Text: m.stepText(name, &all[i].Last.Job)} }))
		}
		l.Groups = []document.Group{last}
	}
	l.value("halvings", func(i int) string { return words.Grouped(all[i].Halvings) })
	l.value("est. error", func(i int) string { return decimal.Significant(all[i].ErrorEstimate, 2) })
	if m.IsMeasured() {
		l.value("misfit", func(i int) string {
			if all[i].Last.Row == nil {
				return "-"
			}
			return decimal.Significant(m.misfit.At(m.rowOf[all[i].Last.ID]), 3)
		})
	}
	l.markedValue("reached", func(i int) document.Cell {
		if all[i].Reached() {
			return document.Cell{Text: "yes"}
		}
		note := m.worded("it stopped because "+all[i].Reason(), "The refinement stopped before the tolerance was shown to be met.")
		return document.Cell{Text: "no", Mark: notes.mark(&l.Table, note)}
	})
	blocks := append([]document.Block{document.Paragraph(verdict), &l.Table}, settingsParagraph("All start from:", settings)...)
	// Only a refinement that missed its tolerance needs a notice about its mesh.
	for _, r := range all[:len(all)-len(reached)] {
		if notice := m.meshNotice(r.Last.Job, " at "+m.Study.Describe(r.Last.Job)); notice != "" {
			return append(blocks, document.Paragraph(notice))
		}
	}
	return blocks
}
