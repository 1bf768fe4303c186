package broker

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/schema"
)

// observationsSubject holds the pieces of a study's observations. No consumer
// takes them, so they stay for as long as the queue does.
const observationsSubject = "observations"

// ErrNoObservations says that a queue lacks some or all of its study's observations.
var ErrNoObservations = errors.New("the queue lacks the study's observations")

// readObservations returns the pieces that the queue holds, and their whole if it is complete.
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

// Observations fetches the observations of the queue's study.
func (q *Queue) Observations(ctx context.Context, study schema.Study) (*schema.Observations, error) {
	_, whole, err := q.readObservations(ctx)
	if err != nil {
		return nil, err
	}
	observations, err := message.DecodeObservations(whole, study)
	if err != nil {
		return nil, ErrNoObservations
	}
	return observations, nil
}

// EnsureObservations sends the pieces of a study's observations that the queue lacks.
func (q *Queue) EnsureObservations(ctx context.Context, study schema.Study) error {
	if study.Observations == nil {
		return nil
	}
	held, whole, err := q.readObservations(ctx)
	if _, fault := message.DecodeObservations(whole, study); err != nil || fault == nil {
		return err
	}
	data, size := message.EncodeObservations(study), q.readablePiece()
	// Pieces of one size are the same in every attempt, so the size names their transfer.
	name, count := strconv.Itoa(size), (len(data)+size-1)/size
	for index := range count {
		if t := held[name]; t != nil && t.pieces[index] != nil {
			continue
		}
		if err := q.publishChecked(ctx, pieceOf(q.ID.subject(observationsSubject), data, name, index, size)); err != nil {
			return fmt.Errorf("sending the observations: %w", err)
		}
	}
	return nil
}
