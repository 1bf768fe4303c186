package schema

import (
	"math"
	"strings"
	"testing"
)

// The id was worked out apart from this code, with Python's hashlib and struct.
func TestJobIDNeverChanges(t *testing.T) {
	job := Job{Scheme: "wsgd", Alpha: 0.1, Beta: 1.8, KAlpha: 2, KBeta: 2, Length: 1, TEnd: 1, Cells: 8, Steps: 8}
	if got := (Study{Problem: "advection-dispersion", Richardson: true}).Identifier().ID(job).String(); got != "c402676d7c899318b9f135b21cc4d599" {
		t.Errorf("got %s", got)
	}
}

// This id, too, was worked out with Python's hashlib and struct.
func TestJobIDWithSettingsNeverChanges(t *testing.T) {
	s := Study{Problem: "diffusion", Richardson: true, Settings: map[string]string{"c": "z", "a.b": "xy"}}
	job := Job{Scheme: "wsgd", Beta: 1.5, KBeta: 1, Length: 1, TEnd: 1, Cells: 8, Steps: 8}
	if got := s.Identifier().ID(job).String(); got != "dd4d85f00921b59c163de001f866637b" {
		t.Errorf("got %s", got)
	}
}

func TestJobIDFollowsWhatChangesARow(t *testing.T) {
	type point struct {
		Study
		Job
	}
	id := func(change func(*point)) JobID {
		p := point{Study{Problem: "custom", Formulas: &Formulas{Initial: "a * x^2"}, OwnAxes: []string{"a"}}, Job{Own: []float64{0}}}
		change(&p)
		return p.Identifier().ID(p.Job)
	}
	base := id(func(*point) {})
	for i, harmless := range []func(*point){
		func(p *point) { p.Formulas.Initial = " a*x ** 2" },
		func(p *point) { p.Problem, p.Profile = "renamed", true },
		func(p *point) { p.Own[0] = math.Copysign(0, -1) },
	} {
		if id(harmless) != base {
			t.Errorf("harmless change %d made a new job", i)
		}
	}
	seen := map[JobID]bool{base: true}
	for i, change := range []func(*point){
		func(p *point) { p.Formulas.Initial = "a * x^3" }, func(p *point) { p.Formulas.Source = "1" },
		func(p *point) { p.Formulas.Exact = "1" }, func(p *point) { p.Richardson = true },
		func(p *point) { p.Scheme = "centred" }, func(p *point) { p.Own[0] = 1 },
		func(p *point) { p.Alpha = 1 }, func(p *point) { p.Beta = 1 }, func(p *point) { p.KAlpha = 1 }, func(p *point) { p.KBeta = 1 },
		func(p *point) { p.Length = 1 }, func(p *point) { p.TEnd = 1 }, func(p *point) { p.Cells = 1 }, func(p *point) { p.Steps = 1 },
		func(p *point) { p.TypedH = 1 }, func(p *point) { p.TypedTau = 1 },
	} {
		if changed := id(change); seen[changed] {
			t.Errorf("change %d made no new job", i)
		} else {
			seen[changed] = true
		}
	}
}

func TestDifferenceNamesWhatDiffers(t *testing.T) {
	own := func(source string) Study { return Study{Problem: "custom", Formulas: &Formulas{Source: source}} }
	builtin := Study{Problem: "diffusion"}
	for want, pair := range map[string][2]Study{
		`"diffusion" there and "free-decay" here`:      {builtin, {Problem: "free-decay"}},
		`problem.source is "x" there and not set here`: {own("x"), own("")},
		"own axes is [] there and [a] here":            {builtin, {Problem: "diffusion", OwnAxes: []string{"a"}}},
		"richardson is false there and true here":      {builtin, {Problem: "diffusion", Richardson: true}},
		"profile is false there and true here":         {builtin, {Problem: "diffusion", Profile: true}},
		`and the [problem] table "diffusion" here`:     {builtin, {Problem: "diffusion", Formulas: &Formulas{}}},
	} {
		if got := pair[0].Difference(pair[1]); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
	if got := own("x ^ 2").Difference(own("x**2")); got != "" {
		t.Errorf("spacing made a difference: %s", got)
	}
}
