package broker

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// This file wraps JetStream's basic requests about a queue's stream and consumers.

func (b *Broker) stream(ctx context.Context, id QueueID) (jetstream.Stream, error) {
	return ask(ctx, b, func(ctx context.Context) (jetstream.Stream, error) { return b.js.Stream(ctx, id.stream()) })
}

// streamInfo describes a queue's stream. Unless tail is empty, it counts the messages on each subject of the queue
// whose part after the queue's prefix matches tail.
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

// eachMessage visits the queue's messages whose subject, after the queue's prefix, matches tail. It starts at the given
// sequence number. The messages stay in the stream.
func (b *Broker) eachMessage(ctx context.Context, id QueueID, tail string, from uint64, visit func(jetstream.Stream, *jetstream.RawStreamMsg) error) error {
	stream, err := b.stream(ctx, id)
	for err == nil {
		var msg *jetstream.RawStreamMsg
		if msg, err = b.nextMessage(ctx, stream, id.subject(tail), from); msg == nil {
			break
		}
		from, err = msg.Sequence+1, visit(stream, msg)
	}
	return err
}

// nextMessage returns the first message that matches subject and has at least the given sequence number, or nil.
func (b *Broker) nextMessage(ctx context.Context, stream jetstream.Stream, subject string, from uint64) (*jetstream.RawStreamMsg, error) {
	msg, err := ask(ctx, b, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
		return stream.GetMsg(ctx, from, jetstream.WithGetMsgSubject(subject))
	})
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, nil
	}
	return msg, err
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

// These bound the size that sweep chooses for a queue when the account demands one. The server reserves all of it.
const minChosenBytes, maxChosenBytes = 16 << 10, 1 << 30

func (b *Broker) createStream(ctx context.Context, id QueueID, config QueueConfig) error {
	stream := jetstream.StreamConfig{
		Name: id.stream(), Subjects: []string{id.subject(">")},
		Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew,
		Storage: jetstream.FileStorage, Replicas: max(config.Replicas, 1), MaxBytes: config.MaxBytes,
	}
	if config.InMemory {
		stream.Storage = jetstream.MemoryStorage
	}
	if limit := b.leafLimit(); limit > headerRoom {
		// This limit makes workers on other servers cut their results small enough for this leaf node.
		stream.MaxMsgSize = int32(limit - headerRoom/2)
	}
	create := func(ctx context.Context) error {
		_, err := b.js.CreateStream(ctx, stream)
		return err
	}
	err := b.call(ctx, create)
	if !hasCode(err, codeMaxBytesRequired) {
		return sizeError(err, config.MaxBytes)
	}
	account, err := ask(ctx, b, b.js.AccountInfo)
	if err != nil {
		return err
	}
	// Try smaller sizes in turn. Only a refusal reveals the server's own limit or, on old servers, what is reserved.
	for stream.MaxBytes = b.chooseSize(account, stream.Replicas); ; stream.MaxBytes /= 4 {
		err := b.call(ctx, create)
		if tooLarge := ClassOf(err) == Full || hasCode(err, codeMaxBytesTooLarge, codeNoPeers); !tooLarge || stream.MaxBytes/4 < minChosenBytes {
			return err
		}
	}
}

// freeBytes returns the account's limits for a stream with that many replicas, and the storage that is neither used
// nor reserved, for each replica.
func (b *Broker) freeBytes(account *jetstream.AccountInfo, replicas int) (free int64, limits jetstream.AccountLimits) {
	tier, tiered := account.Tiers[fmt.Sprint("R", replicas)]
	if !tiered {
		tier = account.Tier
	}
	if tier.Limits.MaxStore <= 0 {
		return math.MaxInt64, tier.Limits
	}
	// nats-server 2.10 adds -1 to the unsigned reservation for each stream that has no size limit.
	used, reserved := max(int64(tier.Store), 0), max(int64(tier.ReservedStore), 0)
	if tiered && versionNumber(b.conn.ConnectedServerVersion()) >= versionNumber("2.10.0") {
		// A tier's limit and reservations are for one replica, but its use is that of all replicas together.
		return max(tier.Limits.MaxStore-max(reserved, used/int64(replicas)), 0), tier.Limits
	}
	return max(tier.Limits.MaxStore-max(reserved, used), 0) / int64(replicas), tier.Limits
}

// Room is how many more bytes the queue may hold, as far as the broker shows its limits.
func (q *Queue) Room(ctx context.Context) (int64, error) {
	info, err := q.broker.streamInfo(ctx, q.ID, "")
	if err != nil {
		return 0, err
	}
	if info.Config.MaxBytes > 0 {
		return info.Config.MaxBytes - int64(info.State.Bytes), nil
	}
	account, err := ask(ctx, q.broker, q.broker.js.AccountInfo)
	if err != nil {
		return 0, err
	}
	free, _ := q.broker.freeBytes(account, max(info.Config.Replicas, 1))
	return free, nil
}

// chooseSize returns half of the account's free storage, which leaves the rest to other sweeps.
func (b *Broker) chooseSize(account *jetstream.AccountInfo, replicas int) int64 {
	free, limits := b.freeBytes(account, replicas)
	return capAt(min(max(free/2, minChosenBytes), maxChosenBytes), limits.StoreMaxStreamBytes)
}

// resizeStream changes the size limit of an existing queue.
func (b *Broker) resizeStream(ctx context.Context, id QueueID, maxBytes int64) error {
	info, err := b.streamInfo(ctx, id, "")
	if err != nil || info.Config.MaxBytes == maxBytes {
		return err
	}
	if int64(info.State.Bytes) > maxBytes {
		return nil // The server would delete messages to fit the new size.
	}
	info.Config.MaxBytes = maxBytes
	return sizeError(b.call(ctx, func(ctx context.Context) error {
		_, err := b.js.UpdateStream(ctx, info.Config)
		return err
	}), maxBytes)
}

// sizeError makes a Full error Permanent if the cause is a size that the user asked for.
func sizeError(err error, maxBytes int64) error {
	if maxBytes > 0 && ClassOf(err) == Full {
		return unsuitablef(SizeRefused, "it cannot reserve %d bytes for the queue: %w", maxBytes, err)
	}
	return err
}
