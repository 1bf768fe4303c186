//go:build unix

package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// A problem is a grid file, with semicolons for the ends of its lines.
type problem struct{ name, grid string }

// estimates compares the estimate of --dry-run with the processor time of the real run on one thread.
func estimates(problems []problem) func(*build) ([]figure, error) {
	return func(b *build) (figures []figure, err error) {
		if err := writeCurve(filepath.Join(b.scratch, "curve.csv")); err != nil {
			return nil, err
		}
		var within, worst, longest float64
		for _, p := range problems {
			grid := strings.ReplaceAll(p.grid, ";", "\n")
			predicted, err := b.dryRun(grid)
			if err != nil && b.name == "release" { // It lacks some of the keys.
				return nil, nil
			}
			var real outcome
			if err == nil {
				real, err = b.submit(grid, anyJobs, "--workers", "1", "--quiet")
			}
			if err != nil {
				return nil, fmt.Errorf("%s: %w", p.name, err)
			}
			// The estimate of a search covers only its first round, so the times for one job are compared.
			ratio := predicted.seconds / predicted.jobs * float64(real.rows.Rows) / real.cpuSeconds
			factor := max(ratio, 1/ratio)
			if worst, longest = max(worst, factor), max(longest, predicted.cpuSeconds); factor <= 3 {
				within++
			}
			figures = append(figures, cost(p.name, ratio, fmt.Sprintf("times the true %.2g s", real.cpuSeconds)))
		}
		return append(figures, gain("within a factor of 3", 100*within/float64(len(problems)), "%"),
			cost("worst factor", worst, "times"), cost("longest dry run", longest, "s")), nil
	}
}

// prediction is what a dry run printed, and the processor time that it took.
type prediction struct{ jobs, seconds, cpuSeconds float64 }

var (
	dryRunOutput = regexp.MustCompile(`(?s)([\d,]+) to solve.*Rough cost: (?:under )?([\d.]+) (\w+)`)
	unitSeconds  = map[string]float64{"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "days": 86400}
)

func (b *build) dryRun(grid string) (prediction, error) {
	path := filepath.Join(b.scratch, "grid.toml")
	if err := os.WriteFile(path, []byte(grid), 0o644); err != nil {
		return prediction{}, err
	}
	cmd := b.command("submit", path, "--dry-run", "--overwrite", "--nats", "")
	output, err := cmd.CombinedOutput()
	found := dryRunOutput.FindStringSubmatch(string(output))
	if err != nil || found == nil {
		return prediction{}, errors.Join(err, fmt.Errorf("the dry run gave no estimate:\n%s", output))
	}
	jobs, jobsErr := strconv.ParseFloat(strings.ReplaceAll(found[1], ",", ""), 64)
	count, countErr := strconv.ParseFloat(found[2], 64)
	return prediction{jobs, count * unitSeconds[found[3]], cpuSeconds(cmd)}, errors.Join(jobsErr, countErr)
}

// writeCurve writes the data for fits and curves: the concentration at x = 5 of a unit mass that starts
// at x = 0, with velocity 1 and dispersion 0.25.
func writeCurve(path string) error {
	text := []byte("t,u\n0,0\n")
	for i := 1; i <= 100; i++ {
		t := float64(i) / 10
		text = fmt.Appendf(text, "%g,%.4f\n", t, math.Exp(-(5-t)*(5-t)/t)/math.Sqrt(math.Pi*t))
	}
	return os.WriteFile(path, text, 0o644)
}
