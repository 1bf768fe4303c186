package solver

import (
	"fmt"
	"testing"
)

func BenchmarkTinyJob(b *testing.B) {
	for b.Loop() {
		p, err := Builtin("advection-dispersion", 0.5, 1.8, 2, 2, 1)
		if err != nil {
			b.Fatal(err)
		}
		if _, err := Solve(b.Context(), p, Options{Cells: 8, Steps: 8}); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkStudy solves the 1,805 jobs of examples/study.toml.
func BenchmarkStudy(b *testing.B) {
	for b.Loop() {
		for i := range 19 * 19 {
			ladder := NewLadder(builtin(b, "advection-dispersion", float64(1+i/19)/20, float64(21+i%19)/20))
			for cells := 8; cells <= 128; cells *= 2 {
				if _, err := ladder.Solve(b.Context(), Options{Cells: cells, Steps: cells, Richardson: true}); err != nil {
					b.Fatal(err)
				}
			}
		}
	}
}

// BenchmarkMethods also reports each time as a multiple of the estimate.
func BenchmarkMethods(b *testing.B) {
	p := builtin(b, "advection-dispersion", 0.5, 1.8)
	for _, size := range [][2]int{
		{8, 8}, {32, 32}, {64, 64}, {128, 128}, {150, 150}, {256, 256}, {512, 512}, {1024, 1024}, {2048, 2048}, {8192, 8192},
		{8, 100_000}, {64, 100_000}, {1024, 8}, {100_000, 8}, {10_000, 10_000}, {100_000, 100_000}, {1 << 20, 1 << 20},
	} {
		for _, method := range []Method{Dense, March, Projection} {
			o := Options{Cells: size[0], Steps: size[1], Method: method}
			estimate := Estimate(o, Shape{Terms: len(p.Terms)}).Seconds
			if o.validate() != nil || (method != Projection && estimate > 2) {
				continue
			}
			b.Run(fmt.Sprintf("%s/%dx%d", method, o.Cells, o.Steps), func(b *testing.B) {
				for b.Loop() {
					if _, err := Solve(b.Context(), p, o); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/estimate, "×estimate")
			})
		}
	}
}

func BenchmarkEstimate(b *testing.B) {
	for b.Loop() {
		Estimate(Options{Cells: 8, Steps: 8}, Shape{Terms: 2})
	}
}
