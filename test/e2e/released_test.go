//go:build unix

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// released is a copy of a folder in testdata/868133b, whose README describes the files.
type released struct {
	t            *testing.T
	source, copy string
}

func copyReleased(t *testing.T, name string) released {
	r := released{t, filepath.Join("testdata", "868133b", name), t.TempDir()}
	check(t, os.CopyFS(r.copy, os.DirFS(r.source)))
	return r
}

func (r released) run(command string) *sweeptest.Process {
	r.t.Helper()
	cmd := exec.Command(sweepPath(), strings.Fields(command)...)
	cmd.Dir = r.copy
	return sweeptest.Start(r.t, cmd)
}

// retryLog matches what submit logs while it retries failed jobs, in no fixed order.
var retryLog = regexp.MustCompile(`(?m)^(Failed: |More jobs have failed).*\n`)

// intendedChanges lists the text that reports now print on purpose, with what the release printed in its place.
var intendedChanges = []struct{ now, before string }{
	// A report states any equation that its parameters do not describe in full.
	{"The equation is ∂u/∂t = Kβ·∂^β u/∂|x|^β + Kβ·∂^β u/∂|y|^β + Kβ·∂^(z.β) u/∂|z|^(z.β) + source.\n\n", ""},
	// The old remedy did not help with the scheme wsgd.
	{`scheme = "centred" with richardson = [1, 2] makes the error of stage rem2 much smaller, though its order stays low`,
		"extrapolate with richardson = [1, 2]"},
}

// undoIntendedChanges words an output as the release did. A change may be wrapped at any of its spaces.
func undoIntendedChanges(output string) string {
	for _, change := range intendedChanges {
		wrapped := strings.ReplaceAll(regexp.QuoteMeta(change.now), " ", `\s+`)
		output = regexp.MustCompile(wrapped).ReplaceAllLiteralString(output, change.before)
	}
	return output
}

// replayTranscript runs the recorded commands, and expects the recorded outputs and exit statuses.
func (r released) replayTranscript() {
	r.t.Helper()
	transcript, err := txtar.ParseFile(filepath.Join(r.source, "transcript.txtar"))
	check(r.t, err)
	if len(transcript.Files) == 0 {
		r.t.Fatal("the transcript has no commands")
	}
	for _, recorded := range transcript.Files {
		process := r.run(recorded.Name)
		status := process.Wait()
		got := fmt.Sprintf("%s[stderr]\n%s[exit status %d]\n", undoIntendedChanges(process.Stdout()), process.Stderr(), status)
		sweeptest.WantSameOutput(r.t, recorded.Name, retryLog.ReplaceAllString(got, ""), retryLog.ReplaceAllString(string(recorded.Data), ""))
	}
}

// addedRows counts the rows that the copy has gained, and checks that it has kept the others.
func (r released) addedRows() int {
	r.t.Helper()
	before, after := sweeptest.Rows(r.t, filepath.Join(r.source, "results")), sweeptest.Rows(r.t, filepath.Join(r.copy, "results"))
	wantUnchanged(r.t, before, after)
	return len(after) - len(before)
}

func TestFinishedDirectoriesOf868133bKeepTheirVerdicts(t *testing.T) {
	t.Parallel()
	for _, name := range []string{
		"box", "observed", "fit", "fits", "fit-not-converged",
		"refined", "refined-short", "refined-exact", "refined-exact-short", "refined-jump", "refined-failed",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := copyReleased(t, name)
			// Each transcript ends with a submit, which may write to the directory.
			// The second replay shows that the reports are still the same after it.
			r.replayTranscript()
			r.replayTranscript()
			// Submitting again retries failed jobs, and must run no others.
			if len(sweeptest.Failures(t, filepath.Join(r.source, "results"))) == 0 {
				r.run("submit grid.toml --out results").Await("Nothing to solve")
			}
			if added := r.addedRows(); added != 0 {
				t.Errorf("submitting again added %d rows", added)
			}
		})
	}
}

func TestUnfinishedFitOf868133bIsFinished(t *testing.T) {
	t.Parallel()
	r := copyReleased(t, "fit-unfinished")
	r.replayTranscript()
	r.run("submit grid.toml --out results").Exit(0).Await("48 done already")
	if r.addedRows() == 0 {
		t.Error("the fit ran no job")
	}
	want, err := os.ReadFile(filepath.Join(r.source, "finished.json"))
	check(t, err)
	sweeptest.WantSameFit(t, r.run("report results --format json").Exit(0).Stdout(), string(want))
}
