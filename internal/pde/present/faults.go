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

var faults = []fault{
	{(*presenter).unexamined, always},
	{(*presenter).disagreement, always},
	{(*presenter).missedFeature, always},
	{(*presenter).narrowFeature, always},
	// These two show in the errors, so the check of orders can judge them. Ringing fails it only on the finest row.
	{(*presenter).sourceSwitch, func(*examination) bool { return false }},
	{(*presenter).ringing, func(e *examination) bool { return e.Jobs[len(e.Jobs)-1].CalmTau != 0 }},
	// This is only a risk, since the solution need not be small anywhere.
	{(*presenter).growingNoise, func(*examination) bool { return false }},
	// This too shows in the errors.
	{(*presenter).fixedDirection, func(*examination) bool { return false }},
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
	i := e.finest(func(j evidence.JobFindings) bool { return j.Missed != 0 })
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
	i := e.finest(func(j evidence.JobFindings) bool { return j.Narrow != nil })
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

func (pr *presenter) ringing(e *examination) string {
	i := e.finest(func(j evidence.JobFindings) bool { return j.CalmTau != 0 })
	if i < 0 {
		return ""
	}
	return fmt.Sprintf("τ = %s is too large for these data at h = %s: the solution rings, with waves that flip their sign at each step "+
		"and should have died. Take τ = %s or less, or write damped_steps = 2", pr.tau.Text(e.rows[i]), pr.h.Text(e.rows[i]), decimal.General(e.Jobs[i].CalmTau, 3))
}

func (pr *presenter) growingNoise(e *examination) string {
	if e.NoiseGrowth == 0 {
		return ""
	}
	const text = "the reaction amplifies small values so much that round-off may grow into a false front, " +
		"on the side where the one-sided derivative leaves no heavy tail. "
	if pr.isBox {
		return text + "Check the profile there, or end earlier"
	}
	if pr.isAllDense() {
		return ""
	}
	return text + `Submit the grid with method = "dense", which keeps the digits of small values, to another directory`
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
