//go:build linux || darwin

package dataset

import "syscall"

// freeBytes is the room that is left to a user on dir's file system.
func freeBytes(dir string) (free int64, known bool) {
	var s syscall.Statfs_t
	err := syscall.Statfs(dir, &s)
	return int64(min(float64(s.Bavail)*float64(s.Bsize), 1<<62)), err == nil && s.Blocks > 0
}
