package report

import (
	"cmp"
	"math"
	"strings"

	"github.com/fracsweep/sweep/internal/report/convergence"
)

// This file builds the text that goes into a paper: pictures, and the captions and footnotes of LaTeX. They use the
// field's terms and not the names of keys or stages, and they give no advice.

func (r *Rows) wordForPaper(on bool) {
	r.ForPaper = on
	for _, p := range r.Parameters {
		p.forPaper = on
	}
}

// worded chooses between the report's usual wording and the wording for a paper.
func (r *Rows) worded(usual, forPaper string) string {
	if r.ForPaper {
		return forPaper
	}
	return usual
}

// advised appends advice to a finding, except in a paper.
func (r *Rows) advised(finding, advice string) string { return r.worded(finding+advice, finding) }

// captionSubject names the study in a caption, where the name of the results directory would mean nothing.
func (r *Rows) captionSubject() string {
	if r.IsUnnamed {
		return "the model"
	}
	return r.Subject
}

// paperName returns a measure's name for a paper, such as "maximum error after two extrapolations".
func (m *Measure) paperName() string { return strings.TrimSpace(m.Quantity + " " + m.Qualifier) }

// quantities names all measures of a section, in wording for a paper.
func (s *orderSection) quantities() string {
	return s.joined(func(m *Measure) string { return m.paperName() })
}

// caption returns a text such as "The maximum error for decay (L = 1, T = 1)". Any additions follow the quantities.
func (s *orderSection) caption(quantities, additions string) string {
	text := "The " + quantities
	if additions != "" {
		text += ", with " + additions
	}
	switch {
	case s.IsUnnamed:
	case additions != "":
		text += ", for " + s.Study.Name
	default:
		text += " for " + s.Study.Name
	}
	return text + inBrackets(s.constants())
}

func (s *orderSection) seriesCaption() string {
	additions := "observed orders and their least-squares fit"
	if s.HasLimit {
		additions = "observed orders, extrapolated values and the grid convergence index GCI"
	}
	return s.caption(s.quantities(), additions)
}

func (a *analysis) footnote(s *series, note convergence.Note) string {
	if a.ForPaper {
		return note.Footnote(s.Expected)
	}
	return s.explain(note)
}

func (a *analysis) fitFootnote(s *series) string {
	if a.ForPaper && s.Unsettled {
		return convergence.UnsettledFootnote
	}
	return s.fitNote()
}

// warningFootnote returns the remark that best explains a series' fitted order, or its lack of one, phrased as a
// footnote.
func (a *analysis) warningFootnote(s *series) string {
	return cmp.Or(a.footnote(s, s.finestNote(!math.IsNaN(s.Fit))), a.fitFootnote(s), a.footnote(s, s.finestNote(false)))
}
