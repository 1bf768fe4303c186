package machine

import (
	"fmt"
	"math"
	"os"
	"syscall"
)

const (
	// arenaBytes is the step in which Go takes address space for its heap, so up to that much cannot be used.
	arenaBytes = 64 << 20
	// leastRoom is the least room for the heap that is assumed: the unused part of what the process has mapped already.
	leastRoom = 16 << 20
)

// roomUnderUlimits returns the bytes that the heap can still grow by. These limits count mapped addresses, of which
// the Go runtime reserves over a gigabyte at its start, so the room is far less than the limit.
func roomUnderUlimits() uint64 {
	var size, data, other uint64
	if pages, err := os.ReadFile("/proc/self/statm"); err == nil {
		_, _ = fmt.Sscan(string(pages), &size, &other, &other, &other, &other, &data) // What is unknown counts as 0.
	}
	room := uint64(math.MaxUint64)
	for resource, pages := range map[int]uint64{syscall.RLIMIT_AS: size, syscall.RLIMIT_DATA: data} {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil {
			taken := pages*uint64(os.Getpagesize()) + arenaBytes
			room = min(room, max(limit.Cur, taken+leastRoom)-taken)
		}
	}
	return room
}
