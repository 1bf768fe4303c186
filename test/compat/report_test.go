//go:build release

package compat

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"
)

// expectCorrectedReport compares this checkout's CSV report with the first
// release's. They may differ by two corrections, and by nothing else:
//
//   - The release blamed a low order between just two grids on smoothness, which
//     two grids cannot show.
//   - It left out the typed steps, without which two rows can look alike. Their
//     fields come last, and rows are sorted by them too.
func expectCorrectedReport(t *testing.T, gotText, wantText string) {
	t.Helper()
	corrected := strings.NewReplacer(
		"the solution is probably not smooth enough, most often at the ends of the interval or at t = 0",
		"two grids are too few or too coarse to tell why: add finer ones")
	got, err := csv.NewReader(strings.NewReader(gotText)).ReadAll()
	check(t, err)
	want, err := csv.NewReader(strings.NewReader(corrected.Replace(wantText))).ReadAll()
	check(t, err)
	if len(got) == 0 || len(want) == 0 {
		t.Fatalf("a report is empty:\n%s\n%s", gotText, wantText)
	}
	fields := len(got[0])
	for fields > 0 && slices.Contains([]string{"typed_h", "typed_tau"}, got[0][fields-1]) {
		fields--
	}
	if fields < len(got[0]) {
		slices.SortFunc(got[1:], slices.Compare)
		slices.SortFunc(want[1:], slices.Compare)
	}
	if !slices.EqualFunc(got, want, func(a, b []string) bool { return slices.Equal(a[:fields], b) }) {
		t.Errorf("the reports of one directory differ:\n%s\n%s", gotText, wantText)
	}
}
