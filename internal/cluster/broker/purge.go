package broker

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
)

// This file deletes all messages of a subject. JetStream's purge does that in one request, but it cannot always be
// used, and the messages are then deleted one by one:
//
//   - nats-server before 2.9.25 never counts the purged storage as free. In a cluster it also forgets the subject
//     when it replays a purge after a restart, and so empties the whole stream.
//   - Administrators often deny the purge to ordinary users.

// purge deletes the queue's messages whose subject, after the queue's prefix, matches the pattern in tail.
func (b *Broker) purge(ctx context.Context, id QueueID, tail string) error {
	stream, err := b.stream(ctx, id)
	if err != nil {
		return err
	}
	return b.purgeBefore(ctx, stream, id.subject(tail), 0)
}

// purgeBefore deletes the messages that match subject and have a sequence number below the given one. If that number is
// 0, it deletes all matching messages.
func (b *Broker) purgeBefore(ctx context.Context, stream jetstream.Stream, subject string, before uint64) error {
	if before == 1 { // No sequence number is below 1, but some servers would treat 1 as 0.
		return nil
	}
	if !isOnOldServer(stream.CachedInfo()) && !b.isPurgeDenied() {
		if err := b.requestPurge(ctx, stream, subject, before); err == nil || !b.isPurgeDenied() {
			return err
		}
	}
	return b.deleteEach(ctx, stream, subject, before)
}

// isOnOldServer reports whether a stream is held by a server before 2.10, the first to put a time stamp on its
// description. The version of the connected server would not do, since that may be a leaf node.
func isOnOldServer(info *jetstream.StreamInfo) bool { return info.TimeStamp.IsZero() }

// requestPurge returns early if the purge is denied. The server reports that to the connection, and never answers.
func (b *Broker) requestPurge(ctx context.Context, stream jetstream.Stream, subject string, before uint64) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		for Sleep(ctx, 20*time.Millisecond) && !b.isPurgeDenied() {
		}
		cancel()
	}()
	return b.call(ctx, func(ctx context.Context) error {
		return stream.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(before))
	})
}

var purgeSubject = regexp.MustCompile(`Publish to "\$JS\.[^"]*\.STREAM\.PURGE\.`)

// deniesPurge reports whether an error of the connection says that its user may not purge.
func deniesPurge(err error) bool {
	return errors.Is(err, nats.ErrPermissionViolation) && purgeSubject.MatchString(err.Error())
}

// isPurgeDenied reports whether the server has ever denied a purge on this connection.
func (b *Broker) isPurgeDenied() bool {
	if deniesPurge(b.conn.LastError()) {
		b.purgeDenied.Store(true)
	}
	return b.purgeDenied.Load()
}

// deleteEach is like purgeBefore, but deletes the messages one by one. It must fetch each message to learn its sequence
// number.
func (b *Broker) deleteEach(ctx context.Context, stream jetstream.Stream, subject string, before uint64) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(piecesInFlight)
	msg, err := b.nextMessage(ctx, stream, subject, 1)
	for msg != nil && (before == 0 || msg.Sequence < before) {
		sequence := msg.Sequence
		group.Go(func() error {
			if err := b.deleteMessage(ctx, stream, sequence); !errors.Is(err, jetstream.ErrMsgDeleteUnsuccessful) {
				return err
			}
			return nil // Another client has deleted or acknowledged it meanwhile.
		})
		msg, err = b.nextMessage(ctx, stream, subject, sequence+1)
	}
	return cmp.Or(group.Wait(), err)
}
