package broker

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// resultsAckWait is the acknowledgement timeout for results. It is so long that the broker never redelivers
	// results, however slow the link. The inbox detects lost messages itself, in checkForLoss.
	resultsAckWait = 30 * 24 * time.Hour
	// abandonedAfter is how long an incomplete transfer is kept after its latest piece.
	abandonedAfter = 10 * time.Minute
	// salvageConsumer names the consumer that reads the results of a damaged queue, in place of the usual one.
	salvageConsumer = "salvage"
)

// ErrLostInTransit says that messages were lost in transit. Inbox.Reopen fetches them again.
var ErrLostInTransit = errors.New("results or their acknowledgements were lost on the way")

// Inbox gives a coordinator a queue's results, with their pieces joined. The results stay on the broker until
// Acknowledge. An Inbox is not safe for concurrent use.
type Inbox struct {
	broker *Broker
	id     QueueID
	config jetstream.ConsumerConfig
	reader *reader
	// received is the highest sequence number that has arrived, and arrivals counts the messages that have arrived.
	received  uint64
	arrivals  int64
	transfers transfers
	// These hold the subjects on which to acknowledge messages. The field named returned is for the results that Next
	// has returned, and unsentAcks for acknowledgements that are due but could not be sent yet.
	returned, unsentAcks []string
	// mismatches counts the checks in a row at which the broker had delivered more than the inbox holds.
	mismatches int
}

// OpenInbox starts reading from the oldest unacknowledged result.
func (q *Queue) OpenInbox(ctx context.Context) (*Inbox, error) {
	return q.broker.openInbox(ctx, q.ID, consumerConfig(q.ID, resultsKind, resultsAckWait))
}

// Salvage opens an inbox on a damaged queue. Its consumer is in memory, so the broker need not write to disk.
func (b *Broker) Salvage(ctx context.Context, id QueueID) (*Inbox, error) {
	config := consumerConfig(id, resultsKind, resultsAckWait)
	config.Durable, config.MemoryStorage = salvageConsumer, true
	_ = b.deleteConsumer(ctx, id, resultsKind) // If this fails, creating the new consumer reports it.
	return b.openInbox(ctx, id, config)
}

func (b *Broker) openInbox(ctx context.Context, id QueueID, config jetstream.ConsumerConfig) (*Inbox, error) {
	in := &Inbox{broker: b, id: id, config: config, transfers: transfers{}}
	if err := in.Reopen(ctx); err != nil {
		return nil, err
	}
	return in, nil
}

// Reopen replaces the consumer, so that the broker at once redelivers all unacknowledged results: those lost in
// transit, and those held by a coordinator that died. Pieces of incomplete transfers are kept and acknowledged
// first, so each crosses a slow link only once, even if the link drops midway.
func (in *Inbox) Reopen(ctx context.Context) error {
	b := in.broker
	in.Close()
	in.releaseTransfers()
	if last := len(in.unsentAcks) - 1; last >= 0 {
		// Repeat the last acknowledgement and wait for its confirmation, which shows that all have arrived.
		reply := in.unsentAcks[last]
		in.sendAcks()
		_ = b.acknowledge(ctx, reply) // If this fails, some results come twice.
	}
	if err := b.deleteConsumer(ctx, in.id, in.config.Durable); err != nil {
		return err
	}
	in.returned, in.unsentAcks, in.received, in.mismatches = nil, nil, 0, 0
	consumer, err := b.createConsumer(ctx, in.id, in.config)
	if err != nil {
		return err
	}
	in.reader, err = b.newReader(consumer)
	return err
}

// Next returns the next results, or nil if none came within wait or ctx ended.
func (in *Inbox) Next(ctx context.Context, wait time.Duration) ([]byte, error) {
	waiting, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for {
		idle := in.reader.idle
		msg, err := in.reader.next(ctx, waiting)
		switch {
		case msg != nil:
			if data, complete := in.accept(msg); complete {
				return data, nil
			}
		case err == nil && in.reader.idle > idle:
			err = in.checkForLoss(ctx)
		}
		if ctx.Err() != nil {
			return nil, nil
		}
		if err != nil || waiting.Err() != nil {
			return nil, err
		}
	}
}

func (in *Inbox) accept(msg *nats.Msg) (data []byte, complete bool) {
	if meta, err := msg.Metadata(); err == nil {
		in.received = max(in.received, meta.Sequence.Stream)
	}
	in.arrivals++
	in.mismatches = 0
	t, data, complete := in.transfers.add(msg)
	if complete {
		in.returned = append(in.returned, t.replies...)
	} else if t.released {
		in.unsentAcks, t.replies = append(in.unsentAcks, t.replies...), nil
		in.sendAcks()
	}
	return data, complete
}

// held is the number of messages that are here and not acknowledged.
func (in *Inbox) held() int {
	held := len(in.returned) + len(in.unsentAcks)
	for _, t := range in.transfers {
		held += len(t.replies)
	}
	return held
}

// checkForLoss returns an error if the broker has delivered messages that never arrived.
func (in *Inbox) checkForLoss(ctx context.Context) error {
	consumer, err := in.broker.consumer(ctx, in.id, in.config.Durable)
	if err != nil {
		return err
	}
	if in.mismatches++; consumer.NumAckPending <= in.held() {
		in.mismatches = 0
	}
	if in.mismatches > 1 { // A single mismatch may be an acknowledgement in transit.
		return ErrLostInTransit
	}
	return nil
}

// Arrivals counts the messages so far, pieces included. It measures progress.
func (in *Inbox) Arrivals() int64 { return in.arrivals }

// Stalled reports whether a transfer is incomplete and nothing has arrived for a while. That means its worker has
// died, or is waiting for room on the broker.
func (in *Inbox) Stalled() bool { return len(in.transfers) > 0 && in.reader.idle > 1 }

// Drain calls visit for each message of results that is on the broker now.
func (in *Inbox) Drain(ctx context.Context, visit func([]byte) error) error {
	// Ask the stream, because a consumer learns of a new message a moment after it is stored.
	stored, last, err := in.storedMessages(ctx)
	idleBefore := in.reader.idle
	for wait := time.Millisecond; err == nil && stored > in.held() && in.received < last; {
		arrivals := in.arrivals
		var data []byte
		switch data, err = in.Next(ctx, wait); {
		case err != nil || ctx.Err() != nil && data == nil:
			return errors.Join(err, ctx.Err())
		case data != nil:
			err = visit(data)
		case in.reader.idle > idleBefore+3:
			return nil // The consumer cannot see the rest. The coordinator's audit deals with that.
		case in.arrivals == arrivals:
			wait = min(2*wait, time.Second)
			stored, _, err = in.storedMessages(ctx)
		}
	}
	return err
}

// storedMessages counts the messages of results. It reads none of them, since
// the server sends those in base64, which may exceed a leaf node's payload limit.
func (in *Inbox) storedMessages(ctx context.Context) (count int, lastSequence uint64, err error) {
	info, err := in.broker.streamInfo(ctx, in.id, resultsKind+".*")
	if err != nil {
		return 0, 0, err
	}
	for _, messages := range info.State.Subjects {
		count += int(messages)
	}
	return count, info.State.LastSeq, nil
}

// Acknowledge lets the broker delete all results that Next has returned. Call it only when they are on disk.
func (in *Inbox) Acknowledge() {
	in.unsentAcks, in.returned = append(in.unsentAcks, in.returned...), nil
	in.sendAcks()
}

// Release acknowledges the pieces of incomplete transfers, which then exist only in this process. That lets a
// result pass through a broker whose storage is smaller than the result. If the process stops before the transfer
// is complete, the job must be solved again. Workers of the first release send pieces of 1 MiB, and need that much
// room.
func (in *Inbox) Release() {
	in.releaseTransfers()
	in.sendAcks()
}

func (in *Inbox) releaseTransfers() {
	for name, t := range in.transfers {
		in.unsentAcks, t.replies, t.released = append(in.unsentAcks, t.replies...), nil, true
		if time.Since(t.lastArrival) > abandonedAfter {
			delete(in.transfers, name)
		}
	}
}

func (in *Inbox) sendAcks() {
	for len(in.unsentAcks) > 0 && in.broker.conn.Publish(in.unsentAcks[0], []byte(ackDone)) == nil {
		in.unsentAcks = in.unsentAcks[1:]
	}
}

// Close stops reading. Unacknowledged results stay on the broker for the next inbox.
func (in *Inbox) Close() {
	if in.reader != nil {
		_ = in.reader.subscription.Unsubscribe() // It fails only if it is closed already.
	}
}
