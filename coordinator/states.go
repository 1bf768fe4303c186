package coordinator

import (
	"encoding/binary"
	"math/bits"

	"github.com/fracsweep/sweep/internal/job"
)

// states is a hash table from job ids to states. A Go map's cache misses slow a sweep of a million small jobs by
// several percent. Here an id, which is a hash already, gives its slot directly, so the slot can be prefetched.
type states struct {
	// shards grow one at a time, so that growing takes little memory.
	shards [256]shard
	count  int64
}

// A shard grows eightfold up to fastGrowthSlots. At that size the table holds about a million jobs, in 26 MB.
const fastGrowthSlots = 6 << 10

// shard is a hash table with linear probing. A free slot has the state unknown.
type shard struct {
	slots []slot
	used  int
}

type slot struct {
	id    job.ID
	state state
}

// home is the slot at which the search for id starts.
func (s *shard) home(id *job.ID) int {
	place, _ := bits.Mul64(binary.BigEndian.Uint64(id[1:]), uint64(len(s.slots)))
	return int(place)
}

// find returns id's slot, or else the free one that it would take.
func (s *shard) find(id *job.ID) *slot {
	for i := s.home(id); ; i++ {
		if i == len(s.slots) {
			i = 0
		}
		if found := &s.slots[i]; found.state == unknown || found.id == *id {
			return found
		}
	}
}

func (s *shard) grow() {
	old := s.slots
	// A small shard grows fast, because rehashing it often would cost more than the spare slots do.
	s.slots = make([]slot, max(len(old)*3/2, min(8*len(old)+12, fastGrowthSlots)))
	for i := range old {
		if old[i].state != unknown {
			*s.find(&old[i].id) = old[i]
		}
	}
}

func (t *states) get(id job.ID) state {
	if s := &t.shards[id[0]]; s.used > 0 {
		return s.find(&id).state
	}
	return unknown
}

// set records the state of id, which must not be unknown.
func (t *states) set(id job.ID, to state) {
	s := &t.shards[id[0]]
	if s.used >= len(s.slots)*3/4 {
		s.grow()
	}
	found := s.find(&id)
	if found.state == unknown {
		s.used++
		t.count++
	}
	found.id, found.state = id, to
}

// limit lowers every state above most to most.
func (t *states) limit(most state) {
	for _, s := range t.shards {
		for i := range s.slots {
			s.slots[i].state = min(s.slots[i].state, most)
		}
	}
}

// prefetch reads the ids' first three slots in one tight loop, so that the waits for
// memory overlap. Its result only keeps the compiler from dropping the reads.
//
//go:noinline
func (t *states) prefetch(ids []job.ID) (mixed state) {
	for i := range ids {
		if s := &t.shards[ids[i][0]]; s.used > 0 {
			home := s.home(&ids[i])
			mixed |= state(s.slots[home].id[0]) | s.slots[min(home+2, len(s.slots)-1)].state
		}
	}
	return mixed
}
