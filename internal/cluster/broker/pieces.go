package broker

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/fracsweep/sweep/schema"
)

// pieceHeader is "TRANSFER INDEX COUNT" on each piece of a payload that needs
// several messages.
const pieceHeader = "Sweep-Piece"

const (
	// maxPiece holds up a link of 1 Mbit/s for half a second.
	maxPiece, minPiece = 60 << 10, 512
	// maxPieces is the most that a payload is cut into just to fit a full broker.
	maxPieces      = 1 << 14
	shrinkAfter    = 250 * time.Millisecond
	piecesInFlight = 64
	headerRoom     = 512
	usualPayload   = 1 << 20
)

// payloadLimit is the most that one message carries, with room left for headers.
func (b *Broker) payloadLimit() int {
	limit := int(b.conn.MaxPayload())
	if limit <= 0 || limit > usualPayload {
		limit = usualPayload
	}
	return max(limit-headerRoom, 1)
}

// readablePiece is the size of a piece that stays in the queue. It is read back in
// base64, and that too must be within the limit.
func (q *Queue) readablePiece() int {
	return within(max(min(maxPiece, q.broker.payloadLimit()/4*3-headerRoom/2), 1), int(q.hubLimit.Load()))
}

// payload is data of any size on its way into a queue.
type payload struct {
	data []byte
	// lastSubject takes the last piece, which is sent once all others are stored.
	subject, lastSubject string
}

var errSmallerPieces = errors.New("smaller pieces may fit")

// putPayload retries until the broker has stored all of p or ctx ends.
func (q *Queue) putPayload(ctx context.Context, p payload) error {
	for size := min(maxPiece, len(p.data)); ; size /= 4 {
		size = max(within(min(size, q.broker.payloadLimit()), int(q.hubLimit.Load())), 1)
		err := q.putPieces(ctx, p, size)
		if !errors.Is(err, errSmallerPieces) && (!errors.Is(err, errTooLarge) || size < minPiece) {
			return err
		}
	}
}

// pieceOf returns the message with one piece of data, which is cut into pieces of that size.
func pieceOf(subject string, data []byte, transfer string, index, size int) *nats.Msg {
	msg := &nats.Msg{Subject: subject, Data: data[index*size : min((index+1)*size, len(data))]}
	if count := (len(data) + size - 1) / size; count > 1 {
		msg.Header = nats.Header{pieceHeader: {fmt.Sprintf("%s %d %d", transfer, index, count)}}
	}
	return msg
}

func (q *Queue) putPieces(ctx context.Context, p payload, size int) error {
	count, transfer := max((len(p.data)+size-1)/size, 1), schema.NewSweepID()
	piece := func(index int) *nats.Msg {
		msg := pieceOf(p.subject, p.data, transfer, index, size)
		if index == count-1 {
			msg.Subject = p.lastSubject
		}
		return msg
	}
	// While nothing is stored it costs nothing to start again, and the broker may
	// never have room for a piece of this size.
	start, canShrink := time.Now(), size/4 >= minPiece && 4*count <= maxPieces
	tooLarge := func(err error) bool {
		return err != nil && (q.suspects(size) || canShrink && ClassOf(err) == Full && time.Since(start) > shrinkAfter)
	}
	if err := q.publishUnless(ctx, piece(0), tooLarge); tooLarge(err) && ClassOf(err) != Permanent && ctx.Err() == nil {
		return errSmallerPieces
	} else if err != nil {
		return err
	}
	if count == 1 {
		return nil
	}
	group, sending := errgroup.WithContext(ctx)
	group.SetLimit(piecesInFlight)
	for index := 1; index < count-1 && sending.Err() == nil; index++ {
		// Against a full broker, more senders would only send more in vain.
		if q.full.Load() {
			if err := q.publish(sending, piece(index)); err != nil {
				return errors.Join(group.Wait(), err)
			}
			continue
		}
		group.Go(func() error { return q.publish(sending, piece(index)) })
	}
	if err := errors.Join(group.Wait(), ctx.Err()); err != nil {
		return err
	}
	return q.publish(ctx, piece(count-1))
}

// send returns when the broker has stored msg, or with the sorted error.
func (q *Queue) send(ctx context.Context, msg *nats.Msg) error {
	b := q.broker
	return b.sending.pass(ctx, len(msg.Data)+headerRoom, func() error {
		return b.call(ctx, func(ctx context.Context) error {
			_, err := b.js.PublishMsg(ctx, msg)
			if errors.Is(err, context.Canceled) {
				q.noteUnanswered(len(msg.Data))
			}
			return err
		})
	})
}

// publishOnce is send for a message that checkpoints must make way for.
func (q *Queue) publishOnce(ctx context.Context, msg *nats.Msg) error {
	err := q.send(ctx, msg)
	if ClassOf(err) == Full {
		q.full.Store(true)
		q.shedCheckpoints(ctx, err)
	}
	return err
}

// publish is for a worker. It retries until the broker has stored msg or ctx
// ends, and tells the coordinator of each refusal.
func (q *Queue) publish(ctx context.Context, msg *nats.Msg) error {
	return q.publishUnless(ctx, msg, func(error) bool { return false })
}

// publishUnless is publish, but also ends with an error for which giveUp is true.
func (q *Queue) publishUnless(ctx context.Context, msg *nats.Msg, giveUp func(error) bool) (err error) {
	_ = retry(ctx, func() error { // The last error is in err.
		err = q.publishOnce(ctx, msg)
		if ClassOf(err) != Passing && !errors.Is(err, errTooLarge) {
			q.Complain(err)
		}
		if ClassOf(err) == Full {
			q.broker.lastRefusal.Store(&refusal{q.ID.Sweep, time.Now()})
		}
		if giveUp(err) {
			return nil
		}
		return err
	})
	return err
}

// transfer is the pieces of one payload that have arrived, in any order.
type transfer struct {
	pieces      map[int][]byte
	lastArrival time.Time
	// replies acknowledge the pieces that the broker still holds.
	replies []string
	// released says that the broker has dropped some, so it need not keep the rest.
	released bool
}

// transfers joins pieces, by the name of their transfer.
type transfers map[string]*transfer

// add returns the transfer that msg belongs to, and the whole payload if msg completes it.
func (ts transfers) add(msg *nats.Msg) (t *transfer, whole []byte, complete bool) {
	var name string
	var index, count int
	if _, err := fmt.Sscanf(msg.Header.Get(pieceHeader), "%s %d %d", &name, &index, &count); err != nil || index < 0 || index >= count {
		return &transfer{replies: []string{msg.Reply}}, msg.Data, true
	}
	if t = ts[name]; t == nil {
		t = &transfer{pieces: map[int][]byte{}}
		ts[name] = t
	}
	t.pieces[index], t.replies, t.lastArrival = msg.Data, append(t.replies, msg.Reply), time.Now()
	if len(t.pieces) < count {
		return t, nil, false
	}
	delete(ts, name)
	ordered := make([][]byte, count)
	for i := range ordered {
		ordered[i] = t.pieces[i]
	}
	return t, bytes.Join(ordered, nil), true
}
