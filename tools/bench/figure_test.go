//go:build unix

package main

import (
	"slices"
	"strings"
	"testing"
)

func TestBuildsTakeTurnsAndWorseFiguresAreMarked(t *testing.T) {
	var order []string
	seconds := map[string][]float64{"current": {9, 3, 1}, "release": {2, 1, 7}}
	g := group{round: func(b *build) ([]figure, error) {
		order = append(order, b.name)
		s := seconds[b.name][(len(order)-1)/2]
		return []figure{cost("time", s, "s"), gain("rate", 6/s, "jobs/s"), cost("size", 100+s, "MB")}, nil
	}}
	figures, err := medians(g, []*build{{name: "current"}, {name: "release"}}, 3)
	if want := []string{"current", "release", "release", "current", "current", "release"}; err != nil || !slices.Equal(order, want) {
		t.Fatalf("the order was %v, error %v", order, err)
	}
	var text strings.Builder
	worse := printFigures(&text, figures)
	const want = "current release ratio time 3 s 2 s 1.50 worse rate 2 jobs/s 3 jobs/s 0.67 worse size 103 MB 102 MB 1.01"
	if got := strings.Join(strings.Fields(text.String()), " "); got != want || worse != 2 {
		t.Errorf("%d figures are worse in\n%s", worse, &text)
	}
}

func TestTargetIsMetOnlyByAFigureInItsUnit(t *testing.T) {
	target := gain("efficiency", 95, "%efficiency")
	for measured, want := range map[figure]string{
		gain("Workers-2", 96, "%efficiency"): "is met.",
		gain("Workers-2", 94, "%efficiency"): "is MISSED.",
		cost("Workers-2", 96, "s"):           "is MISSED.",
	} {
		if got := judge([]figure{measured}, target); !strings.HasSuffix(got, want) {
			t.Errorf("%v: got %q, want %q at its end", measured, got, want)
		}
	}
}
