//go:build !linux

package machine

import "math"

// roomUnderUlimits returns no limit, since macOS does not enforce these limits and Windows has none.
func roomUnderUlimits() uint64 { return math.MaxUint64 }
