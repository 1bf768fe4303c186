package report

import (
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/schema"
)

// axis is a parameter as it is read from a job.
type axis struct {
	name, symbol string
	text         func(*schema.Job) string
}

// splitAxes tells the axes in which jobs differ from those that they share. It
// leaves out fitted axes, and those that differ only because fitted ones do.
func (m *modelling) splitAxes(jobs []schema.Job) (differing, shared []axis) {
	fitted := m.fittedNames()
	for _, c := range m.tables.Parameters {
		isVaried := fitted != nil && slices.Contains(m.Varied, c.Name)
		matters := c.Name == "cells" || c.Name == "steps" || slices.ContainsFunc(m.parameters, func(p *parameter) bool { return p.name == c.Name })
		if slices.Contains(fitted, c.Name) || (!matters && !isVaried) {
			continue
		}
		a := axis{c.Name, m.labelOr(c.Name, m.symbol(c.Name)), c.Text}
		if c.Text == nil {
			write := writerOf(distinct(indexes(len(jobs)), func(i int) float64 { return c.Number(&jobs[i]) }))
			a.text = func(j *schema.Job) string { return write(c.Number(j)) }
		}
		first := a.text(&jobs[0])
		switch differs := slices.ContainsFunc(jobs, func(j schema.Job) bool { return a.text(&j) != first }); {
		case differs && (fitted == nil || isVaried):
			differing = append(differing, a)
		case !differs && (c.Name != "k_alpha" || jobs[0].KAlpha != 0):
			shared = append(shared, a)
		}
	}
	return differing, shared
}

// describeJob is as in "β = 1.5, cells = 200".
func describeJob(axes []axis, j *schema.Job) string {
	var parts []string
	for _, a := range axes {
		if text := a.text(j); a.name == "scheme" {
			parts = append(parts, text)
		} else if text != "" {
			parts = append(parts, a.symbol+" = "+text)
		}
	}
	return phrases(parts...)
}

// settings words what jobs share, and the condition that selected them.
func (m *modelling) settings(shared []axis, j *schema.Job) string {
	stage := m.drawnStage
	if m.isMeasured() || m.searches() {
		stage = m.lastStage()
	}
	text := phrases(describeJob(shared, j), m.unlikeX(m.alpha, m.beta), m.domain(), "stage "+stage)
	if m.where != nil {
		text += "; where " + m.where.text
	}
	return text
}

func (m *modelling) jobsOf(rows []int) []schema.Job {
	jobs := make([]schema.Job, len(rows))
	for i, row := range rows {
		jobs[i] = m.job(row)
	}
	return jobs
}

// jobListing has a line for each of the first jobs, with the axes in which all of them differ.
func (m *modelling) jobListing(title string, jobs []schema.Job, most int) (l *listing[int], settings string) {
	differing, shared := m.splitAxes(jobs)
	l = &listing[int]{items: indexes(min(most, len(jobs)))}
	if len(jobs) > most {
		m.isAbridged, title = true, fmt.Sprintf("%s (%d of %s)", title, most, grouped(len(jobs)))
	}
	settings = m.settings(shared, &jobs[0])
	l.Title, l.Context = title, fmt.Sprintf("%s (%s)", m.heading(), settings)
	for _, a := range differing {
		l.key(a.symbol, func(i int) string { return a.text(&jobs[i]) })
	}
	if len(differing) == 0 {
		l.key("cells", func(i int) string { return grouped(jobs[i].Cells) })
	}
	return l, settings
}

func indexes(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
