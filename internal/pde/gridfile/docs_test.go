package gridfile_test

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/solver"
)

// inReference returns the matches of a pattern in the pages on grid files.
func inReference(t *testing.T, pattern string) [][]string {
	t.Helper()
	var page []byte
	for _, name := range []string{"grid.md", "formulas.md", "problem.md", "ends.md", "regions.md", "true-errors.md", "storage.md", "search.md"} {
		text, err := os.ReadFile("../../../docs/" + name)
		if err != nil {
			t.Fatal(err)
		}
		page = append(page, text...)
	}
	matches := regexp.MustCompile(pattern).FindAllStringSubmatch(strings.ReplaceAll(string(page), "\r\n", "\n"), -1)
	if len(matches) == 0 {
		t.Fatalf("nothing matches %s", pattern)
	}
	return matches
}

func TestReferenceGridsSolve(t *testing.T) {
	for _, block := range inReference(t, "(?s)```toml\n(.*?)```") {
		g := mustParse(t, block[1])
		m, err := g.Study.Compile()
		if err != nil {
			t.Fatal(err)
		}
		jobs := slices.Collect(g.Jobs())
		for _, j := range jobs {
			p, err := m.Problem(j)
			if err == nil {
				_, err = solver.Solve(t.Context(), p, m.Options(j, g.Method))
			}
			if err != nil {
				t.Fatalf("%s: %v", g.Study.Describe(j), err)
			}
		}
		if !strings.HasPrefix(block[1], fmt.Sprintf("# %d jobs\n", len(jobs))) {
			t.Errorf("%s\nhas %d jobs", block[1], len(jobs))
		}
	}
}

func TestReferenceAxesGiveTheirValues(t *testing.T) {
	for _, row := range inReference(t, "(?m)^\\| a [^|]* \\| `([^`]*)` \\| ([\\d., ]+) \\|$") {
		if got := strings.ReplaceAll(fmt.Sprint(valuesOf(t, row[1])), " ", ", "); got != "["+row[2]+"]" {
			t.Errorf("%s gives %s, not %s", row[1], got, row[2])
		}
	}
}

func TestReferenceRefusalsAreRefused(t *testing.T) {
	table := inReference(t, "(?s)`exact` is refused if(.*?)\n\n")[0][1]
	for _, row := range regexp.MustCompile("(?m)`([^`]*)` \\|$").FindAllStringSubmatch(table, -1) {
		expectRefusal(t, fmt.Sprintf("[problem]\nexact = %q\nsource = 'auto'\n[grid]\nbeta = 1.5\nh = 0.125", row[1]), 2, "type the source out")
	}
}

func TestReferenceFunctionsExist(t *testing.T) {
	for _, row := range inReference(t, "\\| Of (one argument|two) \\| `(.*)` \\|") {
		for name := range strings.FieldsSeq(row[2]) {
			if _, err := notation.Symbols.Compile(name+map[string]string{"one argument": "(1)", "two": "(1, 2)"}[row[1]], nil); err != nil {
				t.Error(err)
			}
		}
	}
}
