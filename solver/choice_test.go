//go:build unix

package solver

import (
	"fmt"
	"math"
	"slices"
	"syscall"
	"testing"

	"pgregory.net/rapid"
)

// processorSeconds is the processor time of this process so far.
func processorSeconds(b *testing.B) float64 {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

// BenchmarkAutoAgainstTheBest reports how much slower Auto is than the fastest method, on lines that a
// projection may or may not verify. Each time is the least of up to three. With -v it lists the slow cases.
func BenchmarkAutoAgainstTheBest(b *testing.B) {
	type drawn struct {
		p Problem
		o Options
	}
	generator := rapid.Custom(func(t *rapid.T) drawn {
		p, o := drawSteadyLine(t, [2]float64{32, 2048}, [2]float64{32, 4096})
		return drawn{p, o}
	})
	var ratios []float64
	for b.Loop() {
		for seed := range 100 {
			c, auto, best, summary := generator.Example(seed), 0.0, math.Inf(1), ""
			for _, c.o.Method = range allMethods {
				estimate := Estimate(c.o, c.p.Shape()).Seconds
				if c.o.Method != Auto && estimate > 4*auto+1e-3 && c.o.Method != Projection {
					continue // It cannot be the best.
				}
				seconds, ran := math.Inf(1), ""
				for try := 0; try < 3 && (try == 0 || c.o.Method == Auto || seconds < 1.5*auto); try++ {
					start := processorSeconds(b)
					ran = mustSolve(b, c.p, c.o).Method
					seconds = min(seconds, processorSeconds(b)-start)
				}
				if best = min(best, seconds); c.o.Method == Auto {
					auto = seconds
				}
				summary += fmt.Sprintf("; %s ran %s in %.2f ms (estimate %.2f)", c.o.Method, ran, 1e3*seconds, 1e3*estimate)
			}
			if ratios = append(ratios, auto/best); auto > 1.7*best {
				b.Logf("seed %d, %d cells, %d steps: %.1f times the best%s", seed, c.o.Cells, c.o.Steps, auto/best, summary)
			}
		}
	}
	slices.Sort(ratios)
	b.ReportMetric(ratios[len(ratios)/2], "median×best")
	b.ReportMetric(ratios[len(ratios)-1], "worst×best")
}
