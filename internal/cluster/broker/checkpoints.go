package broker

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/fracsweep/sweep/schema"
)

// A job's checkpoint is in its sweep's stream, and so goes when that does. Its
// pieces have the subjects checkpoint.JOB.TRANSFER.INDEX, which no consumer
// takes. A head on checkpoint.JOB.head, sent last, names the transfer that is whole.
const checkpointKind = "checkpoint"

const (
	// checkpointSetting starts the jobs consumer's description, which workers of
	// the first release ignore. A batch of format 1 has no room for the interval.
	checkpointSetting = "checkpoint every "
	// piecesAhead is how many pieces of a checkpoint are on their way at once.
	piecesAhead = 32
	// readPatience is how long an outage may hold up a job for its checkpoint.
	readPatience = time.Minute
)

// ErrNoRoom says that a checkpoint would take room that results may need.
var ErrNoRoom = errors.New("it would take more than half of the room that the broker has left")

func describeCheckpoints(every time.Duration) string { return checkpointSetting + every.String() }

// checkpointInterval is 0 for a queue that the first release made.
func checkpointInterval(description string) time.Duration {
	every, _ := time.ParseDuration(strings.TrimPrefix(description, checkpointSetting))
	return max(every, 0)
}

type checkpointHead struct {
	Transfer string  `json:"transfer"`
	Pieces   int     `json:"pieces"`
	Done     float64 `json:"done"`
	// sequence is 0 if there is no head.
	sequence uint64
}

func (q *Queue) checkpointSubject(job schema.JobID, tail string) string {
	return q.ID.subject(checkpointKind + "." + job.String() + "." + tail)
}

// head returns one without pieces if the job has none that can be read.
func (q *Queue) head(ctx context.Context, stream jetstream.Stream, job schema.JobID) (head checkpointHead, err error) {
	msg, err := q.broker.lastMessage(ctx, stream, q.checkpointSubject(job, "head"))
	if msg != nil {
		if json.Unmarshal(msg.Data, &head) != nil || !schema.IsSweepID(head.Transfer) || head.Done > 1 {
			head = checkpointHead{}
		}
		head.sequence = msg.Sequence
	}
	return head, err
}

// SaveCheckpoint replaces a job's checkpoint with one of that size, unless the
// stored one has a larger share done. The old one stays until the new one is whole.
func (q *Queue) SaveCheckpoint(ctx context.Context, job schema.JobID, done float64, size int64, state io.WriterTo) error {
	// The purge below needs the stream's last sequence as it is now.
	stream, err := q.broker.stream(ctx, q.ID)
	if err != nil {
		return err
	}
	old, err := q.head(ctx, stream, job)
	if err != nil || old.Done > done {
		return err
	}
	room, err := q.Room(ctx)
	if err != nil {
		return err
	}
	if size > room/2 {
		return fmt.Errorf("%w (%d of %d bytes)", ErrNoRoom, size, room)
	}
	info, piece := stream.CachedInfo(), q.readablePiece()
	if limit := int(info.Config.MaxMsgSize); limit > 0 {
		piece = min(piece, max(limit/4*3-headerRoom/2, 1))
	}
	head := checkpointHead{Transfer: schema.NewSweepID(), Done: done}
	if head.Pieces, err = q.sendPieces(ctx, q.checkpointSubject(job, head.Transfer+"."), piece, state); err == nil {
		data, _ := json.Marshal(head) // It holds only finite numbers and text.
		// Of two workers that have the same job, the second to finish must not name pieces that the first has purged.
		err = q.send(ctx, &nats.Msg{Subject: q.checkpointSubject(job, "head"), Data: data,
			Header: nats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(old.sequence, 10)}}})
		if err != nil && ClassOf(err) == Passing {
			return err // It may have been stored, and the next save clears up.
		}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*promptAnswer)
	defer cancel()
	// What a purge misses goes with the job's next checkpoint, or with its last.
	if err != nil {
		_ = q.broker.purge(ctx, stream, q.checkpointSubject(job, head.Transfer+".*"), 0)
	} else {
		_ = q.broker.purge(ctx, stream, q.checkpointSubject(job, ">"), info.State.LastSeq+1)
	}
	return err
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// sendPieces numbers the pieces after prefix, and returns when all are stored.
func (q *Queue) sendPieces(ctx context.Context, prefix string, size int, state io.WriterTo) (count int, err error) {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(piecesAhead)
	pieces := bufio.NewWriterSize(writerFunc(func(p []byte) (int, error) {
		for piece := range slices.Chunk(p, size) {
			msg := &nats.Msg{Subject: prefix + strconv.Itoa(count), Data: slices.Clone(piece)}
			count++
			group.Go(func() error { return q.send(ctx, msg) })
		}
		return len(p), context.Cause(ctx)
	}), size)
	if _, err = state.WriteTo(pieces); err == nil {
		err = pieces.Flush()
	}
	if refusal := group.Wait(); refusal != nil {
		return count, refusal
	}
	return count, err
}

// OpenCheckpoint returns nil if the job has no checkpoint. Reading leaves it in the queue.
func (q *Queue) OpenCheckpoint(ctx context.Context, job schema.JobID) (io.ReadCloser, error) {
	var stream jetstream.Stream
	var head checkpointHead
	err := outlast(ctx, func() (err error) {
		if known := q.reading.Load(); known != nil {
			stream = *known
		} else if stream, err = q.broker.stream(ctx, q.ID); err != nil {
			return err
		}
		q.reading.Store(new(stream))
		head, err = q.head(ctx, stream, job)
		return err
	})
	if err != nil || head.Pieces <= 0 {
		return nil, err
	}
	out, in := io.Pipe()
	go func() {
		var err error
		for first := 0; first < head.Pieces && err == nil; first += piecesAhead {
			err = q.copyPieces(ctx, in, stream, q.checkpointSubject(job, head.Transfer+"."), first, min(piecesAhead, head.Pieces-first))
		}
		in.CloseWithError(err)
	}()
	return out, nil
}

func (q *Queue) copyPieces(ctx context.Context, to io.Writer, stream jetstream.Stream, prefix string, first, count int) error {
	b, pieces := q.broker, make([]*jetstream.RawStreamMsg, count)
	var group errgroup.Group
	for i := range pieces {
		group.Go(func() error {
			return outlast(ctx, func() error {
				return b.taking.pass(ctx, q.readablePiece()/3*4, func() (err error) {
					pieces[i], err = b.lastMessage(ctx, stream, prefix+strconv.Itoa(first+i))
					return err
				})
			})
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for _, piece := range pieces {
		if piece == nil {
			return errors.New("the broker has lost a part of it")
		}
		if _, err := to.Write(piece.Data); err != nil {
			return err
		}
	}
	return nil
}

// outlast repeats a read during a short outage, which must not cost hours of work.
func outlast(ctx context.Context, read func() error) (err error) {
	start := time.Now()
	_ = retry(ctx, func() error { // The last error is in err.
		if err = read(); ClassOf(err) != Passing || IsGone(err) || time.Since(start) > readPatience {
			return nil
		}
		return err
	})
	return err
}

// DropCheckpoint removes all that the queue holds of a job's checkpoints.
func (q *Queue) DropCheckpoint(ctx context.Context, job schema.JobID) error {
	stream, err := q.broker.stream(ctx, q.ID)
	if err != nil {
		return err
	}
	return q.broker.purge(ctx, stream, q.checkpointSubject(job, ">"), 0)
}

func (b *Broker) dropCheckpoints(ctx context.Context, id QueueID) error {
	stream, err := b.stream(ctx, id)
	if err != nil {
		return err
	}
	return b.purge(ctx, stream, id.subject(checkpointKind+".>"), 0)
}

// purge removes the messages on a subject, but only those before a sequence unless that is 0.
func (b *Broker) purge(ctx context.Context, stream jetstream.Stream, subject string, before uint64) error {
	if before == 1 { // There are none, and some servers would take it for 0.
		return nil
	}
	return b.call(ctx, func(ctx context.Context) error {
		return stream.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(before))
	})
}

// shedCheckpoints makes room for a job or a result that the broker has refused.
// It ignores errors, since the next refusal leads back here.
func (q *Queue) shedCheckpoints(ctx context.Context, refusal error) {
	now := time.Now().Unix()
	if q.shedAt.Swap(now) == now {
		return
	}
	ids := []QueueID{q.ID}
	if !errors.Is(refusal, ErrQueueFull) { // Other sweeps share the storage that is full.
		ids, _ = q.broker.Queues(ctx, "")
	}
	for _, id := range ids {
		_ = q.broker.dropCheckpoints(ctx, id)
	}
}
