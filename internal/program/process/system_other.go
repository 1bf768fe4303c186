//go:build unix && !linux

package process

import "syscall"

func pipeEnds() (ends [2]int, err error) {
	syscall.ForkLock.RLock() // No child may start before both ends are marked.
	defer syscall.ForkLock.RUnlock()
	if err = syscall.Pipe(ends[:]); err == nil {
		syscall.CloseOnExec(ends[0])
		syscall.CloseOnExec(ends[1])
	}
	return ends, err
}

// findProcesses finds nothing without Linux's /proc, so only process groups are killed.
func findProcesses(string, []int) []int { return nil }
