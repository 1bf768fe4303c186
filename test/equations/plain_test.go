package equations

import (
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestAStudyWithoutSettingsIsStoredAsByTheFirstRelease(t *testing.T) {
	t.Parallel()
	dir := sweeptest.Run(t, readText(t, "testdata/plain/grid.toml"))
	expected := readCSV(t, "testdata/plain/expected.csv")
	columns, rows := readTable(t, dir, "runs")
	if !slices.Equal(columns, expected[0]) || len(rows) != len(expected)-1 {
		t.Fatalf("%d rows have the columns\n%v, want\n%v", len(rows), columns, expected[0])
	}
	for _, line := range expected[1:] {
		i := slices.IndexFunc(rows, func(r record) bool { return r["job_id"] == line[0] })
		if i < 0 {
			t.Fatalf("no row has the id %s", line[0])
		}
		for c := slices.Index(columns, "beta"); columns[c] != "method"; c++ {
			want, err := strconv.ParseFloat(line[c], 64)
			check(t, err)
			if got := rows[i].number(t, columns[c]); !(math.Abs(got-want) <= 1e-10*math.Abs(want)) {
				t.Errorf("%s of job %s is %v, want %v", columns[c], line[0], got, want)
			}
		}
	}
	if columns, _ := readTable(t, dir, "profiles"); strings.Join(columns, " ") != "job_id x cn rem2 exact series" {
		t.Errorf("profiles have the columns %v", columns)
	}
	if manifest := readText(t, filepath.Join(dir, "sweep.json")); !strings.Contains(manifest, `"format_version": 1,`) || strings.Contains(manifest, "settings") {
		t.Errorf("the manifest is %s", manifest)
	}
}
