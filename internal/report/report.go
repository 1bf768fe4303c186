// Package report turns a results directory into tables of errors and orders,
// checks and plots.
package report

import "fmt"

// UsageError is a request that no rows could answer, as opposed to a failure.
type UsageError struct{ message string }

func (e *UsageError) Error() string { return e.message }

func usagef(format string, args ...any) error { return &UsageError{fmt.Sprintf(format, args...)} }
