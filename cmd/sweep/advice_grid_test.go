package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/schema"
)

func TestAMissingOrEmptyGridPointsToInit(t *testing.T) {
	_, missing := schema.ReadGrid(filepath.Join(t.TempDir(), "g.toml"))
	_, empty := schema.ParseGrid("g.toml", []byte("# nothing"))
	_, wrong := schema.ParseGrid("g.toml", []byte("[grid]"))
	for err, want := range map[error]string{
		missing: "\n  fix: give the path of a grid file; `sweep init` writes one to start from",
		empty:   "g.toml: the grid file is empty\n  fix: `sweep init` writes one to start from",
		wrong:   wrong.Error(),
	} {
		if got := advise(err); !strings.HasSuffix(got.Error(), want) || exitStatus(got) != exitUsage {
			t.Errorf("got %q with status %d, want %q", got, exitStatus(got), want)
		}
	}
}
