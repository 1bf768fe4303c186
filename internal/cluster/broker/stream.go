package broker

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// This file wraps JetStream's basic requests about a queue's stream and consumers.

func (b *Broker) stream(ctx context.Context, id QueueID) (jetstream.Stream, error) {
	return ask(ctx, b, func(ctx context.Context) (jetstream.Stream, error) { return b.js.Stream(ctx, id.stream()) })
}

// streamInfo describes a queue's stream. Unless tail is empty, it counts the messages on each subject of the queue
// that matches tail.
func (b *Broker) streamInfo(ctx context.Context, id QueueID, tail string) (*jetstream.StreamInfo, error) {
	stream, err := b.stream(ctx, id)
	if err != nil {
		return nil, err
	}
	if tail == "" {
		return stream.CachedInfo(), nil
	}
	return ask(ctx, b, func(ctx context.Context) (*jetstream.StreamInfo, error) {
		return stream.Info(ctx, jetstream.WithSubjectFilter(id.subject(tail)))
	})
}

// eachMessage visits the messages that match tail, starting at the sequence from. They stay in the stream.
func (b *Broker) eachMessage(ctx context.Context, id QueueID, tail string, from uint64, visit func(jetstream.Stream, *jetstream.RawStreamMsg) error) error {
	stream, err := b.stream(ctx, id)
	for err == nil {
		var msg *jetstream.RawStreamMsg
		msg, err = ask(ctx, b, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
			return stream.GetMsg(ctx, from, jetstream.WithGetMsgSubject(id.subject(tail)))
		})
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		}
		if err == nil {
			from, err = msg.Sequence+1, visit(stream, msg)
		}
	}
	return err
}

// lastMessage returns nil if the subject has no message.
func (b *Broker) lastMessage(ctx context.Context, stream jetstream.Stream, subject string) (*jetstream.RawStreamMsg, error) {
	msg, err := ask(ctx, b, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
		return stream.GetLastMsgForSubject(ctx, subject)
	})
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, nil
	}
	return msg, err
}

func (b *Broker) deleteMessage(ctx context.Context, stream jetstream.Stream, sequence uint64) error {
	return b.call(ctx, func(ctx context.Context) error { return stream.DeleteMsg(ctx, sequence) })
}

// purge deletes a queue's messages that match subject.
func (b *Broker) purge(ctx context.Context, id QueueID, subject string) error {
	stream, err := b.stream(ctx, id)
	if err != nil {
		return err
	}
	return b.purgeBefore(ctx, stream, subject, 0)
}

// purgeBefore deletes the messages that match subject and have a sequence below before. 0 means all.
func (b *Broker) purgeBefore(ctx context.Context, stream jetstream.Stream, subject string, before uint64) error {
	if before == 1 { // No message comes before 1, but some servers would treat 1 as 0.
		return nil
	}
	return b.call(ctx, func(ctx context.Context) error {
		return stream.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(before))
	})
}

// consumerConfig sets no limit on deliveries, because a message that reached the limit would stay in the stream
// unnoticed. Workers apply their own limits to Delivery.Lost.
func consumerConfig(id QueueID, kind string, ackWait time.Duration) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		Durable: kind, FilterSubject: id.subject(kind + ".*"),
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: ackWait,
		MaxDeliver: -1, MaxAckPending: -1, MaxWaiting: 1 << 16,
	}
}

func (b *Broker) consumer(ctx context.Context, id QueueID, name string) (*jetstream.ConsumerInfo, error) {
	return infoOf(ask(ctx, b, func(ctx context.Context) (jetstream.Consumer, error) { return b.js.Consumer(ctx, id.stream(), name) }))
}

func (b *Broker) createConsumer(ctx context.Context, id QueueID, config jetstream.ConsumerConfig) (*jetstream.ConsumerInfo, error) {
	return infoOf(ask(ctx, b, func(ctx context.Context) (jetstream.Consumer, error) {
		return b.js.CreateOrUpdateConsumer(ctx, id.stream(), config)
	}))
}

func infoOf(consumer jetstream.Consumer, err error) (*jetstream.ConsumerInfo, error) {
	if err != nil {
		return nil, err
	}
	return consumer.CachedInfo(), nil
}

// deleteConsumer also succeeds if the consumer does not exist.
func (b *Broker) deleteConsumer(ctx context.Context, id QueueID, name string) error {
	err := b.call(ctx, func(ctx context.Context) error { return b.js.DeleteConsumer(ctx, id.stream(), name) })
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		return nil
	}
	return err
}
