package gridfile_test

import "testing"

const (
	computedExact = "[problem]\nexact = 'auto'\ninitial = 'x*(1 - x)'\n"
	exactAxes     = "\n[grid]\nbeta = 1.5\ncells = 8\nsteps = 2\n"
)

func TestWhatTheComputedExactSolutionCannotDoIsRefused(t *testing.T) {
	for keys, cause := range map[string]string{
		"dimensions = 2":                             "only on an interval",
		"velocity = '1 + x'":                         "velocity depends on x",
		"left = 'exp(t)'":                            "left depends on t",
		"boundary = 1":                               "u = 0 at both ends",
		"source = 'auto'":                            "give one of them as a formula",
		"source = 'dirac(x - 0.5)'":                  "cusp",
		"time_order = 0.5":                           "does not work with time_order",
		"[problem.lower]\nflux = 0":                  "does not work with lower.flux",
		"[problem.immobile]\ncapacity = 1\nrate = 1": "does not work with immobile.",
		"[observe]\nx = 0.5\nmodel = '2*u'":          "does not work with observe.model",
	} {
		expectRefusal(t, computedExact+keys+exactAxes, 2, `exact = "auto"`, cause)
	}
	expectRefusal(t, "peak_error = true\n"+computedExact+exactAxes, 3, "peak_error needs it at every step")
	expectRefusal(t, "[problem]\nexact = 'auto'"+exactAxes, 2, "neither initial nor source")
}

func TestAnAxisNamedAutoKeepsItsMeaning(t *testing.T) {
	g := mustParse(t, "[problem]\nexact = 'auto'\n[grid]\nbeta = 2\ncells = 8\nauto = 3")
	for j := range g.Jobs() {
		p, err := compile(t, g).Problem(j)
		u := []float64{0}
		if err != nil || p.Exact(u, []float64{0.5}, 0.5) != nil || u[0] != 3 || g.Study.Format() != 2 {
			t.Errorf("exact is %v in format %d, with the error %v", u, g.Study.Format(), err)
		}
	}
	if s := mustParse(t, "[problem]\nexact = 'Auto'\nsource = 1"+exactAxes).Study; s.Format() != 3 || s.Formulas.Exact != "auto" {
		t.Errorf("without that axis, the study has format %d and the formulas %+v", s.Format(), s.Formulas)
	}
}
