package broker

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ErrUnsuitable matches every error that retrying cannot cure.
var ErrUnsuitable = errors.New("cannot use the broker")

// Reason says why a broker cannot be reached or used, so that the caller can
// choose a remedy.
type Reason int

const (
	// Dial fails for these reasons.
	BadCredentialsFile Reason = iota
	TwoLogins
	BadURL
	LoginRefused
	UntrustedCertificate
	NoTLS
	TLSRefused
	TLSFirstNeeded
	TLSFirstUnwanted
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

// Class says how to recover from an error of the broker.
type Class int

const (
	// Transient errors are outages, such as a restart, a leader election or a lost link to a hub: wait and retry.
	// nats-server 2.9.10 hangs after a failed write, which looks the same but needs a restart.
	Transient Class = iota
	// Full errors mean that a storage limit is reached: make room and retry.
	Full
	// Damaged errors come from a corrupt file or a disk that was full. They last until the queue is replaced.
	Damaged
	// Permanent errors, such as a missing permission, need a person to act. They match ErrUnsuitable.
	Permanent
)

var (
	// ErrDamaged marks an error of the class Damaged.
	ErrDamaged = errors.New("the broker's store is damaged or cannot be written")
	// ErrFull marks an error of the class Full.
	ErrFull = errors.New("out of storage")
	// ErrQueueFull is ErrFull for a queue that has reached its own size.
	ErrQueueFull = fmt.Errorf("%w in the queue", ErrFull)
	// errTooLarge marks a message that the broker would take in smaller parts.
	errTooLarge = errors.New("the message is too large")
)

// ClassOf returns the class of an error from this package.
func ClassOf(err error) Class {
	switch {
	case errors.Is(err, ErrUnsuitable):
		return Permanent
	case errors.Is(err, ErrDamaged):
		return Damaged
	case errors.Is(err, ErrFull):
		return Full
	}
	return Transient
}

// IsGone reports whether err says that a queue no longer exists.
func IsGone(err error) bool { return errors.Is(err, jetstream.ErrStreamNotFound) }

// These are JetStream's error codes.
const (
	codeAccountResources     = 10002
	codeNoPeers              = 10005
	codeConsumerNameInUse    = 10013
	codeInsufficient         = 10023
	codeMaxConsumers         = 10026
	codeMemoryResources      = 10028
	codeSequenceNotFound     = 10043
	codeStorageResources     = 10047
	codeInvalidStream        = 10052
	codeMessageTooLarge      = 10054
	codeStreamNameInUse      = 10058
	codeReplicasNotSupported = 10074
	codeStoreFailed          = 10077
	codeConsumerNotUnique    = 10100
	codeSealed               = 10109
	codeMaxBytesRequired     = 10113
	codeStreamOffline        = 10118
	codeConsumerOffline      = 10119
	codeMaxBytesTooLarge     = 10122
)

// classify wraps an error of the NATS client so that ClassOf can tell its class.
func (b *Broker) classify(err error) error {
	if err == nil {
		return nil
	}
	if fault := b.connectionFault(); fault != nil {
		return fault
	}
	if errors.Is(err, nats.ErrMaxPayload) || hasCode(err, codeMessageTooLarge) {
		return unsuitablef(SmallPayloadLimit, "%w", withClass(errTooLarge, err))
	}
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	if !refused {
		return err
	}
	switch refusal.ErrorCode {
	case codeAccountResources, codeInsufficient, codeMemoryResources, codeStorageResources:
		return withClass(ErrFull, err)
	case codeStoreFailed:
		if strings.HasPrefix(refusal.Description, "maximum ") { // The stream is at a limit of its own.
			return withClass(ErrQueueFull, err)
		}
		if strings.HasSuffix(refusal.Description, "closed") { // The server is stopping.
			return err
		}
		return withClass(ErrDamaged, err)
	case codeSealed, codeConsumerNotUnique:
		return withClass(ErrDamaged, err)
	case codeReplicasNotSupported:
		return unsuitablef(SingleServer, "it is a single server, which cannot keep replicas")
	case codeMaxConsumers:
		return unsuitablef(FewConsumers, "a sweep needs two consumers on its stream: %w", err)
	case codeMaxBytesTooLarge:
		return unsuitablef(SizeRefused, "it refuses a queue of that size: %w", err)
	case codeNoPeers, codeConsumerNameInUse, codeStreamNameInUse, codeSequenceNotFound, codeStreamOffline, codeConsumerOffline:
		return err // These come from a cluster that is changing, or from a race with another client.
	}
	// Any other request that the server calls bad would be just as bad the next time.
	if refusal.Code == 400 || refusal.ErrorCode == codeInvalidStream {
		return unsuitablef(StreamRefused, "it refuses what a sweep needs: %w", err)
	}
	if refusal.Code == 500 { // The server passes on the errors of its store under many codes.
		return withClass(ErrDamaged, err)
	}
	return err
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	return refused && slices.Contains(codes, refusal.ErrorCode)
}
