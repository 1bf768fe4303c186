package broker

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/schema"
)

// pieceHeader is "TRANSFER INDEX COUNT" on each piece of results that need
// several messages.
const pieceHeader = "Sweep-Piece"

// PutResults adds the encoded results of that many jobs, of any size. It retries
// until the broker has stored them or ctx ends.
func (q *Queue) PutResults(ctx context.Context, data []byte, jobs int) error {
	limit := q.payloadLimit()
	pieces, transfer := (len(data)+limit-1)/limit, schema.NewSweepID()
	for index := range pieces {
		msg := &nats.Msg{Subject: q.ID.countedSubject(resultsKind, jobs), Data: data[index*limit : min((index+1)*limit, len(data))]}
		if pieces > 1 {
			msg.Header = nats.Header{pieceHeader: {fmt.Sprintf("%s %d %d", transfer, index, pieces)}}
		}
		if index < pieces-1 {
			msg.Subject = q.ID.countedSubject(resultsKind, 0) // Only the last piece counts the jobs.
		}
		if err := q.publish(ctx, msg); err != nil {
			return err
		}
	}
	return nil
}

// Inbox gives a coordinator a queue's results, and holds them on the broker
// until they are stored. It is for one goroutine.
type Inbox struct {
	queue     *Queue
	consumer  jetstream.Consumer
	fetching  jetstream.MessageBatch
	received  uint64 // This is the highest stream sequence that has arrived.
	leases    []*lease
	transfers map[string]*transfer
}

// transfer is the pieces of one message that have arrived.
type transfer struct {
	pieces      map[int][]byte
	leases      []*lease
	lastArrival time.Time
}

// OpenInbox starts reading from the oldest unacknowledged result. It replaces
// the consumer, so that what a dead coordinator held arrives now and not after
// the ack time.
func (q *Queue) OpenInbox(ctx context.Context) (*Inbox, error) {
	err := q.broker.js.DeleteConsumer(ctx, q.ID.stream(), resultsKind)
	if err != nil && !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return nil, err
	}
	consumer, err := q.broker.js.CreateOrUpdateConsumer(ctx, q.ID.stream(), consumerConfig(q.ID, resultsKind, q.ackWait))
	if err != nil {
		return nil, err
	}
	return &Inbox{queue: q, consumer: consumer, transfers: map[string]*transfer{}}, nil
}

// Next returns the next results, or nil if none came within wait or ctx ended.
func (in *Inbox) Next(ctx context.Context, wait time.Duration) ([]byte, error) {
	// 32 full messages stay under the server's 64 MB limit for a slow client.
	const prefetch = 32
	timeout := time.NewTimer(wait)
	defer timeout.Stop()
	for {
		if in.fetching == nil {
			var err error
			if in.fetching, err = in.consumer.Fetch(prefetch, jetstream.FetchMaxWait(time.Second)); err != nil {
				return nil, err
			}
		}
		select {
		case <-ctx.Done():
			return nil, nil
		case <-timeout.C:
			return nil, nil
		case msg, ok := <-in.fetching.Messages():
			if ok {
				if data := in.accept(msg); data != nil {
					return data, nil
				}
				continue
			}
			err := in.fetching.Error()
			if in.fetching = nil; err != nil {
				return nil, err
			}
		}
	}
}

// accept returns the whole message, or nil while pieces of it are missing.
func (in *Inbox) accept(msg jetstream.Msg) []byte {
	if meta, err := msg.Metadata(); err == nil {
		in.received = max(in.received, meta.Sequence.Stream)
	}
	l := in.queue.newLease(msg)
	var name string
	var index, count int
	if _, err := fmt.Sscanf(msg.Headers().Get(pieceHeader), "%s %d %d", &name, &index, &count); err != nil || index < 0 || index >= count {
		in.leases = append(in.leases, l)
		return msg.Data()
	}
	t := in.transfers[name]
	if t == nil {
		t = &transfer{pieces: map[int][]byte{}}
		in.transfers[name] = t
	}
	t.pieces[index], t.leases, t.lastArrival = msg.Data(), append(t.leases, l), time.Now()
	if len(t.pieces) < count {
		return nil
	}
	delete(in.transfers, name)
	in.leases = append(in.leases, t.leases...)
	ordered := make([][]byte, count)
	for i := range ordered {
		ordered[i] = t.pieces[i]
	}
	return bytes.Join(ordered, nil)
}

// Drain calls visit for each message of results that is on the broker now.
func (in *Inbox) Drain(ctx context.Context, visit func([]byte) error) error {
	// Only the stream knows for sure: a consumer hears of a message a moment later.
	id := in.queue.ID
	stream, err := in.queue.broker.js.Stream(ctx, id.stream())
	if err != nil {
		return err
	}
	last, err := stream.GetLastMsgForSubject(ctx, id.subject(resultsKind+".*"))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	for wait := time.Millisecond; ctx.Err() == nil; {
		if in.received >= last.Sequence {
			return nil
		}
		data, err := in.Next(ctx, wait)
		if err != nil {
			return err
		}
		if data != nil {
			if err := visit(data); err != nil {
				return err
			}
			continue
		}
		if wait *= 2; wait > time.Second {
			if info, err := in.consumer.Info(ctx); err != nil || info.NumPending == 0 {
				return err // The rest was lost on the way, and comes again after the ack time.
			}
			wait = time.Second
		}
	}
	return ctx.Err()
}

// Acknowledge lets the broker drop all that Next has returned. Call it only when
// that is on disk. It also drops pieces whose sender must have died.
func (in *Inbox) Acknowledge() {
	for name, t := range in.transfers {
		if time.Since(t.lastArrival) > 12*in.queue.ackWait {
			in.leases = append(in.leases, t.leases...)
			delete(in.transfers, name)
		}
	}
	for _, l := range in.leases {
		l.release()
		l.send(ackDone)
	}
	in.leases = nil
}

// Close leaves what is unacknowledged to the next inbox.
func (in *Inbox) Close() {
	for _, t := range in.transfers {
		in.leases = append(in.leases, t.leases...)
	}
	for _, l := range in.leases {
		l.release()
	}
	in.leases, in.transfers = nil, nil
}
