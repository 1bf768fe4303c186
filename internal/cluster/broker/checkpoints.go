package broker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/fracsweep/sweep/internal/job"
)

// A job's checkpoint is stored in its sweep's queue, in pieces on the subjects checkpoint.JOB.TRANSFER.INDEX.
// TRANSFER is new for each save. The last message of a save is a checkpointHead on checkpoint.JOB.head. Readers
// follow the head, so they never see half a checkpoint.
const checkpointKind = "checkpoint"

// checkpointSetting, followed by the interval between checkpoints, is the description of the jobs consumer.
// That is how workers learn the interval, since a batch of format 1 has no field for it.
const checkpointSetting = "checkpoint every "

// ErrNoRoom says that a checkpoint would take room that results may need.
var ErrNoRoom = errors.New("it would take more than half of the room that the broker has left")

// checkpointHead names the pieces of a complete checkpoint. Done is the fraction of the job that is solved.
type checkpointHead struct {
	Transfer string  `json:"transfer"`
	Pieces   int     `json:"pieces"`
	Done     float64 `json:"done"`
	// sequence is the sequence number of the head's message in the stream, or 0 if there is no head.
	sequence uint64
	storedAt time.Time
}

func (q *Queue) checkpointSubject(id job.ID, tail string) string {
	return q.ID.subject(checkpointKind + "." + id.String() + "." + tail)
}

// readHead returns a job's checkpointHead. If that is missing or malformed, the result has no pieces.
func (q *Queue) readHead(ctx context.Context, stream jetstream.Stream, id job.ID) (head checkpointHead, err error) {
	msg, err := q.broker.lastMessage(ctx, stream, q.checkpointSubject(id, "head"))
	if msg != nil {
		if json.Unmarshal(msg.Data, &head) != nil || !job.IsSweepID(head.Transfer) || head.Done > 1 {
			head = checkpointHead{}
		}
		head.sequence, head.storedAt = msg.Sequence, msg.Time
	}
	return head, err
}

// SaveCheckpoint stores the size bytes that state writes as the job's checkpoint, unless the stored checkpoint is
// further along than the fraction in done. The old checkpoint is deleted only when the new one is complete.
func (q *Queue) SaveCheckpoint(ctx context.Context, id job.ID, done float64, size int64, state io.WriterTo) error {
	// q.cachedStream will not do, because the purge below needs the stream's latest sequence number.
	stream, err := q.broker.stream(ctx, q.ID)
	if err != nil {
		return err
	}
	old, err := q.readHead(ctx, stream, id)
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
	info, piece := stream.CachedInfo(), q.storedPieceSize()
	if limit := int(info.Config.MaxMsgSize); limit > 0 {
		piece = min(piece, max(limit/4*3-headerRoom/2, 1))
	}
	head := checkpointHead{Transfer: job.NewSweepID(), Done: done}
	prefix := q.checkpointSubject(id, head.Transfer+".")
	head.Pieces, err = sendPieces(ctx, state, piece, func(ctx context.Context, index int, data []byte) error {
		return q.send(ctx, &nats.Msg{Subject: prefix + strconv.Itoa(index), Data: data})
	})
	if err == nil {
		data, _ := json.Marshal(head) // It holds only finite numbers and text.
		// If another worker has saved this job meanwhile, it may have purged our pieces. The header makes the
		// server refuse our head in that case.
		err = q.send(ctx, &nats.Msg{Subject: q.checkpointSubject(id, "head"), Data: data,
			Header: nats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(old.sequence, 10)}}})
		if err != nil && ClassOf(err) == Transient {
			return err // The head may have been stored, so the pieces must stay. The next save cleans up.
		}
	}
	ctx, cancel := Outlast(ctx, 2*promptAnswer)
	defer cancel()
	// Delete the new pieces after a failure, or else the old ones. The next save or drop deletes any leftovers.
	if err != nil {
		_ = q.broker.purgeBefore(ctx, stream, prefix+"*", 0)
	} else {
		_ = q.broker.purgeBefore(ctx, stream, q.checkpointSubject(id, ">"), info.State.LastSeq+1)
	}
	return err
}

// findHead returns the message that names the pieces of a job's checkpoint. Unlike readHead, it retries through an
// outage.
func (q *Queue) findHead(ctx context.Context, id job.ID) (stream jetstream.Stream, head checkpointHead, err error) {
	err = retryRead(ctx, func() (err error) {
		if known := q.cachedStream.Load(); known != nil {
			stream = *known
		} else if stream, err = q.broker.stream(ctx, q.ID); err != nil {
			return err
		}
		q.cachedStream.Store(new(stream))
		head, err = q.readHead(ctx, stream, id)
		return err
	})
	return stream, head, err
}

// CheckpointTime returns when the job's checkpoint was saved, by the server's clock, or the zero time if it has none.
func (q *Queue) CheckpointTime(ctx context.Context, id job.ID) (time.Time, error) {
	_, head, err := q.findHead(ctx, id)
	return head.storedAt, err
}

// Checkpointed lists the jobs that have a checkpoint.
func (q *Queue) Checkpointed(ctx context.Context) ([]job.ID, error) {
	info, err := q.broker.streamInfo(ctx, q.ID, checkpointKind+".*.head")
	if err != nil {
		return nil, err
	}
	var ids []job.ID
	for subject := range info.State.Subjects {
		name, _, _ := strings.Cut(strings.TrimPrefix(subject, q.ID.subject(checkpointKind+".")), ".")
		if id, err := job.ParseID(name); err == nil {
			ids = append(ids, id)
		}
	}
	return ids, nil
}

// OpenCheckpoint returns nil if the job has no checkpoint. Reading leaves it in the queue.
func (q *Queue) OpenCheckpoint(ctx context.Context, id job.ID) (io.ReadCloser, error) {
	stream, head, err := q.findHead(ctx, id)
	if err != nil || head.Pieces <= 0 {
		return nil, err
	}
	out, in := io.Pipe()
	go func() {
		var err error
		for first := 0; first < head.Pieces && err == nil; first += piecesInFlight {
			err = q.copyPieces(ctx, in, stream, q.checkpointSubject(id, head.Transfer+"."), first, min(piecesInFlight, head.Pieces-first))
		}
		in.CloseWithError(err)
	}()
	return out, nil
}

// copyPieces fetches count pieces concurrently, and writes them in order.
func (q *Queue) copyPieces(ctx context.Context, to io.Writer, stream jetstream.Stream, prefix string, first, count int) error {
	b, pieces := q.broker, make([]*jetstream.RawStreamMsg, count)
	var group errgroup.Group
	for i := range pieces {
		group.Go(func() error {
			return retryRead(ctx, func() error {
				return b.receiving.do(ctx, q.storedPieceSize()/3*4, func() (err error) {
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

// retryRead repeats a read through an outage of up to a minute. Giving up at once could cost hours of work.
func retryRead(ctx context.Context, read func() error) error {
	start := time.Now()
	return retryUnless(ctx, func(err error) bool {
		return ClassOf(err) != Transient || IsGone(err) || time.Since(start) > time.Minute
	}, read)
}

// DropCheckpoint removes all that the queue holds of a job's checkpoints.
func (q *Queue) DropCheckpoint(ctx context.Context, id job.ID) error {
	return q.broker.purge(ctx, q.ID, checkpointKind+"."+id.String()+".>")
}

func (b *Broker) dropCheckpoints(ctx context.Context, id QueueID) error {
	return b.purge(ctx, id, checkpointKind+".>")
}

// evictCheckpoints deletes checkpoints, at most once a second, to make room for a job or a result that the broker
// has refused. It ignores errors, since the next refusal calls it again.
func (q *Queue) evictCheckpoints(ctx context.Context, refusal error) {
	now := time.Now().Unix()
	if q.evictedAt.Swap(now) == now {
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
