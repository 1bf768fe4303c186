//go:build unix

package invoke

import "golang.org/x/sys/unix"

func stampOf(path string) stamp {
	var s unix.Stat_t
	if unix.Stat(path, &s) != nil {
		return stamp{}
	}
	return stamp{size: s.Size, inode: int64(s.Ino), modified: s.Mtim.Nano(), changed: s.Ctim.Nano()}
}
