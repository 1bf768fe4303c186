// Package dockerignore checks the image's build without a Docker engine. It is
// a module of its own so that the product does not depend on Docker's matcher.
package dockerignore

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/moby/patternmatcher"
	"github.com/moby/patternmatcher/ignorefile"
)

func TestAdmittedFilesBuildTheBinary(t *testing.T) {
	dir := t.TempDir()
	if err := copyAdmitted(os.DirFS("../.."), dir); err != nil {
		t.Fatal(err)
	}
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-s", "-o", "sweep", "./cmd/sweep")
	build.Dir, build.Env = dir, append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("the files that .dockerignore admits do not build: %v\n%s", err, output)
	}
	// A pattern of go:embed can lose some of its files without failing the build.
	embedded := func(dir string) string {
		list := exec.Command("go", "list", "-deps", "-f", "{{range .EmbedFiles}}{{$.ImportPath}}/{{.}}\n{{end}}", "./cmd/sweep")
		list.Dir, list.Env, list.Stderr = dir, build.Env, os.Stderr
		output, err := list.Output()
		if err != nil {
			t.Fatal(err)
		}
		return string(output)
	}
	if got, want := embedded(dir), embedded("../.."); got != want {
		t.Errorf("the image would embed\n%s\nwant\n%s", got, want)
	}
}

// copyAdmitted copies the files that Docker would send to its builder.
func copyAdmitted(source fs.FS, dir string) error {
	file, err := source.Open(".dockerignore")
	if err != nil {
		return err
	}
	defer file.Close()
	patterns, err := ignorefile.ReadAll(file)
	if err != nil {
		return err
	}
	matcher, err := patternmatcher.New(patterns)
	if err != nil {
		return err
	}
	return fs.WalkDir(source, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		if ignored, err := matcher.MatchesOrParentMatches(path); ignored || err != nil {
			return err
		}
		data, err := fs.ReadFile(source, path)
		if err != nil {
			return err
		}
		target := filepath.Join(dir, path)
		if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
			return err
		}
		return os.WriteFile(target, data, 0o644)
	})
}
