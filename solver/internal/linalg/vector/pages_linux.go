package vector

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseLarge(v []float64) {
	// The advice changes no value, so it does not matter if it is refused.
	_ = unix.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&v[0])), 8*len(v)), unix.MADV_HUGEPAGE)
}
