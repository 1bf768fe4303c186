package invoke

import "time"

// stamp changes whenever a file is written or replaced. It is zero if there is no such file.
type stamp struct {
	size, inode int64
	// changed counts nanoseconds since 1970. On Unix a program cannot set it, unlike modified.
	modified, changed int64
}

// clockTick is more than the step of the clock that local file systems use.
const clockTick = 20 * time.Millisecond

// settle waits until a further write would give the file a different stamp.
func (s stamp) settle() {
	if age := time.Since(time.Unix(0, s.changed)); age >= 0 {
		time.Sleep(clockTick - age)
	}
}
