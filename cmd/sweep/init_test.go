package main

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/schema"
)

func TestInitWritesDataBesideTheGridAndReplacesNothing(t *testing.T) {
	dir := t.TempDir()
	initTo := func(name string) error {
		app := &cli.App{Writer: io.Discard, Commands: []*cli.Command{initCommand()}, ExitErrHandler: func(*cli.Context, error) {}}
		return app.Run([]string{"sweep", "init", "--out", filepath.Join(dir, name), "fit"})
	}
	if err := initTo("my river & co.toml"); err != nil {
		t.Fatal(err)
	}
	if grid, err := schema.ReadGrid(filepath.Join(dir, "my river & co.toml")); err != nil || len(grid.Study.Observations.Measured) != 80 {
		t.Fatalf("the grid does not find its data: %v", err)
	}
	own := filepath.Join(dir, "own.csv")
	if err := os.WriteFile(own, []byte("mine"), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"my river & co.toml", "own.toml", "new.csv"} {
		if initTo(name) == nil {
			t.Errorf("no error for --out %s", name)
		}
	}
	entries, _ := os.ReadDir(dir)
	if text, _ := os.ReadFile(own); string(text) != "mine" || len(entries) != 3 {
		t.Errorf("own.csv holds %q, and the folder %v", text, entries)
	}
}
