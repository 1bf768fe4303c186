// Package duckdb checks the real binary's output with a Parquet reader that
// shares no code with it.
package duckdb

import (
	"database/sql"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	_ "github.com/duckdb/duckdb-go/v2"
)

const (
	// Its solution is 0 everywhere, and so is every error. With a = 1 the source divides by zero.
	zeroGrid = `profile = true
[problem]
exact = "0"
source = "0 / (1 - a)"
[grid]
beta = 1.5
cells = 4
a = [0, 1]
`
	observedGrid = "[problem]\nexact = \"t*x^2*(1-x)^2\"\nsource = \"auto\"\n[observe]\nfile = \"data.csv\"\nweight = \"x\"\n[grid]\nbeta = [1.5, 1.8]\ncells = 8\n"
	bareGrid     = "problem = \"free-decay\"\nrichardson = false\n[grid]\nalpha = 0.4\nbeta = 1.8\ncells = 8\n"
	nothingGrid  = "profile = true\n[problem]\ninitial = \"0\"\nsource = \"1 / (1 - t)\"\n[grid]\nbeta = 1.5\ncells = 4\n"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestDuckDB(t *testing.T) {
	project, err := filepath.Abs("../..")
	check(t, err)
	folder := t.TempDir()
	binary := filepath.Join(folder, "sweep")
	build := exec.Command("go", "build", "-C", project, "-o", binary, "./cmd/sweep")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	check(t, build.Run())
	t.Chdir(folder)
	t.Setenv("NATS_URL", "")
	sweep := func(status int, args ...string) {
		t.Helper()
		cmd := exec.Command(binary, args...)
		if output, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != status {
			t.Fatalf("sweep %v: %v\n%s", args, cmd.ProcessState, output)
		}
	}
	for _, example := range []string{"table2", "figure1"} {
		sweep(0, "init", example)
		sweep(0, "submit", example+".toml")
	}
	check(t, os.WriteFile("data.csv", []byte("x,t,u\n0.3,0.5,0.02\n0.6,1,0.07\n0.9,0.1,0\n"), 0o644))
	for _, grid := range []struct {
		name, text string
		status     int
	}{{"zero.toml", zeroGrid, 1}, {"bare.toml", bareGrid, 0}, {"observed.toml", observedGrid, 0}, {"nothing.toml", nothingGrid, 1}} {
		check(t, os.WriteFile(grid.name, []byte(grid.text), 0o644))
		sweep(grid.status, "submit", grid.name)
	}
	addAppleDoubleFiles(t)
	db, err := sql.Open("duckdb", "")
	check(t, err)
	defer db.Close()

	t.Run("types", func(t *testing.T) { testTypes(t, db) })
	t.Run("values", func(t *testing.T) { testValues(t, db) })
	t.Run("recipes", func(t *testing.T) { testRecipes(t, db, filepath.Join(project, "docs", "results.md")) })
}

// addAppleDoubleFiles puts a "._" file beside each part, as macOS does on a foreign disk.
func addAppleDoubleFiles(t *testing.T) {
	parts, err := filepath.Glob("results/*/*/part-*.parquet")
	if len(parts) == 0 {
		t.Fatalf("there are no parts (error %v)", err)
	}
	for _, part := range parts {
		dir, name := filepath.Split(part)
		check(t, os.WriteFile(dir+"._"+name, []byte("\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X"), 0o644))
	}
}

func typed(kind, names string) (columns []string) {
	for name := range strings.FieldsSeq(names) {
		columns = append(columns, name+" "+kind)
	}
	return columns
}

func testTypes(t *testing.T, db *sql.DB) {
	job := slices.Concat(typed("VARCHAR", "job_id problem scheme"), typed("DOUBLE", "alpha beta k_alpha k_beta length t_end h tau"),
		typed("BIGINT", "cells steps"), typed("DOUBLE", "a"))
	origin := []string{"worker VARCHAR", "finished_at TIMESTAMP WITH TIME ZONE", "version VARCHAR"}
	for files, want := range map[string][]string{
		"runs/part-*.parquet": slices.Concat(job, typed("DOUBLE", `cn_err_max cn_err_l2 cn_err_signed rem1_err_max rem1_err_l2 rem1_err_signed
			rem2_err_max rem2_err_l2 rem2_err_signed diff1_max diff1_l2 diff2_max diff2_l2 u_max mass`),
			[]string{"method VARCHAR", "solve_seconds DOUBLE"}, origin),
		"profiles/part-*.parquet": append(typed("VARCHAR", "job_id"), typed("DOUBLE", "x cn rem2 exact series")...),
		"failures.parquet":        slices.Concat(job, typed("VARCHAR", "reason"), origin),
	} {
		var got string
		check(t, db.QueryRow("SELECT string_agg(column_name || ' ' || column_type, ', ') FROM (DESCRIBE FROM 'results/zero/"+files+"')").Scan(&got))
		if got != strings.Join(want, ", ") {
			t.Errorf("%s has %s\nwant %s", files, got, strings.Join(want, ", "))
		}
	}
}

func testValues(t *testing.T, db *sql.DB) {
	const measures = `COLUMNS('_err_|^diff|^u_max|^mass')`
	for query, want := range map[string]int{
		`FROM 'results/observed/probes/part-*.parquet' WHERE abs(exact - t * (x * (1 - x))^2) < 1e-15`: 6,
		`SELECT job_id FROM 'results/observed/probes/part-*.parquet' JOIN 'results/observed/runs/part-*.parquet' USING (job_id)
			GROUP BY job_id, misfit HAVING abs(sqrt(sum(x * (rem2 - observed)^2) / sum(x)) / misfit - 1) < 1e-14`: 2,

		`FROM 'results/table2/runs/part-*.parquet'`:                                                                           45,
		`SELECT DISTINCT job_id FROM 'results/table2/runs/part-*.parquet'`:                                                    45,
		`FROM 'results/table2/runs/part-*.parquet' WHERE isfinite(` + measures + `)`:                                          45,
		`FROM 'results/table2/runs/part-*.parquet' WHERE h = 1 / cells AND tau = h AND k_beta = 2`:                            45,
		`FROM 'results/table2/runs/part-*.parquet' WHERE abs(epoch(finished_at) - epoch(now())) < 3600 AND solve_seconds > 0`: 45,
		// The first entry of the paper's Table 2, found by the decimals that were typed.
		`FROM 'results/table2/runs/part-*.parquet' WHERE alpha = 0.1 AND beta = 1.2 AND cells = 8 AND abs(cn_err_max - 2.8322e-5) < 1e-9`: 1,

		`FROM 'results/zero/runs/part-*.parquet' WHERE ` + measures + ` = 0 AND a = 0 AND k_alpha = 0 AND alpha IS NULL`: 1,
		`FROM 'results/zero/profiles/part-*.parquet' WHERE cn = 0 AND rem2 = 0 AND exact = 0 AND series IS NULL`:         5,
		`FROM 'results/zero/failures.parquet' WHERE a = 1 AND reason LIKE '%0 / (1 - a)%'`:                               1,
		`FROM 'results/bare/runs/part-*.parquet' WHERE COLUMNS('_err_|^diff') IS NULL AND u_max > 0 AND alpha = 0.4`:     1,

		`FROM 'results/figure1/profiles/part-*.parquet' JOIN 'results/figure1/runs/part-*.parquet' USING (job_id)
			WHERE exact IS NULL AND series IS NOT NULL AND x BETWEEN 0 AND length`: 315,
		`FROM 'results/figure1/profiles/part-*.parquet' WHERE cn = 0 AND x IN (0, pi())`: 2,

		// Before the first row, too, the files are there to be queried.
		`SELECT beta FROM 'results/nothing/runs/part-*.parquet'`:                                                               0,
		`SELECT x FROM 'results/nothing/profiles/part-*.parquet'`:                                                              0,
		`FROM parquet_kv_metadata('results/bare/runs/part-000001.parquet') WHERE key = 'sweep.format_version' AND value = '1'`: 1,
		`FROM parquet_metadata('results/zero/*/part-*.parquet') WHERE compression != 'ZSTD' OR encodings LIKE '%DELTA%'`:       0,
	} {
		var got int
		if err := db.QueryRow("SELECT count(*) FROM (" + query + ")").Scan(&got); err != nil || got != want {
			t.Errorf("%s\ngave %d rows, want %d (error %v)", query, got, want, err)
		}
	}
}

func testRecipes(t *testing.T, db *sql.DB, page string) {
	text, err := os.ReadFile(page)
	check(t, err)
	recipes := regexp.MustCompile("(?s)```sql\n(.*?)```").FindAllSubmatch(text, -1)
	if len(recipes) == 0 {
		t.Fatalf("%s has no SQL", page)
	}
	for _, recipe := range recipes {
		rows, err := db.Query(string(recipe[1]))
		if err != nil {
			t.Fatalf("%s\n%v", recipe[1], err)
		}
		if !rows.Next() {
			t.Errorf("%s\ngave no rows (error %v)", recipe[1], rows.Err())
		}
		check(t, rows.Close())
	}
}
