//go:build linux

package report_test

import (
	"io"
	"os"
	"regexp"
	"runtime/debug"
	"strconv"
	"syscall"
	"testing"

	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/report"
)

type byteCounter int64

func (c *byteCounter) Write(p []byte) (int, error) {
	*c += byteCounter(len(p))
	return len(p), nil
}

// peakMegabytes runs work, and returns the most memory that the process held meanwhile.
func peakMegabytes(b *testing.B, work func()) float64 {
	debug.FreeOSMemory()
	if err := os.WriteFile("/proc/self/clear_refs", []byte("5"), 0); err != nil {
		b.Log("the peak includes earlier work, as it cannot be reset:", err)
	}
	work()
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		b.Fatal(err)
	}
	kilobytes, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	if err != nil {
		b.Fatal(err)
	}
	return kilobytes * 1024 / 1e6
}

// cpuSeconds is the time that all threads have run. It bounds the wall time on an
// idle machine, and does not grow with the wait for a busy one.
func cpuSeconds(b *testing.B) float64 {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

// BenchmarkMillionRows reports the time, peak memory and size of each format,
// and fails past 5 s, 1 GB or a page of 5 MB. The rows are stored out of order.
func BenchmarkMillionRows(b *testing.B) {
	const rows = 1_000_000
	for _, shape := range []struct {
		name string
		job  func(i int) study.Job
	}{
		{"series", func(i int) study.Job { return squareJob(float64(1+i/2500)/401, 1+float64(1+i/5%500)/500, 8<<(i%5)) }},
		{"products", func(i int) study.Job {
			j := squareJob(float64(1+i/10000)/101, 1+float64(1+i/100%100)/100, 8<<(i%10))
			j.Steps = 8 << (i / 10 % 10)
			return j
		}},
		{"one-ragged-product", func(i int) study.Job {
			j := squareJob(0.5, 1.5, 8+i/1001)
			j.Steps = 1 + i%1001
			return j
		}},
		{"no-series", func(i int) study.Job { return squareJob(float64(1+i/1000)/1001, 1+float64(1+i%1000)/1000, 8) }},
	} {
		b.Run(shape.name, func(b *testing.B) {
			dir := b.TempDir()
			w := newSynthetic(b, dir, builtIn)
			for i := range rows {
				const batch, stride = 100, 7919 // the stride is prime to the number of batches
				if w.add(shape.job(i/batch*stride%(rows/batch)*batch + i%batch)); (i+1)%(rows/10) == 0 {
					w.commit(rows)
				}
			}
			b.Run("overview", func(b *testing.B) { benchmarkOverview(b, dir) })
			for _, format := range []string{"text", "html", "json", "csv", "markdown", "latex"} {
				b.Run(format, func(b *testing.B) { benchmarkFormat(b, dir, format) })
			}
		})
	}
}

// BenchmarkOverview times the end of `sweep submit`, up to the most rows that it summarises.
func BenchmarkOverview(b *testing.B) {
	for _, rows := range []int{2_000, 250_000} {
		b.Run(strconv.Itoa(rows), func(b *testing.B) {
			dir := b.TempDir()
			w := newSynthetic(b, dir, builtIn)
			for i := range rows {
				k := i * 7919 % rows
				w.add(squareJob(float64(1+k/500)/501, 1+float64(1+k/5%100)/100, 8<<(k%5)))
			}
			w.commit(int64(rows))
			benchmarkOverview(b, dir)
		})
	}
}

func benchmarkOverview(b *testing.B, dir string) {
	for b.Loop() {
		if err := writeOverview(io.Discard, dir, "sweep report", 0); err != nil {
			b.Fatal(err)
		}
	}
}

func benchmarkFormat(b *testing.B, dir, format string) {
	var size byteCounter
	var start float64
	peak := peakMegabytes(b, func() {
		start = cpuSeconds(b)
		for b.Loop() {
			size = 0
			if err := report.Write(&size, io.Discard, dir, asCommand(report.Options{Format: format})); err != nil {
				b.Fatal(err)
			}
		}
	})
	seconds, megabytes := (cpuSeconds(b)-start)/float64(b.N), float64(size)/1e6
	b.ReportMetric(seconds, "cpu-s")
	b.ReportMetric(peak, "peak-MB")
	b.ReportMetric(megabytes, "output-MB")
	if seconds >= 5 || peak >= 1000 || (format == "html" && megabytes >= 5) {
		b.Errorf("over a limit: %.1f s of processor time, %.0f MB of memory, %.1f MB of output", seconds, peak, megabytes)
	}
}
