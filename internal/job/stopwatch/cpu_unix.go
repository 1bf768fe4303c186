//go:build unix

package stopwatch

import (
	"syscall"
	"time"
)

// CPU returns the seconds of processor time that all threads of this process have used.
func CPU() float64 {
	var usage syscall.Rusage
	if syscall.Getrusage(syscall.RUSAGE_SELF, &usage) != nil {
		return wall()
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}
