package broker

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
)

// Data too large for one message are sent in pieces, and one such sending is a transfer. Results and observations
// mark each piece with pieceHeader, whose value is "TRANSFER INDEX COUNT". Checkpoints are streamed, so their count
// is known only at the end. They number their pieces in the subject (see checkpoints.go).
const pieceHeader = "Sweep-Piece"

const (
	// A piece of maxPiece bytes occupies a link of 1 Mbit/s for half a second, well within the ack time.
	maxPiece, minPiece = 60 << 10, 512
	// If a full broker has refused the first piece of a result for as long as shrinkAfter, the result is cut into smaller
	// pieces, but into no more than maxPieces.
	shrinkAfter, maxPieces = 250 * time.Millisecond, 1 << 14
	piecesInFlight         = 64
	headerRoom             = 512
	// usualPayload is the default max_payload of a server. No message of sweep is larger.
	usualPayload = 1 << 20
)

// payloadLimit is the most that one message carries, with room left for headers.
func (b *Broker) payloadLimit() int {
	limit := int(b.conn.MaxPayload())
	if limit <= 0 || limit > usualPayload {
		limit = usualPayload
	}
	return max(limit-headerRoom, 1)
}

// storedPieceSize is the size of the pieces that are read in place, not through a consumer. The server returns
// those in base64, and that larger form must fit the limit too.
func (q *Queue) storedPieceSize() int {
	return q.capForHub(max(min(maxPiece, q.broker.payloadLimit()/4*3-headerRoom/2), 1))
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// sendPieces cuts what source writes into pieces of at most size bytes, and calls send for each, several at a
// time. It returns the number of pieces once all calls have ended. The first error stops the rest.
func sendPieces(ctx context.Context, source io.WriterTo, size int, send func(ctx context.Context, index int, piece []byte) error) (count int, err error) {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(piecesInFlight)
	pieces := bufio.NewWriterSize(writerFunc(func(p []byte) (int, error) {
		for piece := range slices.Chunk(p, size) {
			if ctx.Err() != nil {
				return 0, context.Cause(ctx)
			}
			index, piece := count, slices.Clone(piece)
			count++
			group.Go(func() error { return send(ctx, index, piece) })
		}
		return len(p), nil
	}), size)
	if _, err = source.WriteTo(pieces); err == nil {
		err = pieces.Flush()
	}
	return count, cmp.Or(group.Wait(), err)
}

var errSmallerPieces = errors.New("smaller pieces may fit")

// PutResults stores the encoded results of that many jobs, whatever their size. It retries until ctx ends, and
// starts again with smaller pieces if the broker refuses their size.
func (q *Queue) PutResults(ctx context.Context, data []byte, jobs int) error {
	for size := min(maxPiece, len(data)); ; size /= 4 {
		size = max(q.capForHub(min(size, q.broker.payloadLimit())), 1)
		err := q.putPieces(ctx, data, jobs, size)
		if !errors.Is(err, errSmallerPieces) && (!errors.Is(err, errTooLarge) || size < minPiece) {
			return err
		}
	}
}

// pieceMessage returns the message for one piece of a transfer. A transfer of one piece needs no header.
func pieceMessage(subject, transfer string, index, count int, piece []byte) *nats.Msg {
	msg := &nats.Msg{Subject: subject, Data: piece}
	if count > 1 {
		msg.Header = nats.Header{pieceHeader: {fmt.Sprintf("%s %d %d", transfer, index, count)}}
	}
	return msg
}

// putPieces sends results as one transfer. Only the last piece counts the jobs in its subject, and it is sent
// after all others are stored, so Backlog counts only complete results.
func (q *Queue) putPieces(ctx context.Context, data []byte, jobs, size int) error {
	count, transfer := max((len(data)+size-1)/size, 1), job.NewSweepID()
	msg := func(index int, piece []byte) *nats.Msg {
		if index < count-1 {
			return pieceMessage(q.ID.countedSubject(resultsKind, 0), transfer, index, count, piece)
		}
		return pieceMessage(q.ID.countedSubject(resultsKind, jobs), transfer, index, count, piece)
	}
	// The first piece goes alone, to test the size. Until it is stored, starting again costs nothing.
	start, canShrink := time.Now(), size/4 >= minPiece && 4*count <= maxPieces
	tooLarge := func(err error) bool {
		return err != nil && (q.mayExceedHubLimit(size) || canShrink && ClassOf(err) == Full && time.Since(start) > shrinkAfter)
	}
	err := retryUnless(ctx, tooLarge, func() error { return q.sendOrComplain(ctx, msg(0, data[:min(size, len(data))])) })
	if tooLarge(err) && ClassOf(err) != Permanent && ctx.Err() == nil {
		return errSmallerPieces
	}
	if err != nil || count == 1 {
		return err
	}
	var oneAtATime sync.Mutex
	middle, last := data[size:(count-1)*size], data[(count-1)*size:]
	if _, err := sendPieces(ctx, bytes.NewReader(middle), size, func(ctx context.Context, index int, piece []byte) error {
		if q.wasFull.Load() { // Concurrent retries against a full broker would only load the link.
			oneAtATime.Lock()
			defer oneAtATime.Unlock()
		}
		return q.publish(ctx, msg(1+index, piece))
	}); err != nil {
		return err
	}
	return q.publish(ctx, msg(count-1, last))
}

// transfer collects the pieces of data that were too large for one message. They may arrive in any order, and more than
// once.
type transfer struct {
	pieces      map[int][]byte
	lastArrival time.Time
	// replies are the subjects on which to acknowledge the pieces that the broker still holds.
	replies []string
	// released says that some pieces were acknowledged early (see Inbox.Release). Later pieces are then
	// acknowledged early too.
	released bool
}

// transfers holds the incomplete transfers by name.
type transfers map[string]*transfer

// add stores msg in its transfer, and returns the joined data if that is now complete. A message without a valid
// pieceHeader is complete in itself.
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

// observationsSubject holds the pieces of a study's observations, for as long as the queue exists.
const observationsSubject = "observations"

// ErrNoObservations says that a queue lacks some or all of its study's observations.
var ErrNoObservations = errors.New("the queue lacks the study's observations")

// readObservations returns the pieces of incomplete transfers, and the joined data if one transfer is complete.
func (q *Queue) readObservations(ctx context.Context) (pieces transfers, whole []byte, err error) {
	pieces = transfers{}
	err = q.broker.eachMessage(ctx, q.ID, observationsSubject, 1, func(_ jetstream.Stream, msg *jetstream.RawStreamMsg) error {
		if _, data, complete := pieces.add(&nats.Msg{Header: msg.Header, Data: msg.Data}); complete {
			whole = data
		}
		return nil
	})
	return pieces, whole, err
}

// Observations fetches the observations and input curves of the queue's study, and returns the study with them.
func (q *Queue) Observations(ctx context.Context, study *job.Study) (*job.Study, error) {
	_, whole, err := q.readObservations(ctx)
	if err != nil {
		return nil, err
	}
	loaded, err := message.DecodeObservations(whole, study)
	if err != nil {
		return nil, ErrNoObservations
	}
	return loaded, nil
}

// EnsureObservations sends the pieces of a study's observations that the queue lacks.
func (q *Queue) EnsureObservations(ctx context.Context, study *job.Study) error {
	if !study.HasData() {
		return nil
	}
	held, whole, err := q.readObservations(ctx)
	if _, fault := message.DecodeObservations(whole, study); err != nil || fault == nil {
		return err
	}
	data, size := message.EncodeObservations(study), q.storedPieceSize()
	// The transfer is named after the size of its pieces, so a later attempt with that size can complete it.
	name, pieces := strconv.Itoa(size), slices.Collect(slices.Chunk(data, size))
	for index, piece := range pieces {
		if t := held[name]; t != nil && t.pieces[index] != nil {
			continue
		}
		if err := q.publishOrDiagnose(ctx, pieceMessage(q.ID.subject(observationsSubject), name, index, len(pieces), piece)); err != nil {
			return fmt.Errorf("sending the observations: %w", err)
		}
	}
	return nil
}
