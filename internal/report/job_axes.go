package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// axis is a parameter whose values are read from jobs, which may have no row.
type axis struct {
	*Parameter
	text func(*job.Job) string
}

// splitAxes sorts the axes into those in which the jobs differ and those that they share. It leaves out
// fitted axes, and axes that differ only because they depend on fitted ones.
func (m *modelSection) splitAxes(jobs []job.Job) (differing, shared []axis) {
	fitted := m.fittedNames()
	for _, c := range m.Study.Parameters {
		isVaried := fitted != nil && slices.Contains(m.grid.Varied, c.Name)
		a := axis{m.Parameters.named(c.Name), c.Text}
		if a.Parameter == nil && (isVaried || slices.Contains(m.StepAxes, c.Name)) {
			a.Parameter = &Parameter{Name: c.Name, Symbol: m.Label(c.Name, m.symbol(c.Name))}
		}
		if a.Parameter == nil || slices.Contains(fitted, c.Name) {
			continue
		}
		if c.Text == nil {
			write := decimal.Distinguishing(distinct(indexes(len(jobs)), func(i int) float64 { return c.Number(&jobs[i]) }))
			a.text = func(j *job.Job) string { return write(c.Number(j)) }
		}
		first := a.text(&jobs[0])
		switch differs := slices.ContainsFunc(jobs, func(j job.Job) bool { return a.text(&j) != first }); {
		case differs && (fitted == nil || isVaried):
			differing = append(differing, a)
		case !differs && (!a.IsOffAtZero || first != "0"):
			shared = append(shared, a)
		}
	}
	return differing, shared
}

// describeJob returns a text such as "β = 1.5, cells = 200".
func describeJob(axes []axis, j *job.Job) string {
	parts := make([]string, len(axes))
	for i, a := range axes {
		parts[i] = a.phrase(a.text(j))
	}
	return words.Phrases(parts...)
}

// settings describes the values that the jobs share, and the condition that selected them.
func (m *modelSection) settings(shared []axis, j *job.Job) string {
	text := words.Phrases(describeJob(shared, j), m.TitleSuffix, m.Domain, m.worded(m.Stage, m.PaperStage))
	if m.where != nil && !m.ForPaper {
		text = strings.TrimPrefix(text+"; where "+m.Options.Where, "; ")
	}
	return text
}

// settingsParagraph lists settings after some opening words. A kind of job may have none to list.
func settingsParagraph(opening, settings string) []document.Block {
	if settings == "" {
		return nil
	}
	return []document.Block{document.Paragraph(opening + " " + settings + ".")}
}

// inBrackets returns a remark to append to a phrase, or nothing if the text is empty.
func inBrackets(text string) string {
	if text == "" {
		return ""
	}
	return " (" + text + ")"
}

// stepText writes a job's value of one of the StepAxes.
func (m *modelSection) stepText(name string, j *job.Job) string {
	switch c := m.parameterColumn(name); {
	case c.Text != nil:
		return c.Text(j)
	case c.Kind == job.Integer:
		return words.Grouped(int(c.Number(j)))
	default:
		return decimal.Short(c.Number(j))
	}
}

func (m *modelSection) jobsOf(rows []int) []job.Job {
	jobs := make([]job.Job, len(rows))
	for i, row := range rows {
		jobs[i] = m.job(row)
	}
	return jobs
}

// jobListing starts a table with a line for each job, up to most. Its first columns are the axes in which
// the jobs differ.
func (m *modelSection) jobListing(title string, jobs []job.Job, most int) (l *listing[int], settings string) {
	differing, shared := m.splitAxes(jobs)
	l = &listing[int]{items: indexes(min(most, len(jobs)))}
	if len(jobs) > most {
		m.isAbridged, title = true, fmt.Sprintf("%s (%d of %s)", title, most, words.Grouped(len(jobs)))
	}
	settings = m.settings(shared, &jobs[0])
	l.Title, l.Context = title, m.heading()+inBrackets(settings)
	for _, a := range differing {
		l.key(a.Symbol, func(i int) string { return a.reword(a.text(&jobs[i])) })
	}
	if len(differing) == 0 && len(m.StepAxes) > 0 {
		l.key(m.StepAxes[0], func(i int) string { return m.stepText(m.StepAxes[0], &jobs[i]) })
	} else if len(differing) == 0 {
		l.key("job", func(i int) string { return words.Grouped(i + 1) })
	}
	return l, settings
}
