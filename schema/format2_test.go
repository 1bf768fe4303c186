package schema_test

import (
	"testing"

	"github.com/fracsweep/sweep/schema"
)

// These ids were printed when format 2 was made. Stored rows are found by them,
// so a failure here is a fault in the code and never in the table.
func TestIDsOfFormat2(t *testing.T) {
	const axes = "\n[grid]\nalpha = 0.3\nbeta = 1.7\nk_alpha = 2.5\nk_beta = 0.75\nt_end = 0.4\ncells = 24\nsteps = 10\n"
	for _, c := range []struct{ text, id string }{
		{"problem = 'diffusion'\nrichardson = [0.5, 2]\ntime_rule = 'mean'\ndamped_steps = 3\npeak_error = true" + axes,
			"442e8d98f951c909a36dd7a2589a0ed0"},
		{"[problem]\ninitial = 'dirac(x - 0.5)'" + axes,
			"a0fd0bfb6aed8045df009b41693d9356"},
		{"[problem]\norigin = -3\nlength = 15\nvelocity = 'v*x'\nleft = 0\nright = 1.5\nriesz = 1\nreaction = 'u - u**3'\nsource = 'x'" + axes + "v = -7",
			"fc28a39f30788172ea12e8d6c9de2b50"},
		{"splitting = 'adi'\n[problem]\ndimensions = 3\norigin = 1\ninitial = 'x*y*z'\ny = { origin = 1, cells = 'cells/2', left = 1 }\nz = { origin = 0, beta = 2 }" + axes,
			"cd9bb222a32f3542c694099a509b99d9"},
	} {
		grid, err := schema.ParseGrid("grid.toml", []byte(c.text))
		if err != nil {
			t.Error(err)
			continue
		}
		for job := range grid.Jobs() {
			if got := grid.Study.Identifier().ID(job).String(); got != c.id || grid.Study.Format() != 2 {
				t.Errorf("%s\nhas the id %s in format %d, want %s", c.text, got, grid.Study.Format(), c.id)
			}
		}
	}
}
