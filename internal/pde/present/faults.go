package present

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// fault is one kind of trouble that an examination can find.
type fault struct {
	// text describes the fault, or is empty if the problem does not have it.
	text func(*presenter, *examination) string
	// fails says whether a fault that is present fails a check.
	fails func(*examination) bool
}

func always(*examination) bool { return true }
func never(*examination) bool  { return false }

var faults = []fault{
	{(*presenter).unexamined, always},
	// The next three faults fail a check only if they are large enough, which measure.flaws decides for each series.
	{(*presenter).disagreement, never},
	{(*presenter).missedFeature, never},
	{(*presenter).narrowFeature, never},
	// The remaining faults show in the measured errors, so the check of orders can judge them. Ringing fails a check by
	// itself only if it affects the finest row.
	{(*presenter).sourceSwitch, never},
	{(*presenter).boundarySwitch, never},
	{(*presenter).ringing, func(e *examination) bool { return e.Jobs[len(e.Jobs)-1].CalmTau != 0 }},
	{(*presenter).kinkRinging, never},
	{(*presenter).amplifiedNoise, never},
	{(*presenter).fixedDirection, never},
}

// harmlessShare is the fraction of a row's error that a flaw may cause without failing a check. A smaller flaw changes
// the observed order by less than a check's default tolerance.
const harmlessShare = 0.2

// flaws implements report.Measure.Flaws. It describes the faults whose effect on a row may be hidden from its measured
// error. It leaves out a feature that only coarser rows miss, because their errors show it. It returns nothing if the
// exact solution is known to solve the problem, because the errors then show every feature.
func (m *measure) flaws(row int) (flaws []string) {
	e := m.examinationOf(row)
	if e == nil || e.err != nil || (m.hasExact && e.Source == evidence.Agrees) {
		return nil
	}
	i := slices.Index(e.rows, row)
	add := func(effect float64, text func() string) {
		// effect estimates the change in u from one fault, in the max norm. To convert it to the L2 norm, multiply it
		// by the solution's size in that norm (Scale), divided by max|u|.
		if m.norm == "l2" && m.uMax.At(row) > 0 {
			effect *= m.sample(row).Scale / m.uMax.At(row)
		}
		if effect > 0 && effect > harmlessShare*m.values.At(row) {
			flaws = append(flaws, m.about(row, text()))
		}
	}
	add(e.Gap.Effect, func() string { return m.disagreement(e) })
	add(e.Jobs[i].MissedEffect, func() string { return m.missedBy(e, i) })
	add(e.Jobs[i].NarrowEffect, func() string { return m.narrowFor(e, i) })
	return flaws
}

func (pr *presenter) unexamined(e *examination) string {
	if e.err == nil {
		return ""
	}
	return "the problem could not be examined between its nodes and time levels: " + words.Abridge(e.err.Error())
}

func (pr *presenter) disagreement(e *examination) string { return disagreement(e.Findings) }

func disagreement(e evidence.Findings) string {
	if e.Source != evidence.Disagrees {
		return ""
	}
	place := ""
	for i, coordinate := range e.Gap.Place {
		place += fmt.Sprintf("%c = %s, ", 'x'+i, decimal.General(coordinate, 3))
	}
	// Print enough digits that the two values differ in the last two.
	digits := 2 + int(math.Ceil(math.Log10(math.Abs(e.Gap.Typed)/math.Abs(e.Gap.Typed-e.Gap.Derived)+1)))
	return fmt.Sprintf(`exact and source disagree: at %st = %s the source is %.*g, but exact needs %.*g. Correct one of them, or write source = "auto"`,
		place, decimal.General(e.Gap.T, 3), digits, e.Gap.Typed, digits, e.Gap.Derived)
}

// finest returns the index in e.Jobs of the finest job that has a finding, or -1.
func (e *examination) finest(has func(evidence.JobFindings) bool) int {
	for i, j := range slices.Backward(e.Jobs) {
		if has(j) {
			return i
		}
	}
	return -1
}

func (pr *presenter) missedFeature(e *examination) string {
	return pr.missedBy(e, e.finest(func(j evidence.JobFindings) bool { return j.Missed != 0 }))
}

// missedBy describes the pulse that job i misses. It is empty if i is negative.
func (pr *presenter) missedBy(e *examination, i int) string {
	if i < 0 {
		return ""
	}
	j, remedy := e.Jobs[i], "Take a τ that resolves the pulse"
	if j.MissedIn == "source" {
		remedy += `, or write time_rule = "mean"`
	}
	return fmt.Sprintf("%s has a pulse near t = %s that lies between the time levels of τ = %s, so the solution misses it. %s",
		j.MissedIn, decimal.General(j.Missed, 6), pr.tau.Text(e.rows[i]), remedy)
}

func (pr *presenter) narrowFeature(e *examination) string {
	return pr.narrowFor(e, e.finest(func(j evidence.JobFindings) bool { return j.Narrow != nil }))
}

// narrowFor describes the feature between the nodes of job i. It is empty if i is negative.
func (pr *presenter) narrowFor(e *examination, i int) string {
	if i < 0 {
		return ""
	}
	n, remedy := e.Jobs[i].Narrow, "Take more cells"
	if n.In == "initial" || n.In == "source" {
		remedy += ", or write it as a dirac"
	}
	return fmt.Sprintf("%s has a narrow feature near %c = %s that lies between the nodes of h = %s, so the solution misses it. %s",
		n.In, 'x'+n.Direction, decimal.General(n.At, 6), pr.h.Text(e.rows[i]), remedy)
}

func (pr *presenter) sourceSwitch(e *examination) string {
	if e.Switch == 0 || pr.missedFeature(e) != "" {
		return ""
	}
	return fmt.Sprintf(`the source switches at t = %s, which the time levels place only to within τ, so the order in τ is 1 at best. `+
		`Write time_rule = "mean"`, decimal.General(e.Switch, 6))
}

func (pr *presenter) boundarySwitch(e *examination) string {
	if e.BoundarySwitch == 0 {
		return ""
	}
	return fmt.Sprintf("boundary switches at t = %s, but is read only at the time levels, so the switch is misplaced by up to τ, and a fit of its time cannot be trusted. "+
		"In place of boundary, give value under [problem.lower] or [problem.upper], which follows a switch at any time", decimal.General(e.BoundarySwitch, 6))
}

func (pr *presenter) ringing(e *examination) string {
	i := e.finest(func(j evidence.JobFindings) bool { return j.CalmTau != 0 })
	if i < 0 {
		return ""
	}
	remedy := "Take τ = " + decimal.General(e.Jobs[i].CalmTau, 3) + " or less"
	if pr.options.DampedSteps < fewDampedSteps {
		remedy += ", or write damped_steps = 2"
	}
	return fmt.Sprintf("τ = %s is too large for these data at h = %s: the solution rings, with waves that flip their sign at each step "+
		"and should have died. %s", pr.tau.Text(e.rows[i]), pr.h.Text(e.rows[i]), remedy)
}

func (pr *presenter) kinkRinging(e *examination) string {
	i := e.finest(func(j evidence.JobFindings) bool { return j.KinkedEnd != "" })
	if i < 0 {
		return ""
	}
	return fmt.Sprintf("at τ = %s and h = %s the solution rings where it is observed, because the value under [%s] has kinks between time levels. "+
		`Choose steps that put the kinks on time levels, or take many more, or write time_rule = "euler"`,
		pr.tau.Text(e.rows[i]), pr.h.Text(e.rows[i]), e.Jobs[i].KinkedEnd)
}

func (pr *presenter) amplifiedNoise(e *examination) string {
	if e.Noise == nil {
		return ""
	}
	return amplifiedNoise(e.Noise, pr.isBox, pr.isAllDense())
}

// amplifiedNoise is empty for the method dense on an interval, which preserves the relative accuracy of values near 0.
func amplifiedNoise(n *evidence.Noise, isBox, isDense bool) string {
	if n == nil {
		return ""
	}
	distance, remedy := "u", "If"
	switch {
	case n.Rest > 0:
		distance = fmt.Sprint("u - ", n.Rest)
	case n.Rest < 0:
		distance = fmt.Sprint("u + ", -n.Rest)
	case isBox:
	case isDense:
		return ""
	default:
		remedy = `Submit the grid with method = "dense" to another directory. Or, if`
	}
	return fmt.Sprintf("the reaction amplifies round-off ahead of the front, as near %c = %s, so from about t = %s the values there may be wrong, "+
		"or the job may fail. %s u is %v there, multiply the reaction by (abs(%s) > 1e-12), scaling that threshold with max|u|",
		'x'+n.Direction, decimal.General(n.At, 3), decimal.General(n.Time, 3), remedy, n.Rest, distance)
}

// warnings gives each kind of fault once, for the first problem that has it.
func (pr *presenter) warnings() (warnings []string) {
	for _, f := range faults {
		first, others := "", 0
		for i := range pr.examined {
			switch text := f.text(pr, &pr.examined[i]); {
			case text == "":
			case first == "":
				first = pr.about(pr.examined[i].rows[0], text) + "."
			default:
				others++
			}
		}
		if others > 0 {
			first += fmt.Sprintf(" The like holds for %s more of %s.", words.Grouped(others), pr.examinedText())
		}
		if first != "" {
			warnings = append(warnings, first)
		}
	}
	return warnings
}

func (pr *presenter) examinedText() string {
	text := "the " + words.Grouped(len(pr.examined)) + " sets of parameters"
	if len(pr.examined) < pr.problemCount {
		text += " that were sampled"
	}
	return text
}

// about prefixes a text with the row's values of the parameters that vary.
func (pr *presenter) about(row int, text string) string {
	return strings.TrimPrefix(pr.Varying.Describe(row)+": "+text, ": ")
}

// objections yields every fault that fails a check.
func (pr *presenter) objections(yield func(string) bool) {
	for i := range pr.examined {
		e := &pr.examined[i]
		for _, f := range faults {
			if text := f.text(pr, e); text != "" && f.fails(e) && !yield(pr.about(e.rows[0], text)) {
				return
			}
		}
	}
}
