package schema_test

import (
	"crypto/sha256"
	"fmt"
	"testing"

	"github.com/fracsweep/sweep/schema"
)

// The ids in this file were printed by the first release. Stored rows are found
// by them, so a failure here is a fault in the code and never in the table.

func TestIDsOfTheFirstRelease(t *testing.T) {
	// No two numbers of a job are equal, so that any change of their order shows.
	plain := schema.Job{Scheme: "wsgd", Alpha: 0.3, Beta: 1.7, KAlpha: 2.5, KBeta: 0.75, Length: 3, TEnd: 0.4, Cells: 24, Steps: 10}
	typed := plain
	typed.Scheme, typed.TypedH, typed.TypedTau = "grunwald", 0.126, 0.041
	own := typed
	own.Scheme, own.Own = "centred", []float64{-7, 1e-3}
	laterNames := plain
	laterNames.Own = []float64{11, 12, 13, 14, 15, 16, 17}
	formulas := &schema.Formulas{Length: "3", Initial: "a * x ** 2 * (3 - x)", Source: "b*t + h - tau", Exact: "exp( -t ) * x"}

	for _, c := range []struct {
		name  string
		study schema.Study
		job   schema.Job
		// mark is the id of the zero job, by which a message of results names its study.
		id, mark string
	}{
		{"built-in", schema.Study{Problem: "advection-dispersion", Richardson: true}, plain,
			"c7d0602b3636ef46250c169207692e6d", "4514263c3e2eaa0aedfadf8d17b72baf"},
		{"built-in without extrapolation", schema.Study{Problem: "diffusion"}, plain,
			"6051e095be4fdb756c6671f7c4ec6e63", "2917b5670380e9601f162c845f0bb312"},
		{"built-in with own axes", schema.Study{Problem: "free-decay", OwnAxes: []string{"a", "b"}, Richardson: true, Profile: true}, own,
			"5d085aad2335495dfac8b2dfd06b86c7", "0afb151bcb798721f867b81551a2445e"},
		{"one formula", schema.Study{Problem: "custom", Formulas: &schema.Formulas{Initial: "sin(pi*x)"}}, plain,
			"ce314dc27e8475cbc75033c1a2c363e9", "3026c31185d20c612df2ff9f5dc6ebe6"},
		{"derived source and typed steps", schema.Study{Problem: "custom", Formulas: &schema.Formulas{Source: "auto", Exact: "(h + tau*t) * x*(1 - x)"}, Richardson: true}, typed,
			"4b2dc3a06bbbf6269d2e2105a7c8407c", "80bd892033627a545b4a03ff941b62e1"},
		{"all formulas and own axes", schema.Study{Problem: "mine", Formulas: formulas, OwnAxes: []string{"a", "b"}, Richardson: true}, own,
			"d38dfa5d5a5f6e7ab247e84a5369bafc", "ab05d27dbaa4b47d34a227e580a00cba"},
		{"own axes with names that later releases use", schema.Study{Problem: "custom",
			Formulas: &schema.Formulas{Initial: "dirac + left + misfit + samples + u + velocity + y"},
			OwnAxes:  []string{"dirac", "left", "misfit", "samples", "u", "velocity", "y"}}, laterNames,
			"2e3b42d20662f3d1b73609b882092d01", "9d3b400e6c521584bf977d68bebf816f"},
	} {
		ids := c.study.Identifier()
		if got := ids.ID(c.job).String(); got != c.id {
			t.Errorf("%s: the id is %s, want %s", c.name, got, c.id)
		}
		if got := ids.ID(schema.Job{}).String(); got != c.mark {
			t.Errorf("%s: the study's mark is %s, want %s", c.name, got, c.mark)
		}
	}
}

// A grid's defaults, ranges and rounding reach the ids too.
func TestGridsKeepTheIDsOfTheFirstRelease(t *testing.T) {
	for _, c := range []struct {
		name, text string
		// digest is the start of the SHA-256 of the ids, in the order of the jobs.
		digest string
	}{
		{"defaults and ranges", `
problem = "advection-dispersion"
[grid]
alpha = { from = 0.1, to = 0.9, step = 0.2 }
beta = { from = 1.2, to = 1.8, step = 0.3 }
h = { from = "1/8", to = "1/128", factor = 0.5 }
tau = "h/3"
scheme = ["wsgd", "centred", "grunwald"]`,
			"79dd578713909064c8a37ca8027dc116"},
		{"no alpha, and counts", `
problem = "diffusion"
richardson = false
where = "cells > steps"
[grid]
beta = [1.5, 2]
t_end = 0.7
cells = [10, 30]
steps = [7, 20]`,
			"a3ed2a3c8f2abedbec87a84f4440c197"},
		{"rounded steps", `
problem = "free-decay"
[grid]
alpha = 0.4
beta = 1.6
h = [0.11, 0.3]
tau = 0.07`,
			"23a04aa30721202f01980131e67d74c0"},
		{"typed steps and own axes", `
profile = true
[problem]
length = "2*width"
initial = "Peak * x*(length - x)"
source = "h + tau*t"
[grid]
beta = 1.7
k_beta = 0.75
t_end = 0.4
h = [0.126, 0.127]
tau = 0.041
width = [1.5, 2]
peak = [-7, 1e-3]`,
			"7f7be89f9ab5d167e3a16aeebd91b38f"},
		{"own axes with names that later releases use", `
[problem]
initial = "(dirac + left + misfit + samples + u + velocity + y) * x*(1 - x)"
[grid]
beta = 1.7
cells = 12
steps = 5
dirac = 11
left = 12
misfit = 13
samples = 14
u = 15
velocity = [16, 18]
y = 17`,
			"a4475db7b5b4489dedd37a1d63af811c"},
	} {
		grid, err := schema.ParseGrid("grid.toml", []byte(c.text))
		if err != nil {
			t.Errorf("%s: %v", c.name, err)
			continue
		}
		ids, sum := grid.Study.Identifier(), sha256.New()
		for job := range grid.Jobs() {
			fmt.Fprintln(sum, ids.ID(job))
		}
		if got := fmt.Sprintf("%x", sum.Sum(nil)[:16]); got != c.digest {
			t.Errorf("%s: the digest of the ids is %s, want %s", c.name, got, c.digest)
		}
	}
}
