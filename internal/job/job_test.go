package job

import (
	"slices"
	"testing"
)

func TestAReusedSlabGivesSeparateZeroedSlicesWithoutAllocating(t *testing.T) {
	var slab Slab
	taken := make([][]float64, 1000)
	use := func() {
		slab.Reuse()
		for i := range taken {
			if taken[i] = slab.Take(3); !slices.Equal(taken[i], []float64{0, 0, 0}) {
				t.Fatalf("slice %d starts as %v", i, taken[i])
			}
			copy(taken[i], []float64{1, 2, float64(i)})
		}
		for i, got := range taken {
			if !slices.Equal(got, []float64{1, 2, float64(i)}) {
				t.Fatalf("slice %d has become %v", i, got)
			}
		}
	}
	use()
	if allocations := testing.AllocsPerRun(3, use); allocations > 0 {
		t.Errorf("each use allocates %v times", allocations)
	}
}
