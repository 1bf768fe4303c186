package process

import (
	"bytes"
	"os"
	"slices"
	"strconv"
	"syscall"
)

func pipeEnds() (ends [2]int, err error) {
	err = syscall.Pipe2(ends[:], syscall.O_CLOEXEC)
	return ends, err
}

// findProcesses lists the living processes that are in the session of a leader or whose mark in the environment starts
// with the given one, and their descendants.
func findProcesses(mark string, leaders []int) (found []int) {
	entries, _ := os.ReadDir("/proc") // Without /proc, only the process groups are killed.
	children, setting := map[int][]int{}, []byte(markVariable+"="+mark)
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		// After the name in brackets come the state, the parent, the group and the session.
		stat, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
		if len(fields) < 4 || fields[0][0] == 'Z' {
			continue
		}
		parent, _ := strconv.Atoi(string(fields[1]))
		session, _ := strconv.Atoi(string(fields[3]))
		environment, _ := os.ReadFile("/proc/" + entry.Name() + "/environ") // Those of other users cannot be read.
		if slices.Contains(leaders, session) || bytes.Contains(environment, setting) {
			found = append(found, pid)
		} else {
			children[parent] = append(children[parent], pid)
		}
	}
	for i := 0; i < len(found); i++ {
		found = append(found, children[found[i]]...)
	}
	return found
}
