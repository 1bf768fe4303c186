package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/dataset"
)

// inProcess runs a command line, which must end with the given status.
func inProcess(t *testing.T, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	if got := run(append([]string{"sweep"}, args...), &out, &errs); got != status {
		t.Fatalf("%q exits with %d, want %d:\n%s", args, got, status, &errs)
	}
	return out.String(), errs.String()
}

// submitText submits a grid to results/g in the working directory.
func submitText(t *testing.T, status int, grid string, flags ...string) (output string) {
	t.Helper()
	if err := os.WriteFile("g.toml", []byte(grid), 0o666); err != nil {
		t.Fatal(err)
	}
	stdout, stderr := inProcess(t, status, append([]string{"submit", "g.toml"}, flags...)...)
	return stdout + stderr
}

// reported lists a field of the report on results/g.
func reported(t *testing.T, field string, flags ...string) string {
	t.Helper()
	out, _ := inProcess(t, 0, append([]string{"report", "results/g", "--format", "csv"}, flags...)...)
	records, err := csv.NewReader(strings.NewReader(out)).ReadAll()
	if err != nil || !slices.Contains(records[0], field) {
		t.Fatalf("no field %s (%v):\n%s", field, err, out)
	}
	var values []string
	for _, record := range records[1:] {
		values = append(values, record[slices.Index(records[0], field)])
	}
	return strings.Join(values, " ")
}

func wantParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func TestWhereSelectsAlikeInAGridAndInAReport(t *testing.T) {
	t.Chdir(t.TempDir())
	const grid = `problem = "advection-dispersion"
[grid]
alpha = [0.14, 0.5]
beta = "1+alpha"
k_beta = { from = 0.001, to = 0.1, factor = "sqrt(10)" }
scheme = ["wsgd", "centred", "grunwald"]
t_end = 0.7
tau = 0.1
cells = 8`
	submitText(t, 0, grid)
	for where, want := range map[string]int{
		"beta <= 1.14": 15, "beta == 1.14 or beta == 1.5": 30, "beta > 1.14": 15, "beta in [1.14, 1.8]": 15, "β not in [1.14]": 15,
		"k_beta <= 0.01": 18, "k_beta < 0.01": 12, `scheme == "centered"`: 10, "scheme in ['Centered', 'wsgd'] and tau == 0.1": 20,
	} {
		wantParts(t, submitText(t, 0, fmt.Sprintf("where = %q\n%s", where, grid), "--dry-run"), fmt.Sprintf("%d jobs: %[1]d done", want))
		if got := strings.Fields(reported(t, "beta", "--where", where)); len(got) != want {
			t.Errorf("--where %q keeps %d rows, want %d", where, len(got), want)
		}
	}
	for where, want := range map[string]string{
		"scheme == 'centred' or 'wsgd'": "scheme in ['centred', 'wsgd']", "beta == 1.2 or 1.8": "beta == 1.2 or beta == 1.8",
	} {
		_, refusal := inProcess(t, exitUsage, "report", "results/g", "--where", where)
		wantParts(t, refusal, want)
		wantParts(t, submitText(t, exitUsage, fmt.Sprintf("where = %q\n%s", where, grid)), want, "g.toml:1")
	}
	both := []string{"--where", "beta in [1.5, 2] or alpha > 1", "--where=k_beta == 0.01"}
	if got := reported(t, "beta", both...); got != "1.5 1.5 1.5" {
		t.Errorf("two conditions keep the rows with beta = %s", got)
	}
	latex, _ := inProcess(t, 0, append([]string{"report", "results/g", "--format", "latex"}, both...)...)
	wantParts(t, latex, "rows where (beta in [1.5, 2] or alpha > 1) and (k_beta == 0.01)")

	stored, err := dataset.Read("results/g")
	if err != nil {
		t.Fatal(err)
	}
	if taus, err := stored.Numbers("tau"); err != nil || !slices.Equal(slices.Compact(taus), []float64{0.1}) {
		t.Errorf("tau is stored as %v (%v)", taus, err)
	}
	wantParts(t, reported(t, "tau"), "0.1 0.1")
}

func TestValuesThatPrintAlikeGetLabelsThatDiffer(t *testing.T) {
	t.Chdir(t.TempDir())
	const grid = "problem = 'advection-dispersion'\n[grid]\nalpha = 0.14\ncells = [8, 16]\nbeta = "
	wantParts(t, submitText(t, 0, grid+"'1 + alpha'"), "β = 1.14\n")
	wantParts(t, submitText(t, 0, grid+"1.14"), "β = 1.14 ", "β = 1.1400000000000001")
}

func TestARespeltStudyKeepsItsRows(t *testing.T) {
	t.Chdir(t.TempDir())
	grid := func(source, cells string) string {
		return fmt.Sprintf("profile = true\n[problem]\ninitial = '0'\nsource = '%s'\n[grid]\nbeta = 1.5\ncells = %s", source, cells)
	}
	submitText(t, 0, grid("t^beta*x^4", "[8, 16]"))
	for _, source := range []string{"t^β*x^4", "t^(Beta) * x^4.0", "pow(x, 4)·t**beta"} {
		wantParts(t, submitText(t, 0, grid(source, "[8, 16]"), "--dry-run"), "2 done already")
		wantParts(t, submitText(t, 0, grid(source, "[8, 16]")), "Nothing to solve")
	}
	wantParts(t, submitText(t, 0, grid("t^β*x^4.0", "[8, 16, 32]")), "Solved 1 job")
	wantParts(t, submitText(t, 0, grid("t^beta*x^4", "[8, 16, 32]")), "Nothing to solve")
	wantParts(t, submitText(t, exitUsage, grid("t^beta*x^4.5", "8")), "another study")
}

func TestTheReportShowsAStepAsTheFormulasSawIt(t *testing.T) {
	t.Chdir(t.TempDir())
	const grid = "[problem]\ninitial = 'h*x*(1-x)'\n[grid]\nbeta = 1.5\nsteps = 8\nh = "
	wantParts(t, submitText(t, 0, grid+"[0.125, 0.13]"), "typed h", "0.13", "length/cells")
	submitText(t, 0, grid+"0.12")
	if typed, used := reported(t, "typed_h"), reported(t, "h"); typed != "0.12 0.125 0.13" || used != "0.125 0.125 0.125" {
		t.Errorf("typed_h is %s, and h is %s", typed, used)
	}
}

func TestAlphaPastItsDomainNamesWhatWasMeant(t *testing.T) {
	t.Chdir(t.TempDir())
	const grid = "problem = 'advection-dispersion'\n[grid]\nbeta = 1.5\ncells = 8\nalpha = "
	wantParts(t, submitText(t, exitUsage, grid+"1"), "set velocity")
	wantParts(t, submitText(t, exitUsage, grid+"1.5"), "is beta", "set velocity")
}

func TestNoRepeatedFlagIsDroppedInSilence(t *testing.T) {
	var said strings.Builder
	app := newApp(nil, &said)
	for _, command := range app.Commands {
		for _, flag := range command.Flags {
			if _, isList := flag.(*cli.StringSliceFlag); isList {
				continue
			}
			first, last := "--"+flag.Names()[0], "-"+flag.Names()[len(flag.Names())-1]
			said.Reset()
			_, err := flagsFirst(app, []string{"sweep", command.Name, first + "=1", "DIR", last + "=0"})
			if (err != nil) != (first == "--expect-order") || !strings.Contains(fmt.Sprint(&said, err), first+" is given twice") {
				t.Errorf("%s %s: %q, %v", command.Name, first, &said, err)
			}
			said.Reset()
			if _, err := flagsFirst(app, []string{"sweep", command.Name, first + "=1", last + "=1"}); err != nil || said.Len() > 0 {
				t.Errorf("%s %s, twice the same: %v", command.Name, first, err)
			}
		}
	}
}

func TestSuggestedCommandsWorkInAShell(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, dir := range []string{`a\b`, "-x", "--", "it's  two", "~", "$HOME *", "a\nb\x1b'\\", "Łódź", strings.Repeat("long name ", 15)} {
		output := submitText(t, 0, "problem = 'diffusion'\nprofile = true\n[grid]\nbeta = 1.5\ncells = 8", "--out="+dir)
		_, command, _ := strings.Cut(output, "To plot the profiles: ")
		command, _, _ = strings.Cut(command, "\n")
		words, err := exec.CommandContext(t.Context(), "bash", "-c", `sweep() { printf '%s\0' "$@"; }; `+command).Output()
		args := strings.Split(strings.TrimSuffix(string(words), "\x00"), "\x00")
		if err != nil || len(args) != 4 || filepath.Clean(args[1]) != dir {
			t.Fatalf("for %q, %q runs %q (%v)", dir, command, args, err)
		}
		inProcess(t, 0, args...)
	}
}

func TestNamesInOtherScriptsPrintOrAreWarnedOf(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, lacks := range map[string]struct{ latex, plots bool }{
		"λ": {}, "Łódź": {}, "скорость": {latex: true}, "浓度": {true, true}, "نیم\u200cعمر": {true, true}, "गति": {true, true}, "זמן": {true, true},
	} {
		grid := fmt.Sprintf("[problem]\ninitial = '%s*x*(1-x)'\n[grid]\n%[1]s = [1, 2]\nbeta = 1.5\ncells = [8, 16]", name)
		wantParts(t, submitText(t, 0, grid, "--overwrite"), name+" = 2")
		if got := reported(t, name, "--where", name+" == 2"); got != "2 2" {
			t.Errorf("%s == 2 keeps %s", name, got)
		}
		latex, warning := inProcess(t, 0, "report", "results/g", "--format", "latex")
		if strings.Contains(latex, "(U+") != lacks.latex || strings.Contains(warning, "cannot print") != lacks.latex {
			t.Errorf("%s in LaTeX: %s\n%s", name, warning, latex)
		}
		for format, want := range map[string]bool{"pdf": lacks.plots, "svg": false} {
			if _, warning := inProcess(t, 0, "report", "results/g", "--figures", "f", "--figure-format", format); strings.Contains(warning, "cannot print") != want {
				t.Errorf("%s in %s: %s", name, format, warning)
			}
		}
	}
}
