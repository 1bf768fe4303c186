package broker

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// PutResults adds the encoded results of that many jobs, of any size. It retries
// until the broker has stored them or ctx ends.
func (q *Queue) PutResults(ctx context.Context, data []byte, jobs int) error {
	// Only the last piece counts the jobs.
	return q.putPayload(ctx, payload{data, q.ID.countedSubject(resultsKind, 0), q.ID.countedSubject(resultsKind, jobs)})
}

const (
	// resultsAckWait is so long that the broker never sends results twice of its
	// own accord, however slow the link. An inbox notices a loss itself.
	resultsAckWait = 30 * 24 * time.Hour
	// abandonedAfter is how long the pieces of a payload wait for the next one.
	abandonedAfter = 10 * time.Minute
	// salvageConsumer stands in for a consumer of results that cannot be made.
	salvageConsumer = "salvage"
)

// ErrLostOnTheWay says that an inbox must be reopened.
var ErrLostOnTheWay = errors.New("results or their acknowledgements were lost on the way")

// Inbox gives a coordinator a queue's results, and holds them on the broker
// until they are stored. It is for one goroutine.
type Inbox struct {
	broker *Broker
	id     QueueID
	config jetstream.ConsumerConfig
	reader *reader
	// received is the highest stream sequence that has arrived, and arrivals counts the messages.
	received  uint64
	arrivals  int64
	transfers transfers
	// returned has the reply subjects of what Next has returned, and owed those
	// whose acknowledgement is due but could not be sent.
	returned, owed []string
	// mismatches counts the checks in a row at which the broker awaited more than is here.
	mismatches int
}

// OpenInbox starts reading from the oldest unacknowledged result.
func (q *Queue) OpenInbox(ctx context.Context) (*Inbox, error) {
	return q.broker.openInbox(ctx, q.ID, consumerConfig(q.ID, resultsKind, resultsAckWait))
}

// Salvage opens an inbox on a queue that is damaged. It needs nothing written to the broker's disk.
func (b *Broker) Salvage(ctx context.Context, id QueueID) (*Inbox, error) {
	config := consumerConfig(id, resultsKind, resultsAckWait)
	config.Durable, config.MemoryStorage = salvageConsumer, true
	_ = b.deleteConsumer(ctx, id, resultsKind) // If it stays in the way, the next step says so.
	return b.openInbox(ctx, id, config)
}

func (b *Broker) openInbox(ctx context.Context, id QueueID, config jetstream.ConsumerConfig) (*Inbox, error) {
	in := &Inbox{broker: b, id: id, config: config, transfers: transfers{}}
	if err := in.Reopen(ctx); err != nil {
		return nil, err
	}
	return in, nil
}

// Reopen replaces the consumer, so that what was lost on the way, or held by a
// dead coordinator, arrives now. The pieces that are here are not fetched again.
func (in *Inbox) Reopen(ctx context.Context) error {
	b := in.broker
	in.Close()
	in.releaseTransfers()
	if last := len(in.owed) - 1; last >= 0 {
		// The answer to one more acknowledgement shows that the consumer has read them all.
		reply := in.owed[last]
		in.sendOwed()
		_ = b.acknowledge(ctx, reply) // Without it, some results come twice.
	}
	if err := b.deleteConsumer(ctx, in.id, in.config.Durable); err != nil {
		return err
	}
	in.returned, in.owed, in.received, in.mismatches = nil, nil, 0, 0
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
		in.owed, t.replies = append(in.owed, t.replies...), nil
		in.sendOwed()
	}
	return data, complete
}

// held is the number of messages that are here and not acknowledged.
func (in *Inbox) held() int {
	held := len(in.returned) + len(in.owed)
	for _, t := range in.transfers {
		held += len(t.replies)
	}
	return held
}

func (in *Inbox) checkForLoss(ctx context.Context) error {
	consumer, err := in.broker.consumer(ctx, in.id, in.config.Durable)
	if err != nil {
		return err
	}
	if in.mismatches++; consumer.NumAckPending <= in.held() {
		in.mismatches = 0
	}
	if in.mismatches > 1 { // One may be an acknowledgement that is still on its way.
		return ErrLostOnTheWay
	}
	return nil
}

// Arrivals counts the messages so far, pieces included. It measures progress.
func (in *Inbox) Arrivals() int64 { return in.arrivals }

// Stalled reports whether a payload is incomplete and nothing has come for a
// while. Its sender is dead, or waits for room.
func (in *Inbox) Stalled() bool { return len(in.transfers) > 0 && in.reader.idle > 1 }

// Drain calls visit for each message of results that is on the broker now.
func (in *Inbox) Drain(ctx context.Context, visit func([]byte) error) error {
	// Only the stream knows for sure: a consumer hears of a message a moment later.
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
			return nil // The consumer does not see the rest, which is for the audit to mend.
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

// Acknowledge lets the broker drop all that Next has returned. Call it only when that is on disk.
func (in *Inbox) Acknowledge() {
	in.owed, in.returned = append(in.owed, in.returned...), nil
	in.sendOwed()
}

// Release lets the broker drop the pieces of incomplete payloads, which are then
// only here. That way a payload passes through a broker that is smaller than it.
func (in *Inbox) Release() {
	in.releaseTransfers()
	in.sendOwed()
}

func (in *Inbox) releaseTransfers() {
	for name, t := range in.transfers {
		in.owed, t.replies, t.released = append(in.owed, t.replies...), nil, true
		if time.Since(t.lastArrival) > abandonedAfter {
			delete(in.transfers, name)
		}
	}
}

func (in *Inbox) sendOwed() {
	for len(in.owed) > 0 && in.broker.conn.Publish(in.owed[0], []byte(ackDone)) == nil {
		in.owed = in.owed[1:]
	}
}

// Close leaves what is unacknowledged to the next inbox.
func (in *Inbox) Close() {
	if in.reader != nil {
		in.reader.close()
	}
}
