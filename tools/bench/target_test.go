//go:build unix

package main

import (
	"strings"
	"testing"
)

func TestTargetsAreJudgedInTheRightDirection(t *testing.T) {
	timed, rated := fasterInNoMoreMemory("sweep", "s"), fasterInNoMoreMemory("rate", "jobs/s")
	efficient := target{unit: "%efficiency", least: 95}
	for _, c := range []struct {
		target  target
		byBuild [][]figure
		want    string
	}{
		{timed[0], [][]figure{{cost("sweep", 1, "s")}, {cost("sweep", 1.5, "s")}}, "is met"},
		{timed[0], [][]figure{{cost("sweep", 1, "s")}, {cost("sweep", 1.3, "s")}}, "is MISSED"},
		{rated[0], [][]figure{{gain("rate", 150, "jobs/s")}, {gain("rate", 100, "jobs/s")}}, "is met"},
		{rated[0], [][]figure{{gain("rate", 100, "jobs/s")}, {gain("rate", 150, "jobs/s")}}, "is MISSED"},
		{rated[1], [][]figure{{cost("memory", 51, "MB")}, {cost("memory", 50, "MB")}}, "is MISSED"},
		{efficient, [][]figure{{gain("Workers-2", 96, "%efficiency")}}, "is met"},
		{efficient, [][]figure{{cost("Workers-2", 96, "s")}}, "no figure in %efficiency"},
	} {
		if got := c.target.judge(c.byBuild); !strings.HasSuffix(got, c.want) {
			t.Errorf("%v: got %q, want %q at its end", c.byBuild, got, c.want)
		}
	}
}
