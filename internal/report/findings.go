package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/pde/evidence"
)

// A finding is one kind of fault that an examination can show.
type finding struct {
	// words is empty where the fault is absent.
	words func(*source, *examination) string
	// fails says whether a fault that is present fails a check.
	fails func(*examination) bool
}

func always(*examination) bool { return true }

var findings = []finding{
	{(*source).unexamined, always},
	{(*source).disagreement, always},
	{(*source).missedFeature, always},
	{(*source).narrowFeature, always},
	// The rows themselves show the error of a switch, and that of coarse rows that ring.
	{(*source).sourceSwitch, func(*examination) bool { return false }},
	{(*source).ringing, func(e *examination) bool { return e.Jobs[len(e.Jobs)-1].CalmTau != 0 }},
	// The rows themselves show the error that stays.
	{(*source).fixedDirection, func(*examination) bool { return false }},
}

func (s *source) unexamined(e *examination) string {
	if e.err == nil {
		return ""
	}
	return "the problem could not be examined between its nodes and time levels: " + abridge(e.err.Error())
}

func (s *source) disagreement(e *examination) string { return disagreement(e.Findings) }

func disagreement(e evidence.Findings) string {
	if e.Source != evidence.Disagrees {
		return ""
	}
	place := ""
	for i, coordinate := range e.Gap.Place {
		place += fmt.Sprintf("%c = %s, ", 'x'+i, shortText(coordinate))
	}
	// Two digits of the gap show.
	digits := 2 + int(math.Ceil(math.Log10(math.Abs(e.Gap.Typed)/math.Abs(e.Gap.Typed-e.Gap.Derived)+1)))
	return fmt.Sprintf(`exact and source disagree: at %st = %s the source is %.*g, but exact needs %.*g. Correct one of them, or write source = "auto"`,
		place, shortText(e.Gap.T), digits, e.Gap.Typed, digits, e.Gap.Derived)
}

// finest returns the position of the last of the examined rows with a finding, or -1.
func (e *examination) finest(has func(evidence.JobFindings) bool) int {
	for i, j := range slices.Backward(e.Jobs) {
		if has(j) {
			return i
		}
	}
	return -1
}

func (s *source) missedFeature(e *examination) string {
	i := e.finest(func(j evidence.JobFindings) bool { return j.Missed != 0 })
	if i < 0 {
		return ""
	}
	j, remedy := e.Jobs[i], "Take a τ that resolves the pulse"
	if j.MissedIn == "source" {
		remedy += `, or write time_rule = "mean"`
	}
	return fmt.Sprintf("%s has a pulse near t = %s that lies between the time levels of τ = %s, so the solution misses it. %s",
		j.MissedIn, coordinateText(j.Missed), s.tauName(e.rows[i]), remedy)
}

func (s *source) narrowFeature(e *examination) string {
	i := e.finest(func(j evidence.JobFindings) bool { return j.Narrow != nil })
	if i < 0 {
		return ""
	}
	n, remedy := e.Jobs[i].Narrow, "Take more cells"
	if n.In == "initial" || n.In == "source" {
		remedy += ", or write it as a dirac"
	}
	return fmt.Sprintf("%s has a narrow feature near %c = %s that lies between the nodes of h = %s, so the solution misses it. %s",
		n.In, 'x'+n.Direction, coordinateText(n.At), s.hName(e.rows[i]), remedy)
}

func (s *source) sourceSwitch(e *examination) string {
	if e.Switch == 0 || s.missedFeature(e) != "" {
		return ""
	}
	return fmt.Sprintf(`the source switches at t = %s, which the time levels place only to within τ, so the order in τ is 1 at best. `+
		`Write time_rule = "mean"`, coordinateText(e.Switch))
}

func coordinateText(v float64) string { return strconv.FormatFloat(v, 'g', 6, 64) }

func (s *source) ringing(e *examination) string {
	i := e.finest(func(j evidence.JobFindings) bool { return j.CalmTau != 0 })
	if i < 0 {
		return ""
	}
	return fmt.Sprintf("τ = %s is too large for these data at h = %s: the solution rings, with waves that flip their sign at each step "+
		"and should have died. Take τ = %s or less, or write damped_steps = 2", s.tauName(e.rows[i]), s.hName(e.rows[i]), shortText(e.Jobs[i].CalmTau))
}

// problemWarnings gives each kind of finding once, for the first problem that has it.
func (s *source) problemWarnings() (warnings []string) {
	for _, f := range findings {
		first, others := "", 0
		for i := range s.examined {
			switch text := f.words(s, &s.examined[i]); {
			case text == "":
			case first == "":
				first = s.about(s.examined[i].rows[0], text) + "."
			default:
				others++
			}
		}
		if others > 0 {
			first += fmt.Sprintf(" The like holds for %s more of %s.", grouped(others), s.examinedText())
		}
		if first != "" {
			warnings = append(warnings, first)
		}
	}
	return warnings
}

func (s *source) examinedText() string {
	text := "the " + grouped(len(s.examined)) + " sets of parameters"
	if len(s.examined) < s.problemCount {
		text += " that were sampled"
	}
	return text
}

// about puts a row's parameters before a text, if any vary.
func (s *source) about(row int, text string) string {
	return strings.TrimPrefix(describe(s.varying, row)+": "+text, ": ")
}

// warnings says what the reader must know beside the tables.
func (s *source) warnings() []string { return append(s.jobWarnings(), s.problemWarnings()...) }
