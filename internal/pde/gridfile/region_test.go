package gridfile_test

import "testing"

func TestFaultsOfARegionAreRefused(t *testing.T) {
	const box = "[problem]\ndimensions = 2\norigin = -1\nlength = 2\n"
	const disc, axes = box + "region = 'x^2 + y^2 < 1'\n", "\n[grid]\nbeta = 1.5\ncells = 16\nsteps = 2\n"
	expectRefusal(t, box+"region = 'x^2 + y^2 < r'\nsource = 1"+axes+"r = [1, -1]", 5, "empty", "-1 < y < 1", "r = -1")
	expectRefusal(t, box+"region = '(x - 0.06)^2 + (y - 0.06)^2 > 0.001'\nsource = 1"+axes, 9, "16 × 16 cells does not resolve", "hole", "more cells")
	expectRefusal(t, disc+"source = 1\n[observe]\nx = [0, 0.9]\ny = 0.9"+axes, 8, "x = 0.9, y = 0.9 lies outside the region")
	expectRefusal(t, box+"region = '1 - x^2 - y^2'\nsource = 1"+axes, 5, "must be a condition")
	expectRefusal(t, box+"region = 'x < t'\nsource = 1"+axes, 5, "cannot move")
	expectRefusal(t, "[problem]\nregion = 'x < 0.5'\nsource = 1"+axes, 2, "two or three dimensions")
	expectRefusal(t, box+"edge_correction = false\nsource = 1"+axes, 5, "the problem has none")
	expectRefusal(t, "splitting = 'adi'\n"+disc+"source = 1"+axes, 1, "cannot be split")
	expectRefusal(t, disc+"exact = '(1 - x^2)*(1 - y^2)'\nsource = 'auto'"+axes, 6, "u = 0 on the edge of the region")
	expectRefusal(t, disc+"exact = '(1 - x^2 - y^2)*sin(x*t)^(x + 2)'\nsource = 'auto'"+axes, 6, "g(t)*X(x, y)")
	if format := mustParse(t, disc+"source = 1"+axes).Study.Format(); format != 3 {
		t.Errorf("a study with a region has format %d", format)
	}
}
