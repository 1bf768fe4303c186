package gridfile_test

import "testing"

const (
	inSquare   = "[problem]\ndimensions = 2\norigin = -1\nlength = 2\n"
	inDisc     = inSquare + "region = 'x^2 + y^2 < 1'\n"
	regionAxes = "\n[grid]\nbeta = 1.5\ncells = 16\nsteps = 2\n"
)

func TestFaultsOfARegionAreRefused(t *testing.T) {
	expectRefusal(t, inSquare+"region = 'x^2 + y^2 < r'\nsource = 1"+regionAxes+"r = [1, -1]", 5, "empty", "-1 < y < 1", "r = -1")
	expectRefusal(t, inSquare+"region = '(x - 0.06)^2 + (y - 0.06)^2 > 0.001'\nsource = 1"+regionAxes, 9, "16 × 16 cells does not resolve", "hole", "more cells")
	expectRefusal(t, inDisc+"source = 1\n[observe]\nx = [0, 0.9]\ny = 0.9"+regionAxes, 8, "x = 0.9, y = 0.9 lies outside the region")
	expectRefusal(t, inSquare+"region = '1 - x^2 - y^2'\nsource = 1"+regionAxes, 5, "must be a condition")
	expectRefusal(t, inSquare+"region = 'x < t'\nsource = 1"+regionAxes, 5, "cannot move")
	expectRefusal(t, "[problem]\nregion = 'x < 0.5'\nsource = 1"+regionAxes, 2, "two or three dimensions")
	expectRefusal(t, inSquare+"edge_correction = false\nsource = 1"+regionAxes, 5, "the problem has none")
	expectRefusal(t, "splitting = 'adi'\n"+inDisc+"source = 1"+regionAxes, 1, "cannot be split")
	expectRefusal(t, inDisc+"exact = '(1 - x^2)*(1 - y^2)'\nsource = 'auto'"+regionAxes, 6, "u = 0 on the edge of the region")
	expectRefusal(t, inDisc+"exact = '(1 - x^2 - y^2)*sin(x*t)^(x + 2)'\nsource = 'auto'"+regionAxes, 6, "g(t)*X(x, y)")
}

func TestARegionNeedsFormat3AndDampsATypedInitialValue(t *testing.T) {
	for keys, want := range map[string]int{"source = 1": 0, "initial = 1": 2, "initial = 1\nedge_correction = false": 0} {
		g := mustParse(t, inDisc+keys+regionAxes)
		for j := range g.Jobs() {
			if got := compile(t, g).Options(j, g.Method).DampedSteps; got != want {
				t.Errorf("%q gives %d damped steps, want %d", keys, got, want)
			}
		}
	}
	if settings := mustParse(t, "damped_steps = 0\n"+inDisc+"initial = 1"+regionAxes).Study.Settings; settings["damped_steps"] != "0" {
		t.Errorf("damped_steps = 0 gives the settings %v", settings)
	}
	if format := mustParse(t, inDisc+"source = 1"+regionAxes).Study.Format(); format != 3 {
		t.Errorf("a study with a region has format %d", format)
	}
}
