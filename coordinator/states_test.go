package coordinator

import (
	"math/rand/v2"
	"testing"

	"github.com/fracsweep/sweep/internal/job"
)

func TestStatesAgreeWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var got states
	want := map[job.ID]state{}
	for range 50_000 {
		// Few values of each byte give repeats, long runs of slots, and runs past a shard's end.
		var id job.ID
		for _, place := range []int{0, 1, 2, 8, 15} {
			id[place] = byte(51 * random.IntN(6))
		}
		got.prefetch([]job.ID{id})
		if got.get(id) != want[id] {
			t.Fatalf("%s has the state %d, want %d", id, got.get(id), want[id])
		}
		want[id] = state(1 + random.IntN(255))
		got.set(id, want[id])
	}
	if got.limit(unsent); got.count != int64(len(want)) {
		t.Errorf("%d jobs are counted, want %d", got.count, len(want))
	}
	for id, s := range want {
		if got.get(id) != min(s, unsent) {
			t.Fatalf("%s has the state %d after the limit, and had %d", id, got.get(id), s)
		}
	}
}
