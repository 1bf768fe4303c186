package broker

import (
	"errors"
	"fmt"
	"slices"
)

// ErrUnsuitable matches every error that retrying cannot cure.
var ErrUnsuitable = errors.New("cannot use the broker")

// Reason says why a broker cannot be reached or used, so that the caller can
// choose a remedy.
type Reason int

const (
	// Dial fails for these reasons.
	BadCredentialsFile Reason = iota
	BadURL
	LoginRefused
	UntrustedCertificate
	NoTLS
	TLSRefused
	NoAnswer

	// An error with one of these reasons also matches ErrUnsuitable.
	OldServer
	NoJetStream
	NoJetStreamForAccount
	SingleServer
	StreamRefused
	NewerQueue
	SmallPayloadLimit
	NoDomain
	FewConsumers
	FewSubscriptions
	SizeRefused
	NotPermitted
	Closed

	// Reasons is the number of reasons.
	Reasons
)

// Error is a failure with a known reason. Its text suggests no remedy, and never holds a password or token.
type Error struct {
	Reason Reason
	err    error
}

func (e *Error) Error() string { return e.err.Error() }
func (e *Error) Unwrap() error { return e.err }

func errorf(reason Reason, format string, args ...any) *Error {
	return &Error{reason, fmt.Errorf(format, args...)}
}

func unsuitablef(reason Reason, format string, args ...any) *Error {
	return errorf(reason, "%w: %w", ErrUnsuitable, fmt.Errorf(format, args...))
}

// HasReason reports whether err has one of the reasons.
func HasReason(err error, reasons ...Reason) bool {
	known, ok := errors.AsType[*Error](err)
	return ok && slices.Contains(reasons, known.Reason)
}

func withClass(mark, err error) error { return fmt.Errorf("%w: %w", mark, err) }
