package report_test

import (
	"fmt"
	"image/color"
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

const regionGrid = `profile = true
damped_steps = 2
[problem]
dimensions = 2
origin = -1
length = 2
%s
[grid]
beta = 1.6
t_end = 0.1
cells = [4, 8]
steps = 2`

func TestAMapIsBlankOutsideItsRegion(t *testing.T) {
	dir := sweeptest.Run(t, fmt.Sprintf(regionGrid, "region = 'x < 0 or y < 0'\nsource = 1"))
	names, files := figures(t, dir, "svg")
	picture := rasters(t, files["profile-cn-2.svg"], 1)[0]
	size := picture.Bounds().Size()
	isBlank := func(x, y int) bool {
		return color.GrayModel.Convert(picture.At(x*size.X/4, y*size.Y/4)) == color.Gray{Y: 255}
	}
	if !isBlank(3, 1) || isBlank(1, 1) || isBlank(1, 3) || isBlank(3, 3) {
		t.Errorf("of the figures %q, the map is not blank in just its upper right quarter", names)
	}
}

func TestARegionLowersTheExpectedOrder(t *testing.T) {
	const disc = "region = 'x^2 + y^2 < 1'\n"
	const flat = disc + "source = 'auto'\nexact = '(1 - x^2 - y^2)^4'\n"
	for _, c := range []struct{ problem, stage, order string }{
		{flat, "rem2", "2"},
		{flat + "left = 1", "cn", "1.6"},
		{disc + "source = 1", "cn", "1.8"},
		{disc + "source = 1\nedge_correction = false", "cn", "0.8"},
		{"region = 'x < 0 or y < 0'\nsource = 1", "cn", "0.5"},
	} {
		dir := sweeptest.Run(t, fmt.Sprintf(regionGrid, c.problem))
		wantText(t, render(t, dir, report.Options{Format: "json", Stage: c.stage}), `"expected_order":`+c.order+",")
	}
}
