package dataset

import (
	"errors"
	"io/fs"
	"strings"
	"syscall"
	"testing"
)

// No file system without flock is at hand, so this starts from the errors that one gives.
func TestFileSystemWithoutLocksIsNamed(t *testing.T) {
	for cause, want := range map[error]bool{syscall.ENOSYS: true, syscall.ENOTSUP: true, syscall.ENOLCK: true, syscall.EROFS: false} {
		err := lockError("d", &fs.PathError{Op: "flock", Path: "d/.lock", Err: cause})
		if got := errors.As(err, new(*NoLocksError)); got != want || strings.Contains(err.Error(), "cannot lock d") != want {
			t.Errorf("%v gives %q", cause, err)
		}
	}
}
