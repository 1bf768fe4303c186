package broker

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
)

// ErrUnsuitable matches the error of a server that waiting will not make usable.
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

	// Reasons is the number of reasons.
	Reasons
)

// Error is a failure whose reason is known. Its text has no remedy and no secret.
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

// IsGone reports whether err says that a queue no longer exists.
func IsGone(err error) bool { return errors.Is(err, jetstream.ErrStreamNotFound) }

// IsFull reports whether err says that the broker has no room.
func IsFull(err error) bool {
	const accountResources, insufficientResources, memoryResources, storageResources = 10002, 10023, 10028, 10047
	return hasCode(err, accountResources, insufficientResources, memoryResources, storageResources)
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) && slices.Contains(codes, refusal.ErrorCode)
}
