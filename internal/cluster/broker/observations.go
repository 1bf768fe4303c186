package broker

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
)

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

// Observations fetches the observations of the queue's study.
func (q *Queue) Observations(ctx context.Context, study *job.Study) (*observe.Set, error) {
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
func (q *Queue) EnsureObservations(ctx context.Context, study *job.Study) error {
	if study.Observations == nil {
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
