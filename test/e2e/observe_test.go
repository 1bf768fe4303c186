//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestKilledWhileStoringProbesThenResumed(t *testing.T) {
	t.Parallel()
	moments := []string{"grids/.*.sweep-draft", "grids/*.csv", "probes/.*.sweep-draft", "probes/part-*", "runs/.*.sweep-draft", "probes/part-*"}
	data := writeFile(t, "data.csv", "x,t,u\n"+strings.Repeat("0.3,0.5,0.1\n0.7,1,0.2\n", 100))
	grid := func(round int) string {
		return fmt.Sprintf("problem = \"diffusion\"\n[observe]\nfile = %q\n[grid]\nbeta = { from = 1.101, to = 1.%d, step = 0.001 }\ncells = 16\n", data, 100+20*round)
	}
	s, kills := newStudy(t, grid(1)), 0
	for round, moment := range moments {
		s.grid = writeFile(t, "grid.toml", grid(round+1))
		if killAtNewFile(t, filepath.Join(s.dir, moment), func() *sweeptest.Process { return s.submit("--quiet", "--workers", "1") }) {
			kills++
		}
		probes := sweeptest.Probes(t, s.dir)
		for id := range s.rows() {
			if len(probes[id]) != 200 {
				t.Fatalf("after a kill at %s a row has %d probes", moment, len(probes[id]))
			}
		}
	}
	if kills == 0 {
		t.Fatal("every run finished before it was killed")
	}
	s.submit("--quiet").Exit(0)
	undisturbed := sweeptest.Run(t, grid(len(moments)))
	sweeptest.WantRows(t, s.dir, sweeptest.Rows(t, undisturbed))
	if !reflect.DeepEqual(sweeptest.Probes(t, s.dir), sweeptest.Probes(t, undisturbed)) {
		t.Error("the probes differ from those of an undisturbed run")
	}
}

// The directory was written in format 2, and stays as it is: two rows of a
// rectangle, each with three probes.
func TestObservedDirectoryOfFormat2OpensWhole(t *testing.T) {
	t.Parallel()
	const stored = "testdata/format-2-observed"
	grid, err := os.ReadFile(filepath.Join(stored, "grids", "submitted-0001.toml"))
	check(t, err)
	s := newStudy(t, strings.Replace(string(grid), "cells = [4, 8]", "cells = [4, 8, 16]", 1))
	check(t, os.CopyFS(s.dir, os.DirFS(stored)))
	sweep(t, "report", s.dir).Exit(0)

	data := filepath.Join(filepath.Dir(s.grid), "wells.csv")
	check(t, os.WriteFile(data, []byte("x;y;t;u\n0,25;0,5;0,05;0,02\n0,6;0,3;0,1;0,01\n0,9;0,9;0,1;0,002\n"), 0o644))
	s.submit().Exit(2).Await(`another study: .* its data file has changed`)
	check(t, os.WriteFile(data, []byte("x;y;t;u\n0,25;0,5;0,05;0,02\n0,6;0,3;0,1;0,01\n0,9;0,9;0,1;0,001\n0;0;0;\n"), 0o644))
	s.submit().Exit(0).Await(`(?s)Skipped 1 row of wells.csv with no measured value.*3 jobs, 2 done already.*Solved 1 job`)
	wantUnchanged(t, sweeptest.Rows(t, stored), s.rows())
	probes := sweeptest.Probes(t, s.dir)
	for id, row := range s.rows() {
		if len(probes[id]) != 3 || row.Misfit == nil {
			t.Errorf("the row with %d cells has %d probes, and the misfit %v", row.Cells, len(probes[id]), row.Misfit)
		}
	}
}
