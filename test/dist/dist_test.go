//go:build dist && linux

// Package dist tests the Linux archive as someone without the checkout gets it.
// `make test-dist` builds the archive first.
package dist

import (
	"bytes"
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/examples"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

const (
	stamp  = "9.8.7-test"
	folder = "sweep-" + stamp + "-linux-" + runtime.GOARCH
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start runs a program in dir, with no environment variable to lead it elsewhere.
func start(t *testing.T, dir string, args ...string) *sweeptest.Process {
	t.Helper()
	cmd := exec.Command("env", append([]string{"-i"}, args...)...)
	cmd.Dir = dir
	return sweeptest.Start(t, cmd)
}

func TestArchive(t *testing.T) {
	checkout, err := filepath.Abs("../..")
	check(t, err)
	archives, home := filepath.Join(checkout, "bin/test-dist"), t.TempDir()
	if verified := start(t, archives, "sha256sum", "--check", "--strict", "SHA256SUMS").Exit(0).Stdout(); verified != folder+".tar.gz: OK\n" {
		t.Fatalf("sha256sum says %q", verified)
	}
	start(t, home, "tar", "-xzf", filepath.Join(archives, folder+".tar.gz")).Exit(0)
	sweep := filepath.Join(home, folder, "sweep")

	t.Run("holds a stripped binary that needs no other file", func(t *testing.T) {
		data, err := os.ReadFile(sweep)
		check(t, err)
		if bytes.Contains(data, []byte(checkout+"/cmd/")) {
			t.Error("it names the checkout")
		}
		binary, err := elf.NewFile(bytes.NewReader(data))
		check(t, err)
		for _, section := range []string{".symtab", ".debug_info", ".interp"} {
			if binary.Section(section) != nil {
				t.Error("it has a section", section)
			}
		}
		if got := start(t, home, sweep, "--version").Exit(0).Stdout(); got != "sweep version "+stamp+"\n" {
			t.Errorf("--version prints %q", got)
		}
	})
	t.Run("holds the manual and the licences", func(t *testing.T) {
		for name, want := range map[string]string{"README.md": "# sweep", "docs/install.md": "SHA256SUMS", "THIRD-PARTY.txt": "== github.com/nats-io/nats-server/v2 "} {
			if text, err := os.ReadFile(filepath.Join(home, folder, name)); !bytes.Contains(text, []byte(want)) {
				t.Errorf("%s lacks %q; error %v", name, want, err)
			}
		}
	})
	for _, example := range examples.List() {
		t.Run("runs "+example.Name, func(t *testing.T) { runExample(t, sweep, example.Name) })
	}
	t.Run("works with an unstamped build", func(t *testing.T) { mixBuilds(t, sweep, filepath.Join(checkout, "bin/sweep")) })
	t.Run("completes in bash", func(t *testing.T) {
		// Bash hands a function the words of `sweep report --nats=a:1 --format=la` like this.
		const script = `eval "$("$0" completion bash)"; COMP_WORDS=("$0" report --nats = a : 1 --format = la) COMP_CWORD=9
			$(complete -p sweep | cut -d' ' -f3) "$0" la =; echo "${COMPREPLY[@]}"`
		if got := start(t, home, "bash", "-c", script, sweep).Exit(0).Stdout(); got != "latex\n" {
			t.Errorf("it offers %q", got)
		}
	})
}

func runExample(t *testing.T, sweep, name string) {
	dir := t.TempDir()
	start(t, dir, sweep, "init", name).Exit(0)
	submit := []string{sweep, "submit", name + ".toml"}
	_, isProgram := examples.Script(name)
	if isProgram { // It must find python3.
		submit = append([]string{"PATH=" + os.Getenv("PATH")}, submit...)
	}
	if start(t, dir, submit...).Exit(0).Stdout() == "" {
		t.Error("submit printed no table")
	}
	results := filepath.Join(dir, "results", name)
	if !isProgram && len(sweeptest.Rows(t, results)) == 0 {
		t.Error("there is no row")
	}
	// The page's style and the plots' fonts must be in the binary.
	if page := start(t, dir, sweep, "report", results, "--format", "html").Exit(0).Stdout(); !strings.Contains(page, "<svg") {
		t.Error("the page has no plot")
	}
}

// mixBuilds shows that a stamp changes no format, job id or value.
func mixBuilds(t *testing.T, stamped, plain string) {
	dir := t.TempDir()
	format := func(results string) string {
		description, err := os.ReadFile(filepath.Join(dir, results, "sweep.json"))
		check(t, err)
		return string(regexp.MustCompile(`"format_version": *\d+`).Find(description))
	}
	start(t, dir, plain, "init").Exit(0)
	start(t, dir, plain, "submit", "grid.toml", "--out", "plain").Exit(0)
	url := start(t, dir, stamped, "server", "--listen", "127.0.0.1:0").Await(`nats://127.0.0.1:\d+`)
	for results, builds := range map[string][2]string{"stamped-worker": {stamped, plain}, "stamped-submit": {plain, stamped}} {
		worker := start(t, dir, builds[0], "worker", "--nats", url)
		start(t, dir, builds[1], "submit", "grid.toml", "--out", results, "--nats", url).Exit(0)
		worker.Kill()
		sweeptest.WantRows(t, filepath.Join(dir, results), sweeptest.Rows(t, filepath.Join(dir, "plain")))
		if got := format(results); got == "" || got != format("plain") {
			t.Errorf("%s has %q, want %q", results, got, format("plain"))
		}
	}
}
