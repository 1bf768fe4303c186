package broker

import (
	"context"
	"fmt"
	"math"

	"github.com/nats-io/nats.go/jetstream"
)

// These bound the size that a queue gets unasked. An account reserves all of it.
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
		// Workers elsewhere then cut their results to what this leaf node carries.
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
	// The server's own limit, and on old servers what is reserved, show only in a refusal.
	for stream.MaxBytes = chooseSize(account, stream.Replicas); ; stream.MaxBytes /= 4 {
		err := b.call(ctx, create)
		if tooLarge := ClassOf(err) == Full || hasCode(err, codeMaxBytesTooLarge, codeNoPeers); !tooLarge || stream.MaxBytes/4 < minChosenBytes {
			return err
		}
	}
}

func tierOf(account *jetstream.AccountInfo, replicas int) jetstream.Tier {
	if tier, tiered := account.Tiers[fmt.Sprint("R", replicas)]; tiered {
		return tier
	}
	return account.Tier
}

// freeBytes is the storage that is neither used nor reserved, for each replica.
func freeBytes(tier jetstream.Tier, replicas int) int64 {
	if tier.Limits.MaxStore <= 0 {
		return math.MaxInt64
	}
	return max(tier.Limits.MaxStore-int64(max(tier.ReservedStore, tier.Store)), 0) / int64(replicas)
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
	replicas := max(info.Config.Replicas, 1)
	return freeBytes(tierOf(account, replicas), replicas), nil
}

// chooseSize takes half of what the account has free, and leaves the rest to other sweeps.
func chooseSize(account *jetstream.AccountInfo, replicas int) int64 {
	tier := tierOf(account, replicas)
	size := min(max(freeBytes(tier, replicas)/2, minChosenBytes), maxChosenBytes)
	if limit := tier.Limits.StoreMaxStreamBytes; limit > 0 {
		size = min(size, limit)
	}
	return size
}

// resizeStream gives a queue that exists the size that its user now asks for.
func (b *Broker) resizeStream(ctx context.Context, id QueueID, maxBytes int64) error {
	info, err := b.streamInfo(ctx, id, "")
	if err != nil || info.Config.MaxBytes == maxBytes {
		return err
	}
	// The server would drop messages to fit a size below what the queue holds.
	info.Config.MaxBytes = maxBytes
	if int64(info.State.Bytes) > maxBytes {
		return nil
	}
	return sizeError(b.call(ctx, func(ctx context.Context) error {
		_, err := b.js.UpdateStream(ctx, info.Config)
		return err
	}), maxBytes)
}

// sizeError blames the size that a user asked for when the broker cannot reserve it.
func sizeError(err error, maxBytes int64) error {
	if maxBytes > 0 && ClassOf(err) == Full {
		return unsuitablef(SizeRefused, "it cannot reserve %d bytes for the queue: %w", maxBytes, err)
	}
	return err
}
