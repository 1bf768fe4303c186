//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCurvesTravelWithTheStudy(t *testing.T) {
	t.Parallel()
	// The curve fills several pieces of a transfer.
	data := writeFile(t, "rain.dat", strings.Repeat("1\n3\n", 10_000))
	s := newStudy(t, fmt.Sprintf("[curves.rain]\nfile = %q\nt = '$0/1000'\nu = '$1'\n[problem]\nsource = 'rain(t)'\n[grid]\nbeta = [1.5, 2]\ncells = 8\n", data))
	s.submit().Exit(0).Await(`Solved 2 jobs`)

	copied := filepath.Join(s.dir, "grids", "submitted-curves.csv")
	check(t, os.WriteFile(copied, []byte("curve,t,u\nrain,0,1\n"), 0o644))
	sweep(t, "report", s.dir).Exit(1).Await(`the study's curves .* have been changed`)
	s.submit().Exit(0).Await(`2 done already`)

	check(t, os.WriteFile(data, []byte("1\n3\n"), 0o644))
	s.submit().Exit(2).Await(`the curves are rain \(20000 points\) there and rain \(2 points\) here`)
	check(t, os.Remove(data))
	sweep(t, "report", s.dir).Exit(0)
}
